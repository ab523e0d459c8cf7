import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner_worker.deadline import Deadline
from planner_worker.paper.problem.counting import count_solutions
from schemas.errors import BadInputError
from tests.problems import all_solutions, example, problem_of, solved, space_of


def count(problem):
    return count_solutions(space_of(problem), Deadline(60))


@pytest.mark.parametrize(("constraints", "solutions"), [(0, 3125), (2, 2200), (3, 1408)])
def test_the_counts_of_example_3_2(constraints, solutions):
    assert count(example(constraints=example()["constraints"][:constraints])) == solutions


@pytest.mark.parametrize(
    ("quality", "best", "papers_choice"),
    [({"price": -1}, -1561, (4, 4, 5, 3, 4)), ({"price": -1, "score": 10}, -1341, (4, 1, 3, 2, 4))],
)
def test_the_optima_of_example_3_2(quality, best, papers_choice):
    solution, found = solved(example(quality=quality), "smt")
    assert (solution.proved, found) == (True, best)
    assert all_solutions(example(quality=quality))[tuple(offer - 1 for offer in papers_choice)] == best


def random_problem(roll):
    sets = [
        [
            {"a": roll.randrange(-2, 4), "b": roll.randrange(6) / 10, "c": roll.choice("xy"), "d": roll.random()}
            for _ in range(roll.randrange(1, 5))
        ]
        for _ in range(roll.randrange(1, 5))
    ]

    def attribute(names):
        return f"o{roll.randrange(len(sets)) + 1}.{roll.choice(names)}"

    def side():
        forms = ["{}", "{}", "-{}", "2 * {}", "{} / 3", "(0.1 + {}) * 10", "1", "0.3"]
        return roll.choice((" + ", " - ")).join(
            roll.choice(forms).format(attribute("aabbd")) for _ in range(roll.choice((1, 1, 2)))
        )

    def constraint(depth):
        if depth and roll.random() < 0.4:
            return f"({constraint(depth - 1)} {roll.choice(('and', 'or', 'or'))} {constraint(depth - 1)})"
        if roll.random() < 0.2:
            return f"{attribute('c')} {roll.choice(('==', '!='))} " + roll.choice((attribute("c"), "'x'", '"z"'))
        return f"{side()} {roll.choice(('==', '!=', '!=', '<=', '>=', '<', '>'))} {side()}"

    return problem_of(
        *sets,
        constraints=[constraint(2) for _ in range(roll.randrange(4))],
        a=roll.choice((0, 1, -2)),
        d=roll.choice((0, 0.5)),
    )


@settings(max_examples=250)
@given(st.integers(0, 2**32).map(random.Random))
def test_counting_and_solving_equal_brute_force(roll):
    problem = random_problem(roll)
    solutions = all_solutions(problem)
    best = max(solutions.values(), default=None)
    assert count(problem) == len(solutions)
    solution, quality = solved(problem, "smt")
    assert (solution.proved, quality) == (True, pytest.approx(best))
    algorithm = roll.choice(("scgeo+fn", "scsa", "iph"))
    solution, quality = solved(problem, algorithm, **{"generations" if algorithm == "iph" else "iterations": 20})
    assert (solution.proved, quality is None) == (not solutions, not solutions)


def test_decimals_add_up_as_written_and_counts_pass_64_bits():
    assert count(problem_of([{"x": 0.1}], [{"x": 0.2}], constraints=["o1.x + o2.x == 0.3"])) == 1
    assert count(problem_of(*[[{"x": 1}] * 10] * 30)) == 10**30


@pytest.mark.parametrize(
    ("constraint", "column", "words"),
    [
        ("o1.end <= ", 11, "the constraint ends"),
        ("o1.end = 3", 8, "Write == to compare"),
        ("o1.end", 7, "one of == !="),
        ("o1.end <= o9.end", 11, "There is no o9"),
        ("o0.end <= 1", 1, "counted from o1"),
        ("3 < o1.prize", 5, 'Did you mean "price"'),
        ("o1.end * o2.end < 3", 8, "must be linear"),
        ("o1.end / 0 < 3", 8, "divides by zero"),
        ("1 < o1.end < 3", 3, "cannot be chained"),
        ("(o1.end < 3", 12, "to close the ( in column 1"),
        ("o1.end < 3)", 11, 'found ")"'),
        ("o1.to < o2.loc", 7, "Text can only"),
        ("o1.to == 3", 7, "Text can only"),
        ("o1.end < 1e999999999", 10, "30 digits"),
        ("__import__('os').getcwd() == 1", 1, 'found "__import__"'),
        ("(" * 5000, 33, "nested more than"),
        ("", 1, "the constraint ends"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_malformed_constraint_is_refused_with_its_position(constraint, column, words):
    with pytest.raises(BadInputError) as refusal:
        space_of(example(constraints=["o1.end > 0", constraint]))
    assert all(part in str(refusal.value) for part in ("Constraint 2 (/constraints/1)", f"column {column}:", words))


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ([], "must be an object"),
        (example(constraint=[]), 'Did you mean "constraints"'),
        (problem_of(), "/offer_sets: this is empty"),
        (problem_of([3]), "/offer_sets/0/offers/0"),
        (problem_of([{"price": 1}, {}], price=-1), 'Offer 2 of o1 has no "price"'),
        (problem_of([{"price": 1}, {"price": None}], price=-1), 'The "price" of offer 2 of o1'),
        (problem_of([{"price": "1"}], price=-1), "only numbers can be weighed"),
        (problem_of([{"price": 1}], price="low"), "/quality/price"),
    ],
)
def test_a_faulty_problem_is_refused(problem, words):
    with pytest.raises(BadInputError, match=words):
        space_of(problem)


def test_one_huge_price_does_not_blur_the_others():
    prices = [100.4, 100.1, 100.2, 100.3, 1e14]
    problem = problem_of(
        [{"k": k, "price": price} for k, price in enumerate(prices)],
        [{"k": k} for k in range(5)],
        constraints=["o1.k == o2.k"],
        price=-1,
    )
    assert {solved(problem, "smt", seed)[1] for seed in range(4)} == {-100.1}

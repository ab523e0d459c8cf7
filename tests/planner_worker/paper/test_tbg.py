import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner_worker.paper.planners.exact import OtherShapeError
from planner_worker.paper.problem.tbg import BENCHMARKS, generate
from planner_worker.route import bounds
from tests.problems import all_solutions, example, solved

# The paper prints 45 constraints for T3 in series 1, but its own formulae give 34.
TABLE_1 = [
    ("T1", 3, 3, 16, 144, 160, 28, 40),
    ("T2", 3, 4, 19, 171, 190, 31, 46),
    ("T3", 3, 5, 22, 198, 220, 34, 52),
    ("T4", 4, 3, 21, 189, 210, 38, 54),
    ("T5", 4, 4, 25, 225, 250, 42, 62),
    ("T6", 4, 5, 29, 261, 290, 46, 70),
    ("T7", 5, 3, 26, 234, 260, 49, 69),
    ("T8", 5, 4, 31, 279, 310, 54, 79),
    ("T9", 5, 5, 36, 324, 360, 59, 89),
]


@pytest.mark.parametrize("row", TABLE_1, ids=lambda row: row[0])
def test_table_1(row):
    small, large = generate(*BENCHMARKS[row[0]], 512, 1, 0), generate(*BENCHMARKS[row[0]], 1024, 2, 0)
    powers = [sum(len(one["offers"]).bit_length() - 1 for one in problem["offer_sets"]) for problem in (small, large)]
    assert (
        *BENCHMARKS[row[0]],
        len(small["offer_sets"]),
        *powers,
        len(small["constraints"]),
        len(large["constraints"]),
    ) == row[1:]


def test_a_seed_gives_one_problem_and_each_position_has_its_own_offers():
    first = generate(3, 2, 20, 1, 7)
    assert first == generate(3, 2, 20, 1, 7) != generate(3, 2, 20, 1, 8)
    assert first["offer_sets"] == generate(3, 2, 20, 2, 7)["offer_sets"]
    assert len({str(one["offers"]) for one in first["offer_sets"]}) == 13


@pytest.mark.parametrize(("cities", "attractions", "offers"), [(1, 0, 1), (1, 4, 1), (5, 5, 1), (9, 1, 30), (30, 1, 2)])
def test_every_problem_has_a_solution(cities, attractions, offers):
    for seed in range(5):
        solution, _ = solved(generate(cities, attractions, offers, 2, seed), "exact")
        assert (bool(solution.choice), solution.proved) == (True, True)


def test_exact_equals_brute_force():
    for seed in range(5):
        problem = generate(1, 2, 6, 2, seed)
        assert solved(problem, "exact")[1] == max(all_solutions(problem).values())


@settings(max_examples=60)
@given(st.integers(0, 2**32).map(random.Random))
def test_exact_equals_smt_also_on_edited_problems(roll):
    """Few days make many solutions. There may be more places than positions, or fewer, and no solution."""
    cities = roll.randrange(1, 4)
    problem = generate(cities, roll.randrange(3), 12, roll.choice((1, 2)), roll.randrange(99))
    places, hour = max(1, cities + roll.choice((-1, 0, 0, 0, 1))), roll.choice((1, 24.5))
    for offer in (offer for one in problem["offer_sets"] for offer in one["offers"]):
        offer |= {name: roll.randint(1, 2) * hour for name in ("begin", "end")}
        offer |= {name: roll.randint(1, places) for name in ("from", "to", "loc") if offer.get(name)}
    problem["constraints"].append(roll.choice(("o2.score > 3 or o2.price < 300", "o1.price >= 200")))
    with pytest.MonkeyPatch.context() as patch:
        exact_bound = roll.choice((False, True))
        patch.setattr(bounds.HeldKarp, "reach", lambda *_: 1e12 if exact_bound else -1)
        solution, quality = solved(problem, "exact")
    assert (solution.proved, quality) == (True, solved(problem, "smt")[1])


@pytest.mark.parametrize("change", [lambda given: given[:-1], lambda given: [*given, "o1.price + o2.price < 900"]])
def test_exact_refuses_other_shapes(change):
    problem = generate(3, 2, 9, 2, 0)
    for other in (example(), problem | {"constraints": change(problem["constraints"])}):
        with pytest.raises(OtherShapeError, match="--algorithm smt"):
            solved(other, "exact")

from random import Random

import pytest

from planner_worker.deadline import Deadline
from planner_worker.paper.planners.eqn import EQN, SEC, rsecs_of, secs_of
from planner_worker.paper.planners.smt import smt_gen
from planner_worker.paper.planners.walk import Walk
from planner_worker.paper.problem.tbg import generate
from schemas.algorithms import ALGORITHMS
from tests.problems import example, judge, problem_of, solved, space_of

WARSAW, BERLIN, LONDON = range(3)
HEURISTICS = sorted(ALGORITHMS.keys() - {"exact", "smt"})


def eqn_of(problem, seed=0):
    return EQN(space_of(problem), Random(seed), lambda variable: {variable: "any"})


def with_numbered_places():
    problem = example(constraints=["o1.to == o2.loc"])
    for offer in (offer for one in problem["offer_sets"] for offer in one["offers"]):
        offer |= {
            name: {"Warsaw": WARSAW, "Berlin": BERLIN}[offer[name]] for name in ("from", "to", "loc") if name in offer
        }
    return problem


def test_example_4_3():
    eqn = eqn_of(with_numbered_places())
    assert (eqn.part(0, "to", BERLIN), eqn.part(0, "to", WARSAW)) == ([0, 1, 2, 3, 4], [])


def test_example_4_4():
    problem = with_numbered_places()
    tickets = problem["offer_sets"][0]["offers"]
    tickets.append(tickets[0] | {"to": LONDON})
    eqn = eqn_of(problem)
    assert (eqn.pgv(0), eqn.part(0, "to", LONDON)) == ([0, 1, 2, 3, 4], [5])


def test_each_rsec_is_kept_by_itself():
    constraints = [
        "o1.x == o2.x",
        "o4.x == o5.x",
        "o3.x == o2.x",
        "o1.x <= o6.x",
        "o6.x == o5.x + 0 * o1.x + 1",
        "o6.x == 1",
    ]
    problem = problem_of(*[[{"x": 0}, {"x": 1}]] * 6, constraints=constraints)
    rsecs = rsecs_of(secs_of(space_of(problem)))
    assert sorted(rsecs) == [[SEC(0, "x", 1, "x"), SEC(1, "x", 2, "x")], [SEC(3, "x", 4, "x")]]
    eqn = eqn_of(problem)
    assert eqn.propagate([0] * 6, {0: 1}) == {0: 1, 1: 1, 2: 1}
    assert eqn.propagate([0] * 6, {4: 1}) == {3: 1, 4: 1}
    assert eqn([0] * 6, 5) == {5: "any"}


def test_propagation_ends_where_part_is_empty():
    problem = problem_of(*[[{"x": 0}, {"x": 1}]] * 2, [{"x": 0}], constraints=["o1.x == o2.x and o2.x == o3.x"])
    assert eqn_of(problem).propagate([0, 0, 0], {0: 1}) == {0: 1, 1: 1}


def test_section_4_1_plain_scgeo_is_stuck_and_eqn_is_not():
    """Each plan is in one city, so no change of a single variable leads from one plan to another."""
    offers = [{"loc": city, "score": city} for city in range(30)]
    problem = problem_of(*[offers] * 8, constraints=[f"o{at}.loc == o{at + 1}.loc" for at in range(1, 8)], score=1)
    starts = [smt_gen(space_of(problem), Deadline(60), seed)[0][0] for seed in range(4)]
    assert starts != [[29] * 8] * 4
    for seed, start in enumerate(starts):
        assert solved(problem, "scgeo", seed, K=300)[0].choice == start
        assert solved(problem, "scgeo+n", seed, K=300)[0].choice == [29] * 8


def test_the_walk_keeps_count_of_what_is_broken():
    problem, roll = generate(2, 2, 8, 2, 1), Random(0)
    space = space_of(problem)
    walk = Walk(space, smt_gen(space, Deadline(60), 0)[0][0], roll, Deadline(60))
    judges = [judge(problem | {"constraints": [one]}) for one in problem["constraints"]]
    for _ in range(100):
        walk.accept(walk.candidate(walk.neighbourhood(roll.randrange(9)) | walk.neighbourhood(roll.randrange(9))))
        assert walk.broken == sum(not holds(walk.choice) for holds in judges)
        assert walk.quality == pytest.approx(space.problem.quality_of(walk.choice))


@pytest.mark.parametrize("algorithm", HEURISTICS)
def test_each_heuristic_finds_the_optimum_of_example_3_2_but_does_not_claim_it(algorithm):
    solution, quality = solved(example(), algorithm)
    assert (quality, solution.proved) == (-1341, False)


@pytest.mark.parametrize("algorithm", sorted(set(HEURISTICS) - {"ga"}))
def test_the_seed_decides_the_run(algorithm):
    problem, brief = generate(3, 2, 200, 2, 0), {"generations" if algorithm == "iph" else "iterations": 30}
    first, again, other = (solved(problem, algorithm, seed, **brief)[0].choice for seed in (1, 1, 2))
    assert first == again != other

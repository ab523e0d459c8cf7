"""SCGEO: Generalised Extremal Optimisation from an SMT start. Algorithm 1 of the paper."""

from functools import partial
from itertools import accumulate
from random import Random

from planner_worker.deadline import Deadline, OutOfTimeError
from planner_worker.paper.eqn import EQN
from planner_worker.paper.smt import smt_gen
from planner_worker.paper.walk import Candidate, Walk
from planner_worker.problem.model import Solution
from planner_worker.problem.space import Space
from schemas.algorithms import GeoParameters


def scgeo(space: Space, deadline: Deadline, seed: int, params: GeoParameters, *, eqn: bool, graded: bool) -> Solution:
    """`eqn` is the variant +N, and `graded` the variant +F."""
    starts, smt_seconds = smt_gen(space, deadline, seed)
    if not starts:
        return Solution(None, proved=True, smt_seconds=smt_seconds)
    roll = Random(seed)
    try:
        walk = Walk(space, starts[0], roll, deadline)
    except OutOfTimeError:
        return Solution(starts[0], smt_seconds=smt_seconds)
    neighbourhood = partial(EQN(space, roll, walk.neighbourhood), walk.choice) if eqn else walk.neighbourhood

    def place(candidate: Candidate) -> tuple[int, float]:
        if graded:
            return candidate.broken, -candidate.quality  # The order of Q - pun ** BC, which would overflow.
        return (1, roll.random()) if candidate.broken else (0, -candidate.quality)

    # Lines 14 to 21 draw a rank k until one is accepted with probability k ** -tau. One weighted draw does the same.
    chances = list(accumulate(rank**-params.tau for rank in range(1, space.size + 1)))
    for _ in range(params.iterations):
        if deadline.left() <= 0:
            break
        ranking = sorted((walk.candidate(neighbourhood(variable)) for variable in range(space.size)), key=place)
        walk.accept(roll.choices(ranking, cum_weights=chances)[0])
    return Solution(walk.best, smt_seconds=smt_seconds)

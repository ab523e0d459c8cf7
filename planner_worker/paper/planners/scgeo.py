"""SCGEO: Generalised Extremal Optimisation from an SMT start. Algorithm 1 of the paper."""

from functools import partial
from itertools import accumulate
from random import Random

from planner_worker.deadline import Deadline
from planner_worker.paper.planners.eqn import EQN
from planner_worker.paper.planners.walk import Candidate, Walk, walk_from_smt
from planner_worker.paper.problem.model import Solution
from planner_worker.paper.problem.space import Space
from schemas.algorithms import GeoParameters


def scgeo(space: Space, deadline: Deadline, seed: int, params: GeoParameters, *, eqn: bool, graded: bool) -> Solution:
    """`eqn` is the variant +N, and `graded` the variant +F."""

    def search(walk: Walk, rng: Random) -> None:
        neighbourhood = partial(EQN(space, rng, walk.neighbourhood), walk.choice) if eqn else walk.neighbourhood

        def place(candidate: Candidate) -> tuple[int, float]:
            if graded:
                return candidate.broken, -candidate.quality  # The order of Q - pun ** BC, which would overflow.
            return (1, rng.random()) if candidate.broken else (0, -candidate.quality)

        # Lines 14 to 21 draw ranks until one, k, is accepted with probability k ** -tau. This is the same in one draw.
        chances = list(accumulate(rank**-params.tau for rank in range(1, space.size + 1)))
        for _ in range(params.iterations):
            if deadline.left() <= 0:
                break
            ranking = sorted((walk.candidate(neighbourhood(variable)) for variable in range(space.size)), key=place)
            walk.accept(rng.choices(ranking, cum_weights=chances)[0])

    return walk_from_smt(space, deadline, seed, search)

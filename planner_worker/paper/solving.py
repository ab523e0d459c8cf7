"""The planners by name, for problems in the general form."""

from collections.abc import Callable
from functools import partial
from typing import Any

from planner_worker.deadline import Deadline, OutOfTimeError
from planner_worker.paper.planners.exact import solve_exactly
from planner_worker.paper.planners.genetic import ga, iph
from planner_worker.paper.planners.scgeo import scgeo
from planner_worker.paper.planners.scsa import scsa
from planner_worker.paper.planners.smt import smt
from planner_worker.paper.problem.model import Solution
from planner_worker.paper.problem.space import Space
from schemas.algorithms import parameters_of

SOLVERS: dict[str, Callable[[Space, Deadline, int, Any], Solution]] = {
    "exact": lambda space, deadline, *_: solve_exactly(space, deadline),
    "smt": lambda space, deadline, seed, _: smt(space, deadline, seed),
    "scgeo": partial(scgeo, eqn=False, graded=False),
    "scgeo+n": partial(scgeo, eqn=True, graded=False),
    "scgeo+f": partial(scgeo, eqn=False, graded=True),
    "scgeo+fn": partial(scgeo, eqn=True, graded=True),
    "scsa": scsa,
    "ga": ga,
    "iph": iph,
}


def solve(
    space: Space, algorithm: str, deadline: Deadline, seed: int = 0, params: dict[str, Any] | None = None
) -> Solution:
    try:
        return SOLVERS[algorithm](space, deadline, seed % 2**32, parameters_of(algorithm, params or {}))
    except OutOfTimeError:
        return Solution(None)

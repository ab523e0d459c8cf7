"""SCSA: simulated annealing from an SMT start."""

from math import log
from random import Random

import numpy as np

from planner_worker.deadline import Deadline, OutOfTimeError
from planner_worker.paper.smt import smt_gen
from planner_worker.paper.walk import Walk
from planner_worker.problem.model import Solution
from planner_worker.problem.space import Space
from schemas.algorithms import AnnealingParameters


def scsa(space: Space, deadline: Deadline, seed: int, params: AnnealingParameters) -> Solution:
    starts, smt_seconds = smt_gen(space, deadline, seed)
    if not starts:
        return Solution(None, proved=True, smt_seconds=smt_seconds)
    roll = Random(seed)
    try:
        walk = Walk(space, starts[0], roll, deadline)
    except OutOfTimeError:
        return Solution(starts[0], smt_seconds=smt_seconds)
    temperature = params.temperature
    if temperature is None:
        temperature = float(
            np.mean([gain[domain].std() for gain, domain in zip(space.gains, space.domains, strict=True)])
        )
    for _ in range(params.iterations):
        if deadline.left() <= 0:
            break
        for variable in range(space.size):
            candidate = walk.candidate(walk.neighbourhood(variable))
            # Metropolis: a loss is accepted with probability exp(-loss / temperature).
            if not candidate.broken and candidate.quality - walk.quality >= temperature * log(1 - roll.random()):
                walk.accept(candidate)
        temperature *= params.cooling
    return Solution(walk.best, smt_seconds=smt_seconds)

"""SCSA: simulated annealing from an SMT start."""

from math import log
from random import Random

import numpy as np

from planner_worker.deadline import Deadline
from planner_worker.paper.planners.walk import Walk, walk_from_smt
from planner_worker.paper.problem.model import Solution
from planner_worker.paper.problem.space import Space
from schemas.algorithms import AnnealingParameters


def scsa(space: Space, deadline: Deadline, seed: int, params: AnnealingParameters) -> Solution:

    def search(walk: Walk, rng: Random) -> None:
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
                if not candidate.broken and candidate.quality - walk.quality >= temperature * log(1 - rng.random()):
                    walk.accept(candidate)
            temperature *= params.cooling

    return walk_from_smt(space, deadline, seed, search)

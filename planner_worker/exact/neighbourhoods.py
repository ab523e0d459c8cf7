"""Searches of a part of the orders, for tours too long to prove.

Visits keep given places in the order, though not their dates or offers, and some stretches may be set free. That
leaves a short tour, for which the same bound and beam search are nearly exact.
"""

from dataclasses import replace
from random import Random

import numpy as np

from planner_worker.answer import Selection
from planner_worker.exact.beam import BeamSearch, SearchSpace
from planner_worker.exact.relaxation import Relaxation
from planner_worker.route.bounds import Lagrangian
from planner_worker.route.layers import UNREACHABLE, restricted
from schemas.arrays import Mask


def better_nearby(space: SearchSpace, best: Selection, cutoff: float, width: int, random: Random) -> Selection | None:
    timetable = space.relaxations[0].network.timetable
    parameters = timetable.context.parameters
    order = [stop.visit for stop in best.stops]
    free = _free_positions(len(order), random.randint(*parameters.freed_visits), random)
    allowed = np.eye(timetable.visits, dtype=bool)[order]
    allowed[list(free)] = ~np.delete(allowed, list(free), axis=0).any(axis=0)
    return _best_among(space, allowed, cutoff, width, parameters.neighbourhood_rounds)


def in_order(space: SearchSpace, order: list[int], cutoff: float) -> Selection | None:
    timetable = space.relaxations[0].network.timetable
    allowed = np.eye(timetable.visits, dtype=bool)[order]
    return _best_among(space, allowed, cutoff, timetable.context.parameters.fixed_order_width, 0)


def _best_among(space: SearchSpace, allowed: Mask, cutoff: float, width: int, rounds: int) -> Selection | None:
    relaxations: list[Relaxation] = []
    for whole in space.relaxations:
        if not (layers := restricted(whole.layers, allowed)):
            return None
        bound = Lagrangian(layers, whole.bound.multipliers if isinstance(whole.bound, Lagrangian) else None)
        relaxation = replace(whole, layers=layers, bound=bound)
        relaxations.append(relaxation.tightened(rounds, UNREACHABLE if relaxations else cutoff))
    return BeamSearch(replace(space, relaxations=relaxations), width, cutoff).run()


def _free_positions(count: int, wanted: int, random: Random) -> set[int]:
    wanted = min(wanted, count * 4 // 5 + 1)
    length, free = -(-wanted // random.randint(1, 4)), set[int]()
    while len(free) < wanted:
        first = random.randrange(count)
        free |= {(first + step) % count for step in range(min(length, wanted - len(free)))}
    return free

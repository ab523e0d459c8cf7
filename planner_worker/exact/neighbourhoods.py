"""Searches of a part of the orders, for tours too long to prove.

Visits keep given places in the order, though not their dates or offers, and some stretches may be set free. That
leaves a short tour, for which the same bound and sweep are nearly exact.
"""

from dataclasses import replace
from random import Random

import numpy as np

from planner_worker.answer import Selection
from planner_worker.deadline import Deadline
from planner_worker.exact.guide import Guide
from planner_worker.exact.sweep import Goal, Sweep
from planner_worker.route.bounds import Lagrangian
from planner_worker.route.layers import NONE, narrowed
from planner_worker.route.tours import good_tour
from schemas.ranking import groups

_FEWEST_FREE, _MOST_FREE = 12, 30
_ROUNDS = 40
_WIDTH = 600
_WIDTH_IN_ONE_ORDER = 50


def better_nearby(goal: Goal, best: Selection, floor: float, roll: Random, deadline: Deadline) -> Selection | None:
    order = [stop.visit for stop in best.stops]
    free = _free_positions(len(order), roll)
    unplaced = (
        (1 << goal.guides[0].layers.visits) - 1 - sum(1 << visit for at, visit in enumerate(order) if at not in free)
    )
    allowed = [unplaced if at in free else 1 << visit for at, visit in enumerate(order)]
    return _best_among(goal, allowed, floor, _WIDTH, _ROUNDS, deadline)


def in_likely_orders(goal: Goal, floor: float, roll: Random, deadline: Deadline) -> Selection | None:
    """In the order that is best if dates are ignored, or else as typed.

    Where few cities are connected, a sweep over all orders strands some of them, and may finish no trip at all.
    """
    network = goal.guides[0].network
    legs, visits, required = (
        network.timetable.legs,
        network.timetable.visits,
        network.timetable.trip.query.required_visits,
    )
    typed = sorted(
        [*required, *[visit for visit in range(visits) if visit not in required][: goal.count - len(required)]]
    )
    pair_day, one = groups(legs.source, legs.target, legs.begin_day)
    best_of_day = np.full(len(one), NONE)
    np.maximum.at(best_of_day, pair_day, network.leg_gain)
    pair, size = (legs.source[one] + 1) * (visits + 2) + legs.target[one] + 1, (visits + 2) ** 2
    days = np.bincount(pair, minlength=size)
    cost = np.where(days, -np.bincount(pair, best_of_day, size) / np.maximum(days, 1), visits * (1 - best_of_day.min()))
    tour = good_tour(cost.reshape(visits + 2, -1), [0, *(visit + 1 for visit in typed), visits + 1], roll)
    for order in ([node - 1 for node in tour[1:-1]], typed):
        if found := _best_among(goal, [1 << visit for visit in order], floor, _WIDTH_IN_ONE_ORDER, 0, deadline):
            return found
    return None


def _best_among(
    goal: Goal, allowed: list[int], floor: float, width: int, rounds: int, deadline: Deadline
) -> Selection | None:
    guides: list[Guide] = []
    for guide in goal.guides:
        if not (layers := narrowed(guide.layers, allowed)):
            return None
        bound = Lagrangian(layers, guide.bound.tolls if isinstance(guide.bound, Lagrangian) else None)
        guides.append(replace(guide, layers=layers, bound=bound.tightened(rounds, deadline, NONE if guides else floor)))
    return Sweep(replace(goal, guides=guides), width, floor, deadline).run()


def _free_positions(count: int, roll: Random) -> set[int]:
    wanted = min(roll.randint(_FEWEST_FREE, _MOST_FREE), count * 3 // 4 + 1)
    length, free = -(-wanted // roll.randint(1, 4)), set[int]()
    while len(free) < wanted:
        first = roll.randrange(count)
        free |= {(first + step) % count for step in range(min(length, wanted - len(free)))}
    return free

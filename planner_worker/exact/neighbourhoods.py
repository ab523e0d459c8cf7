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
from planner_worker.route.tours import good_tour
from schemas.arrays import Mask, groups
from schemas.query import START


def better_nearby(space: SearchSpace, best: Selection, cutoff: float, random: Random) -> Selection | None:
    timetable = space.relaxations[0].network.timetable
    parameters = timetable.context.parameters
    order = [stop.visit for stop in best.stops]
    free = _free_positions(len(order), random.randint(*parameters.freed_visits), random)
    allowed = np.eye(timetable.visits, dtype=bool)[order]
    allowed[list(free)] = ~np.delete(allowed, list(free), axis=0).any(axis=0)
    return _best_among(space, allowed, cutoff, parameters.neighbourhood_width, parameters.neighbourhood_rounds)


def in_likely_orders(space: SearchSpace, cutoff: float, random: Random) -> Selection | None:
    """In the order that is best if dates are ignored, or else as typed.

    Where few cities are connected, a beam search over all orders strands some of them, and may finish no trip at all.
    """
    network = space.relaxations[0].network
    timetable, usable = network.timetable, network.leg_gain > UNREACHABLE
    legs, visits, parameters = timetable.legs.take(usable), timetable.visits, timetable.context.parameters
    required = timetable.required_visits
    optional = [visit for visit in range(visits) if visit not in required]
    typed = sorted(required + optional[: space.subproblem.visits - len(required)])
    source, target = (
        np.where(legs.source == START, START, timetable.visit_of[legs.source]),
        timetable.visit_of[legs.target],
    )
    pair_day, one = groups(source, target, legs.begin_day)
    best_of_day = np.full(len(one), UNREACHABLE)
    np.maximum.at(best_of_day, pair_day, network.leg_gain[usable])
    pair, size = (source[one] + 1) * (visits + 2) + target[one] + 1, (visits + 2) ** 2
    days = np.bincount(pair, minlength=size)
    cost = np.where(days, -np.bincount(pair, best_of_day, size) / np.maximum(days, 1), visits * (1 - best_of_day.min()))
    tour = good_tour(cost.reshape(visits + 2, -1), [0, *(visit + 1 for visit in typed), visits + 1], random, parameters)
    for order in ([node - 1 for node in tour[1:-1]], typed):
        if found := _best_among(space, np.eye(visits, dtype=bool)[order], cutoff, parameters.fixed_order_width, 0):
            return found
    return None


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
    wanted = min(wanted, count * 3 // 4 + 1)
    length, free = -(-wanted // random.randint(1, 4)), set[int]()
    while len(free) < wanted:
        first = random.randrange(count)
        free |= {(first + step) % count for step in range(min(length, wanted - len(free)))}
    return free

"""A good order of visits where dates are ignored: the plain travelling salesman, by iterated local search."""

from random import Random

import numpy as np

from planner_worker.parameters import Parameters
from schemas.arrays import Floats, Ints


def good_tour(cost: Floats, first: list[int], random: Random, parameters: Parameters) -> list[int]:
    """`first` runs from the start to the end, which keep their places."""
    best = _improved(cost, np.array(first), parameters.longest_moved_stretch)
    for _ in range(parameters.tour_kicks if len(first) > 5 else 0):
        one, two, three = sorted(random.sample(range(1, len(best)), 3))
        kicked = np.concatenate([best[:one], best[two:three], best[one:two], best[three:]])
        kicked = _improved(cost, kicked, parameters.longest_moved_stretch)
        best = min(best, kicked, key=lambda tour: float(cost[tour[:-1], tour[1:]].sum()))
    return list(best.tolist())


def _improved(cost: Floats, tour: Ints, longest_moved: int) -> Ints:
    """Reverses a stretch, or moves a short one, for as long as that pays. Leg i leads from tour[i] to tour[i + 1]."""
    at = np.arange(len(tour) - 1)
    while True:
        here, there = tour[:-1], tour[1:]
        legs = cost[here, there]
        turned = np.concatenate([[0], np.cumsum(cost[there, here] - legs)])
        reversal = (
            cost[here[:, None], here]
            + cost[there[:, None], there]
            - legs[:, None]
            - legs
            + turned[:-1]
            - turned[1:, None]
        )
        reversal[at[:, None] >= at] = 0
        one, other = np.unravel_index(reversal.argmin(), reversal.shape)
        saving, better = -reversal[one, other], np.concatenate([tour[: one + 1], tour[other:one:-1], tour[other + 1 :]])
        for length in range(1, min(longest_moved, len(at) - 1) + 1):
            before = at[:-length]
            closing = cost[here[before], there[before + length]] - legs[before] - legs[before + length]
            move = closing[:, None] + cost[here, there[before, None]] + cost[here[before + length, None], there] - legs
            move[(before[:, None] <= at) & (at <= before[:, None] + length)] = 0
            one, other = np.unravel_index(move.argmin(), move.shape)
            if -move[one, other] > saving:
                stretch = np.arange(one + 1, one + 1 + length)
                saving, better = (
                    -move[one, other],
                    np.insert(np.delete(tour, stretch), other + 1 - length * (other > one), tour[stretch]),
                )
        if saving <= 1e-9 * np.abs(cost).max():
            return tour
        tour = better

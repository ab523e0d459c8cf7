"""Visits with so few programmes that all can be listed, and tried for many arrivals at once.

Their bounds count the clashes between attractions, so a narrower beam proves the trip.
"""

from itertools import combinations, permutations, product
from math import comb, prod

import numpy as np

from planner_worker.answer import ScheduledAttraction
from planner_worker.deadline import Deadline
from planner_worker.exact.choices import Choices
from planner_worker.exact.sights import Sights
from planner_worker.route.layers import UNREACHABLE
from planner_worker.rules import quality
from planner_worker.rules.offers import PricedAttractions
from schemas.arrays import Floats, Ints, Mask
from schemas.query import Weights

# Later than any real time. Each sight's times are lifted by it once more, so that one sorted array serves all.
_LATE = 2**34
_CELLS_AT_ONCE = 1 << 16


def steps_to_list(sights: Sights) -> int:
    """How many times an attraction is scheduled, to try every programme for one arrival."""
    wishes = sum(len(group.wishes) for group in sights.groups)
    programmes = prod(comb(len(group.first_offer), len(group.wishes)) for group in sights.groups)
    return programmes * wishes << wishes - 1


class ListedProgrammes:
    """The sights of all groups are numbered in one row. A programme has one for each wish."""

    def __init__(self, sights: Sights) -> None:
        self._gaps, groups = sights.gaps, sights.groups
        first = np.cumsum([0] + [len(group.first_offer) for group in groups])
        self._offers = offers = PricedAttractions.joined([group.offers for group in groups])
        self._sight = np.concatenate([group.sight + low for group, low in zip(groups, first, strict=False)])
        self._sights = offers.take(np.searchsorted(self._sight, np.arange(first[-1])))
        self._wishes = [wish for group in groups for wish in group.wishes]

        each = [combinations(range(first[at], first[at + 1]), len(group.wishes)) for at, group in enumerate(groups)]
        listed = np.array([sum(parts, ()) for parts in product(*each)], dtype=np.int64).reshape(-1, len(self._wishes))
        self._programmes = listed[(np.diff(np.sort(self._sights.sight[listed])) != 0).all(axis=1)]

        lifted = self._sight * _LATE
        order = np.argsort(latest := lifted + offers.end - offers.seconds)
        self._latest_begin = latest[order]
        self._next_begin = np.minimum.accumulate(
            np.append((lifted + offers.begin)[order], (first[-1] + 1) * _LATE)[::-1]
        )[::-1].copy()
        self._known: tuple[bytes, Ints] = b"", np.empty((0, len(self._programmes)), dtype=np.int64)

    def earliest_finish(self, arrival: Ints) -> Ints:
        return np.asarray(self._finishes_of_slots(arrival).min(axis=1, initial=_LATE)).reshape(arrival.shape)

    def best_gains(self, arrival: Ints, free_until: Ints, weights: Weights) -> Floats:
        """Both arguments have a row for each check-in day; the answer is indexed by day, arrival and departure."""
        order, gain, _ = self.ranked(weights)
        # The best programme that fits is the first at which the earliest finish so far is early enough.
        soonest = np.minimum.accumulate(self._finishes_of_slots(arrival).take(order, axis=1), axis=1)
        row = np.arange(arrival.size).reshape(*arrival.shape, 1)
        until = np.clip(free_until, 0, _LATE - 1)[:, None]
        first = np.searchsorted((row.reshape(-1, 1) * 2 * _LATE - soonest).ravel(), row * 2 * _LATE - until)
        return np.append(gain, UNREACHABLE).take(first - row * len(order))

    def ranked(self, weights: Weights) -> tuple[Ints, Floats, Ints]:
        """The programmes from the best down, with their gains and prices."""
        gain = quality.gain(quality.of_attractions(self._sights), weights)[self._programmes].sum(axis=1)
        price = self._sights.price[self._programmes].sum(axis=1)
        order = np.lexsort((price, -gain))
        return order, gain[order], price[order]

    def finishes(self, arrival: Ints) -> Ints:
        """For each arrival and programme: when it is over, in the order of sights that ends soonest."""
        if len(arrival) > 1 and len(arrival) * len(self._programmes) > _CELLS_AT_ONCE:
            return np.concatenate([self.finishes(half) for half in np.array_split(arrival, 2)])
        wishes, gap = len(self._wishes), self._gaps.between_attractions
        alone = self._finish(np.arange(len(self._sights)), arrival[:, None] + self._gaps.after_arrival)
        done = {1 << wish: alone.take(sights, axis=1) for wish, sights in enumerate(self._programmes.T)}
        for made in range(3, 1 << wishes):
            for last in (wish for wish in range(wishes) if made >> wish & 1 and made != 1 << wish):
                finish = self._finish(self._programmes[:, last], done[made ^ 1 << last] + gap)
                done[made] = np.minimum(done[made], finish) if made in done else finish
        return np.asarray(np.minimum(done[(1 << wishes) - 1], _LATE))

    def scheduled(self, number: int, arrival: int) -> tuple[ScheduledAttraction, ...]:
        orders = np.array(list(permutations(range(len(self._wishes)))))
        sights, ready = self._programmes[number][orders], np.full(len(orders), arrival + self._gaps.after_arrival)
        finishes = np.empty_like(orders)
        for turn in range(len(self._wishes)):
            finishes[:, turn] = self._finish(sights[:, turn], ready)
            ready = finishes[:, turn] + self._gaps.between_attractions
        best, offers, scheduled = ready.argmin(), self._offers, []
        for wish, sight, finish in zip(*(part[best].tolist() for part in (orders, sights, finishes)), strict=True):
            begin = finish - int(self._sights.seconds[sight])
            row = offers.row[(self._sight == sight) & (offers.begin <= begin) & (finish <= offers.end)][0]
            scheduled.append(ScheduledAttraction(int(row), self._wishes[wish], begin))
        return tuple(scheduled)

    def _finish(self, sight: Ints, ready: Ints) -> Ints:
        """A sight that is over for good runs into the next one's times, and so finishes too late."""
        lift = sight * _LATE
        ready = np.minimum(ready, _LATE - 1) + lift
        begin = np.maximum(ready, self._next_begin.take(self._latest_begin.searchsorted(ready)))
        return np.asarray(begin + (self._sights.seconds[sight] - lift))

    def _finishes_of_slots(self, arrival: Ints) -> Ints:
        """The same slots come with each set of weights."""
        if self._known[0] != (key := arrival.tobytes()):
            self._known = key, self.finishes(arrival.ravel())
        return self._known[1]


class ListedFinder:
    """Like `ProgrammeFinder`."""

    def __init__(self, listed: ListedProgrammes, weights: Weights, deadline: Deadline, *, priced: bool) -> None:
        self._listed, self._deadline, self._priced = listed, deadline, priced
        self._order, self._gain, self._price = listed.ranked(weights)
        self.scheduled = listed.scheduled

    def between(self, arrival: Ints, free_until: Ints, nodes: int) -> tuple[Choices, Mask]:
        at_once, parts = max(1, _CELLS_AT_ONCE // max(1, len(self._order))), []
        for low in range(0, len(arrival), at_once):
            self._deadline.check()
            visit, rank = self._best(arrival[low : low + at_once], free_until[low : low + at_once])
            parts.append(Choices(visit + low, self._order[rank], self._gain[rank], self._price[rank]))
        return Choices.joined(parts), np.ones(len(arrival), dtype=bool)

    def _best(self, arrival: Ints, free_until: Ints) -> tuple[Ints, ...]:
        distinct = np.array(sorted(set(arrival.tolist())))
        finish = self._listed.finishes(distinct).take(self._order, axis=1).take(distinct.searchsorted(arrival), axis=0)
        # A programme is of interest if it fits, and is cheaper than all better ones that do.
        price = np.full((len(arrival), len(self._order) + 1), np.inf)
        np.copyto(price[:, 1:], self._price if self._priced else 0, where=finish <= free_until[:, None])
        least = np.minimum.accumulate(price, axis=1)
        return np.nonzero(least[:, 1:] < least[:, :-1])

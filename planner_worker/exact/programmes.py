"""The best attractions between one arrival and one departure, by branch and bound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner_worker.answer import Outing
from planner_worker.deadline import Deadline
from planner_worker.exact.finish import NEVER, EarliestFinish
from planner_worker.exact.sights import Sights, WishGroup
from planner_worker.route.layers import NONE
from schemas.arrays import Floats, Ints
from schemas.query import Weights
from schemas.ranking import ranks

_TIE = 1e-12


class Sight(NamedTuple):
    gain: float
    price: int
    name: int
    group: int
    number: int


class Programme(NamedTuple):
    gain: float
    price: int
    sights: tuple[Sight, ...]
    finishes: tuple[int, ...]


class Programmes(NamedTuple):
    found: list[Programme]
    complete: bool
    effort: int


class ProgrammeFinder:
    """Finds the best programme, or with `priced` each one that is better than all cheaper ones."""

    def __init__(self, sights: Sights, weights: Weights, *, priced: bool) -> None:
        self.sights, self.priced = sights, priced
        self._ranked: list[list[Sight]] = []
        self._rank_of_offer: list[Ints] = []
        wishes = sum(len(group.wishes) for group in sights.groups)
        for index, group in enumerate(sights.groups):
            offers, first = group.offers, group.first_offer
            gain, price, name = offers.gain(weights)[first], offers.price[first], offers.name.codes[first]
            order = _worth_trying(group, gain, price, wishes, priced=priced)
            columns = (gain[order].tolist(), price[order].tolist(), name[order].tolist(), [index] * len(order))
            self._ranked.append(list(map(Sight, *columns, order.tolist())))
            rank = np.full(len(first), -1)
            rank[order] = np.arange(len(order))
            self._rank_of_offer.append(rank[group.sight])
        self._known: dict[tuple[int, int], Programmes] = {}

    def between(self, arrival: int, free_until: int, effort: int, deadline: Deadline) -> Programmes:
        known = self._known.get((arrival, free_until))
        if known is None or (not known.complete and known.effort < effort):
            deadline.check()
            ready = arrival + self.sights.after_arrival
            search = _Search(self, self._fitting(ready, free_until), ready, free_until, effort, deadline)
            known = self._known[arrival, free_until] = search.run(known.found if known else [])
        return known

    def outings(self, programme: Programme) -> tuple[Outing, ...]:
        wishes = [iter(group.wishes) for group in self.sights.groups]
        outings = []
        for finish, sight in sorted(zip(programme.finishes, programme.sights, strict=True)):
            group = self.sights.groups[sight.group]
            offers, own = group.offers, group.offers_of(sight.number)
            begin = finish - int(offers.seconds[own][0])
            row = offers.row[own][(offers.begin[own] <= begin) & (finish <= offers.end[own])][0]
            outings.append(Outing(int(row), next(wishes[sight.group]), begin))
        return tuple(outings)

    def _fitting(self, ready: int, free_until: int) -> list[list[Sight]]:
        fitting = []
        for group, ranked, rank in zip(self.sights.groups, self._ranked, self._rank_of_offer, strict=True):
            offers = group.offers
            fits = np.maximum(offers.begin, ready) + offers.seconds <= np.minimum(offers.end, free_until)
            fitting.append([ranked[index] for index in sorted(set(rank[fits].tolist()) - {-1})])
        return fitting


def _worth_trying(group: WishGroup, gain: Floats, price: Ints, wishes: int, *, priced: bool) -> Ints:
    """The sights, best first. One is left out if more names than could be taken beat it at the very same times."""
    offers, order = group.offers, np.lexsort((price, -gain))
    if len(order) <= wishes:
        return order
    times = np.stack([offers.begin, offers.end, offers.seconds], axis=1)
    shapes = ranks(np.array([part.tobytes() for part in np.split(times, group.first_offer[1:])], dtype=object))
    names = offers.name.codes[group.first_offer]
    better: dict[int, list[int]] = {}
    kept = []
    for sight in order.tolist():
        rivals = better.setdefault(shapes[sight], [])
        if len({names[rival] for rival in rivals if not priced or price[rival] <= price[sight]}) < wishes:
            rivals.append(sight)
            kept.append(sight)
    return np.array(kept)


class _TiredError(Exception):
    pass


class _Search:
    def __init__(
        self,
        finder: ProgrammeFinder,
        fitting: list[list[Sight]],
        ready: int,
        until: int,
        effort: int,
        deadline: Deadline,
    ) -> None:
        self._groups, self._gap, self._priced = finder.sights.groups, finder.sights.gap, finder.priced
        self._fitting, self._ready, self._until = fitting, ready, until
        self._effort, self._spent, self._deadline = effort, 0, deadline
        self._cheapest = [sorted(sights, key=lambda sight: sight.price) for sights in fitting] if self._priced else []
        self._found: list[Programme] = []

    def run(self, known: list[Programme]) -> Programmes:
        self._found = list(known)
        try:
            self._choose(0, len(self._groups[0].wishes), 0, ())
        except _TiredError:
            if not self._found:
                self._take_the_quickest()
            return Programmes(self._found, False, self._effort)
        return Programmes(self._found, True, self._effort)

    def _choose(self, group: int, left: int, start: int, chosen: tuple[Sight, ...]) -> None:
        """Tries each sight from `start` on for the next of the group's `left` open wishes."""
        names = {sight.name for sight in chosen}
        later = range(group + 1, len(self._groups))
        gain = sum(sight.gain for sight in chosen)
        gain += sum(self._most_gain(other, 0, len(self._groups[other].wishes), names) for other in later)
        price = sum(sight.price for sight in chosen)
        price += sum(self._least_price(other, len(self._groups[other].wishes), names) for other in later)
        least, least_after = self._least_price(group, left, names), self._least_price(group, left - 1, names)
        finishes = [self._groups[sight.group].finish_of(sight.number) for sight in chosen]
        stand_ins = self._groups[group].stand_ins[: left - 1]
        stand_ins += [stand_in for other in later for stand_in in self._groups[other].stand_ins]

        for position in range(start, len(self._fitting[group])):
            sight = self._fitting[group][position]
            if sight.name in names:
                continue
            self._spend()
            hope = gain + self._most_gain(group, position, left, names)
            if self._beaten(hope, price + least):
                return
            if self._beaten(hope, price + sight.price + least_after):
                continue
            times = self._schedule([*finishes, self._groups[group].finish_of(sight.number), *stand_ins])
            if times is None:
                continue
            if left > 1:
                self._choose(group, left - 1, position + 1, (*chosen, sight))
            elif later:
                self._choose(later[0], len(self._groups[later[0]].wishes), 0, (*chosen, sight))
            else:
                self._keep((*chosen, sight), times)

    def _most_gain(self, group: int, start: int, count: int, taken: set[int]) -> float:
        best = _first_names(self._fitting[group], start, count, taken)
        return sum(sight.gain for sight in best) if len(best) == count else NONE

    def _least_price(self, group: int, count: int, taken: set[int]) -> int:
        return sum(sight.price for sight in _first_names(self._cheapest[group], 0, count, taken)) if self._priced else 0

    def _beaten(self, gain: float, price: int) -> bool:
        if gain == NONE:
            return True
        gain -= _TIE * abs(gain)
        return any(known.gain >= gain and (not self._priced or known.price <= price) for known in self._found)

    def _keep(self, sights: tuple[Sight, ...], finishes: Sequence[int]) -> None:
        new = Programme(sum(sight.gain for sight in sights), sum(sight.price for sight in sights), sights, (*finishes,))
        self._found = [old for old in self._found if self._priced and (old.gain > new.gain or old.price < new.price)]
        self._found.append(new)

    def _schedule(self, attractions: list[EarliestFinish]) -> list[int] | None:
        """When each ends, in some order that fits."""
        finishes = [0] * len(attractions)
        failed: dict[int, int] = {}

        def place(left: int, ready: int) -> bool:
            if not left:
                return True
            if failed.get(left, NEVER) <= ready:
                return False
            self._spend()
            distinct = {attraction: index for index, attraction in enumerate(attractions) if left >> index & 1}
            options = sorted([(attraction(ready), index) for attraction, index in distinct.items()])
            if options[-1][0] <= self._until:
                for finish, index in options:
                    finishes[index] = finish
                    if place(left ^ 1 << index, finish + self._gap):
                        return True
            failed[left] = ready
            return False

        return finishes if place((1 << len(attractions)) - 1, self._ready) else None

    def _take_the_quickest(self) -> None:
        """Some programme is better than none while the search is unfinished."""
        left = [len(group.wishes) for group in self._groups]
        chosen: list[Sight] = []
        finishes: list[int] = []
        while any(left):
            ready = finishes[-1] + self._gap if finishes else self._ready
            names = {sight.name for sight in chosen}
            options = [
                (self._groups[sight.group].finish_of(sight.number)(ready), sight)
                for sights in self._fitting
                for sight in sights
                if left[sight.group] and sight.name not in names
            ]
            if not options or (quickest := min(options, key=lambda option: option[0]))[0] > self._until:
                return
            finishes.append(quickest[0])
            chosen.append(quickest[1])
            left[quickest[1].group] -= 1
        self._keep(tuple(chosen), finishes)

    def _spend(self) -> None:
        self._spent += 1
        if self._spent > self._effort:
            raise _TiredError
        if not self._spent % 1024:
            self._deadline.check()


def _first_names(sights: list[Sight], start: int, count: int, taken: set[int]) -> list[Sight]:
    first: dict[int, Sight] = {}
    for position in range(start, len(sights)):
        if len(first) == count:
            break
        if sights[position].name not in taken:
            first.setdefault(sights[position].name, sights[position])
    return list(first.values())

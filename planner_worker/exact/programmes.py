"""The best attractions between one arrival and one departure, by branch and bound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner_worker.answer import ScheduledAttraction, tolerance
from planner_worker.deadline import Deadline
from planner_worker.exact.choices import Choices, Options, for_each
from planner_worker.exact.finish import NEVER, EarliestFinish
from planner_worker.exact.sights import Sights, WishGroup
from planner_worker.route.layers import UNREACHABLE
from planner_worker.rules import quality
from schemas.arrays import Floats, Ints, Mask, ranks
from schemas.query import Weights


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
    nodes: int


class ProgrammeFinder:
    """Finds the best programme, or with `priced` each one that is better than all cheaper ones."""

    def __init__(self, sights: Sights, weights: Weights, deadline: Deadline, *, priced: bool) -> None:
        self.sights, self.priced, self.deadline = sights, priced, deadline
        self._numbered: list[Programme] = []
        self._ranked: list[list[Sight]] = []
        self._rank_of_offer: list[Ints] = []
        wishes = sum(len(group.wishes) for group in sights.groups)
        for index, group in enumerate(sights.groups):
            offers, first = group.offers, group.first_offer
            gain = quality.gain(quality.of_attractions(offers), weights)[first]
            price, name = offers.price[first], offers.sight[first]
            order = _worth_trying(group, gain, price, wishes, priced=priced)
            columns = (gain[order].tolist(), price[order].tolist(), name[order].tolist(), [index] * len(order))
            self._ranked.append(list(map(Sight, *columns, order.tolist())))
            rank = np.full(len(first), -1)
            rank[order] = np.arange(len(order))
            self._rank_of_offer.append(rank[group.sight])
        self._known: dict[tuple[int, int], tuple[Programmes, Options]] = {}

    def between(self, arrival: Ints, free_until: Ints, nodes: int) -> tuple[Choices, Mask]:
        """The programmes of each visit, and whether so many nodes were enough to find them all."""
        choices = for_each([arrival, free_until], lambda *times: self._options(*times, nodes=nodes))
        times = zip(arrival.tolist(), free_until.tolist(), strict=True)
        return choices, np.array([self._known[key][0].complete for key in times])

    def _options(self, arrival: int, free_until: int, *, nodes: int) -> Options:
        known, options = self._known.get((arrival, free_until), (Programmes([], False, 0), []))
        if not known.complete and known.nodes < nodes:
            self.deadline.check()
            ready = arrival + self.sights.gaps.after_arrival
            known = _Search(self, self._fitting(ready, free_until), ready, free_until, nodes).run(known.found)
            options = [(at, one.gain, one.price) for at, one in enumerate(known.found, start=len(self._numbered))]
            self._numbered += known.found
            self._known[arrival, free_until] = known, options
        return options

    def scheduled(self, number: int, arrival: int) -> tuple[ScheduledAttraction, ...]:
        programme = self._numbered[number]
        wishes = [iter(group.wishes) for group in self.sights.groups]
        scheduled = []
        for finish, sight in sorted(zip(programme.finishes, programme.sights, strict=True)):
            group = self.sights.groups[sight.group]
            offers, own = group.offers, group.offers_of(sight.number)
            begin = finish - int(offers.seconds[own][0])
            row = offers.row[own][(offers.begin[own] <= begin) & (finish <= offers.end[own])][0]
            scheduled.append(ScheduledAttraction(int(row), next(wishes[sight.group]), begin))
        return tuple(scheduled)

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
    names = offers.sight[group.first_offer]
    better: dict[int, list[int]] = {}
    kept = []
    for sight in order.tolist():
        rivals = better.setdefault(shapes[sight], [])
        if len({names[rival] for rival in rivals if not priced or price[rival] <= price[sight]}) < wishes:
            rivals.append(sight)
            kept.append(sight)
    return np.array(kept)


class _NodeLimitError(Exception):
    pass


class _Search:
    def __init__(self, finder: ProgrammeFinder, fitting: list[list[Sight]], ready: int, until: int, nodes: int) -> None:
        self._groups, self._priced = finder.sights.groups, finder.priced
        self._gap = finder.sights.gaps.between_attractions
        self._fitting, self._ready, self._until = fitting, ready, until
        self._most_nodes, self._nodes, self._deadline = nodes, 0, finder.deadline
        self._cheapest = [sorted(sights, key=lambda sight: sight.price) for sights in fitting] if self._priced else []
        self._found: list[Programme] = []

    def run(self, known: list[Programme]) -> Programmes:
        self._found = list(known)
        try:
            self._choose(0, len(self._groups[0].wishes), 0, ())
        except _NodeLimitError:
            if not self._found:
                self._take_the_quickest()
            return Programmes(self._found, False, self._most_nodes)
        return Programmes(self._found, True, self._most_nodes)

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
        placeholders = self._groups[group].placeholders[: left - 1]
        placeholders += [placeholder for other in later for placeholder in self._groups[other].placeholders]

        for position in range(start, len(self._fitting[group])):
            sight = self._fitting[group][position]
            if sight.name in names:
                continue
            self._count_node()
            upper_bound = gain + self._most_gain(group, position, left, names)
            if self._is_dominated(upper_bound, price + least):
                return
            if self._is_dominated(upper_bound, price + sight.price + least_after):
                continue
            times = self._schedule([*finishes, self._groups[group].finish_of(sight.number), *placeholders])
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
        return sum(sight.gain for sight in best) if len(best) == count else UNREACHABLE

    def _least_price(self, group: int, count: int, taken: set[int]) -> int:
        return sum(sight.price for sight in _first_names(self._cheapest[group], 0, count, taken)) if self._priced else 0

    def _is_dominated(self, gain: float, price: int) -> bool:
        if gain == UNREACHABLE:
            return True
        gain -= tolerance(gain) / 100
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
            self._count_node()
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

    def _count_node(self) -> None:
        self._nodes += 1
        if self._nodes > self._most_nodes:
            raise _NodeLimitError
        if not self._nodes % 1024:
            self._deadline.check()


def _first_names(sights: list[Sight], start: int, count: int, taken: set[int]) -> list[Sight]:
    first: dict[int, Sight] = {}
    for position in range(start, len(sights)):
        if len(first) == count:
            break
        if sights[position].name not in taken:
            first.setdefault(sights[position].name, sights[position])
    return list(first.values())

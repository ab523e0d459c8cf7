"""The stays and attractions of a visit: the most that they can gain, and the real ones where the search gets to."""

from dataclasses import dataclass, replace

import numpy as np

from planner_worker.answer import Stop
from planner_worker.exact.choices import NOTHING, Choices, Options, for_each
from planner_worker.exact.listed import ListedFinder, ListedProgrammes
from planner_worker.exact.programmes import ProgrammeFinder
from planner_worker.exact.timetable import Timetable
from planner_worker.route.layers import UNREACHABLE, Edges
from planner_worker.rules import quality
from planner_worker.rules.rows import Rows
from schemas.arrays import Floats, Ints, Mask, groups, rows_of_each, undominated
from schemas.query import Weights


class VisitPlanner:
    """For one site and one set of weights. It gives the best option, or with `priced` each that beats all cheaper."""

    def __init__(self, timetable: Timetable, site: int, weights: Weights, banned: frozenset[int]) -> None:
        self._timetable, self._site, self._weights = timetable, site, weights
        self._hotels, self._sights = timetable.hotels.get(site), timetable.programmes.get(site)
        if self._sights and banned:
            self._sights = timetable.listed_if_few(timetable.sights[site].without(banned))
        self._stay_gain = quality.gain(quality.of_stays(self._hotels.stays), weights) if self._hotels else np.empty(0)
        self._stays: dict[tuple[int, ...], Options] = {}
        self._finders: dict[bool, ProgrammeFinder | ListedFinder] = {}
        self.cells = self._upper_bounds()

        grid, better = timetable.slots.grids[site], self.cells > UNREACHABLE
        better[..., 1:] &= self.cells[..., 1:] > np.maximum.accumulate(self.cells, axis=3)[..., :-1]
        differs = np.ones(grid.arrival.shape, dtype=bool)
        differs[:, 1:] = (self.cells[:, 1:] != self.cells[:, :-1]).any(axis=(2, 3))
        self.arrival_nodes = grid.arrival_node[differs]
        """An arrival that gains the same as the one before it shares that one's node."""
        better &= differs[:, :, None, None]
        day, slot_in, nights, slot_out = np.nonzero(better)
        self.edges = Edges(
            grid.arrival_node[day, slot_in], grid.departure_node[day, nights, slot_out], self.cells[better]
        )
        """From an arrival to each departure that gains more than the earlier ones of its day."""

    def _upper_bounds(self) -> Floats:
        grid, nights = self._timetable.slots.grids[self._site], np.array(self._timetable.nights(self._site))
        gain = np.where(
            grid.possible, quality.gain(quality.of_visits(nights[:, None], grid.daytime), self._weights), UNREACHABLE
        )
        if self._hotels:
            gain += self._hotels.best_gains(grid.check_ins, self._stay_gain)[:, None, :, None]
        if self._sights and gain.size:
            free_until = grid.free_until.reshape(len(grid.check_ins), -1)
            gain += self._sights.best_gains(grid.arrival, free_until, self._weights).reshape(gain.shape)
        return gain

    def stays(self, check_in: int, nights: int, arrival: int = 0, departure: int = 0, *, priced: bool) -> Options:
        if not self._hotels or not nights:
            return [(NOTHING, 0.0, 0)]
        if (key := (check_in, nights, arrival, departure, priced)) not in self._stays:
            self._timetable.context.deadline.check()
            found = self._hotels.choices(check_in, nights, arrival, departure, self._stay_gain, priced=priced)
            gain, price = self._stay_gain[found].tolist(), self._hotels.stays.price[found].tolist()
            self._stays[key] = list(zip(found.tolist(), gain, price, strict=True))
        return self._stays[key]

    def programmes(self, arrival: Ints, free_until: Ints, nodes: int, *, priced: bool) -> tuple[Choices, Mask]:
        """And for each arrival, whether so many nodes were enough to find them all."""
        if not self._sights:
            nothing = np.zeros_like(arrival)
            return Choices(np.arange(len(arrival)), nothing + NOTHING, np.zeros(len(arrival)), nothing), nothing == 0
        if priced not in self._finders:
            deadline = self._timetable.context.deadline
            self._finders[priced] = (
                ListedFinder(self._sights, self._weights, deadline, priced=priced)
                if isinstance(self._sights, ListedProgrammes)
                else ProgrammeFinder(self._sights, self._weights, deadline, priced=priced)
            )
        return self._finders[priced].between(arrival, free_until, nodes)

    def stop(self, arriving: int, leaving: int, stay: int, programme: int, *, priced: bool) -> Stop:
        legs = self._timetable.legs
        check_in, check_out, arrival = (
            int(legs.check_in[arriving]),
            int(legs.begin_day[leaving]),
            int(legs.end[arriving]),
        )
        return Stop(
            *self._timetable.sites[self._site],
            stay=int(self._hotels.stays.row[stay]) if self._hotels and stay != NOTHING else None,
            check_in=check_in,
            nights=check_out - check_in,
            attractions=() if programme == NOTHING else self._finders[priced].scheduled(programme, arrival),
        )


@dataclass(frozen=True)
class VisitOptions(Rows):
    """`pair` says which of the given pairs of legs each lies between."""

    pair: Ints
    gain: Floats
    price: Ints
    stay: Ints
    programme: Ints


def options_between(
    timetable: Timetable,
    visits: list[VisitPlanner],
    weights: Weights,
    arrivals: Ints,
    departures: Ints,
    nodes: int,
    *,
    priced: bool,
) -> tuple[VisitOptions, Mask]:
    """And for each pair, whether more options may exist."""
    if priced:  # Under a budget, many labels make the same visit.
        same, one = groups(arrivals, departures)
        arrivals, departures = arrivals[one], departures[one]
    legs, pair = timetable.legs, np.arange(len(arrivals))
    visit, nights = legs.target[arrivals], legs.begin_day[departures] - legs.check_in[arrivals]
    stay = programme = np.full(len(pair), NOTHING)
    daytime = quality.daytime_until(legs.begin_wall[departures]) - quality.daytime_until(legs.end_wall[arrivals])
    gain, price = quality.gain(quality.of_visits(nights, daytime), weights), np.zeros_like(pair)
    unfinished = np.zeros(len(pair), dtype=bool)
    if timetable.sights:
        arrival, free_until, found = legs.end[arrivals], legs.free_until[departures], []
        for at in sorted(set(visit.tolist())):
            here = np.flatnonzero(visit == at)
            choices, complete = visits[at].programmes(arrival[here], free_until[here], nodes, priced=priced)
            unfinished[here] = ~complete
            found.append(Choices(here[choices.visit], choices.number, choices.gain, choices.price))
        choices = Choices.joined(found)
        pair, programme, gain, price = choices.visit, choices.number, gain[choices.visit] + choices.gain, choices.price
        stay = stay[pair]
    if timetable.hotels:
        keys = [visit, legs.check_in[arrivals], nights]
        keys += [legs.end[arrivals], legs.begin[departures]] if timetable.gaps.limits_hotel_wait else []
        choices = for_each([key[pair] for key in keys], lambda at, *key: visits[at].stays(*key, priced=priced))
        row, stay = choices.visit, choices.number
        pair, programme, gain, price = pair[row], programme[row], gain[row] + choices.gain, price[row] + choices.price
    options = VisitOptions(pair, gain, price, stay, programme)
    if not priced:
        return options, unfinished
    options = options.take(undominated([pair], price, gain))
    pair, row = rows_of_each(np.bincount(options.pair, minlength=len(one)), same)
    return replace(options.take(row), pair=pair), unfinished[same]

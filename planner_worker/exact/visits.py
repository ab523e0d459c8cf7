"""The stays and attractions of a visit: the most that they can gain, and the real ones where the search gets to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planner_worker.answer import Stop
from planner_worker.exact.programmes import ProgrammeFinder
from planner_worker.exact.timetable import Timetable
from planner_worker.route.layers import UNREACHABLE, Edges
from planner_worker.rules import quality
from schemas.arrays import Floats, Ints, Mask, groups, spread
from schemas.query import Weights

NOTHING = -1
Options = list[tuple[int, float, int]]
"""Each with its number, gain and price."""


class VisitPlanner:
    """For one site and one set of weights. It gives the best option, or with `priced` each that beats all cheaper."""

    def __init__(self, timetable: Timetable, site: int, weights: Weights, banned: frozenset[int]) -> None:
        self._timetable, self._site, self._weights = timetable, site, weights
        self._hotels, self._sights = timetable.hotels.get(site), timetable.sights.get(site)
        self._sights = self._sights.without(banned) if self._sights and banned else self._sights
        self._stay_gain = quality.gain(quality.of_stays(self._hotels.stays), weights) if self._hotels else np.empty(0)
        self._stays: dict[tuple[int, ...], Options] = {}
        self._finders: dict[bool, ProgrammeFinder] = {}
        self.cells = self._upper_bounds()

        grid, better = timetable.slots.grids[site], self.cells > UNREACHABLE
        better[..., 1:] &= self.cells[..., 1:] > np.maximum.accumulate(self.cells, axis=3)[..., :-1]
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
            found = self._hotels.choices(check_in, nights, arrival, departure, self._stay_gain, priced=priced).tolist()
            self._stays[key] = [(stay, self._stay_gain[stay], self._hotels.stays.price[stay]) for stay in found]
        return self._stays[key]

    def programmes(self, arrival: int, free_until: int, nodes: int, *, priced: bool) -> tuple[Options, bool]:
        """And whether so many nodes were enough to find them all."""
        if not self._sights:
            return [(NOTHING, 0.0, 0)], True
        if priced not in self._finders:
            deadline = self._timetable.context.deadline
            self._finders[priced] = ProgrammeFinder(self._sights, self._weights, deadline, priced=priced)
        return self._finders[priced].between(arrival, free_until, nodes)

    def stop(self, check_in: int, check_out: int, stay: int, programme: int, *, priced: bool) -> Stop:
        return Stop(
            *self._timetable.sites[self._site],
            stay=int(self._hotels.stays.row[stay]) if self._hotels and stay != NOTHING else None,
            check_in=check_in,
            nights=check_out - check_in,
            attractions=() if programme == NOTHING else self._finders[priced].scheduled(programme),
        )


@dataclass(frozen=True)
class VisitOptions:
    """`pair` says which of the given pairs of legs each lies between."""

    pair: Ints
    gain: Floats
    price: Ints
    stay: Ints
    programme: Ints
    unfinished: Mask
    """By pair: whether more options may exist."""


def options_between(
    timetable: Timetable,
    visits: list[VisitPlanner],
    weights: Weights,
    arrivals: Ints,
    departures: Ints,
    nodes: int,
    *,
    priced: bool,
) -> VisitOptions:
    legs, pair = timetable.legs, np.arange(len(arrivals))
    visit, nights = legs.target[arrivals], legs.begin_day[departures] - legs.check_in[arrivals]
    stay = programme = np.full(len(pair), NOTHING)
    daytime = quality.daytime_until(legs.begin_wall[departures]) - quality.daytime_until(legs.end_wall[arrivals])
    gain, price = quality.gain(quality.of_visits(nights, daytime), weights), np.zeros_like(pair)
    unfinished = np.zeros(len(pair), dtype=bool)
    if timetable.hotels:
        keys = [visit, legs.check_in[arrivals], nights]
        keys += [legs.end[arrivals], legs.begin[departures]] if timetable.gaps.limits_hotel_wait else []
        pair, stay, stay_gain, price, _ = _for_each(
            keys, lambda at, *key: (visits[at].stays(*key, priced=priced), True)
        )
        gain, programme = gain[pair] + stay_gain, programme[pair]
    if timetable.sights:
        keys = [visit[pair], legs.end[arrivals[pair]], legs.free_until[departures[pair]]]
        row, programme, more_gain, more_price, complete = _for_each(
            keys, lambda at, arrival, until: visits[at].programmes(arrival, until, nodes, priced=priced)
        )
        unfinished[pair[~complete]] = True
        pair, stay, gain, price = pair[row], stay[row], gain[row] + more_gain, price[row] + more_price
    return VisitOptions(pair, gain, price, stay, programme, unfinished)


def _for_each(keys: list[Ints], find: Callable[..., tuple[Options, bool]]) -> tuple[Ints, Ints, Floats, Ints, Mask]:
    """Asks once for each distinct key. Gives each option's row, number, gain and price, and the complete rows."""
    group, sample = groups(*keys)
    found = [find(*key) for key in zip(*(key[sample].tolist() for key in keys), strict=True)]
    counts = np.array([len(options) for options, _ in found], dtype=np.int64)
    flat = np.array([option for options, _ in found for option in options], dtype="i8,f8,i8")
    row, option = spread((np.cumsum(counts) - counts)[group], counts[group])
    complete = np.array([complete for _, complete in found], dtype=bool)[group]
    return row, flat["f0"][option], flat["f1"][option], flat["f2"][option], complete

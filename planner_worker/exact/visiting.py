"""The real stays and attractions between given legs, worked out only where the search gets to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planner_worker.answer import Stop
from planner_worker.deadline import Deadline
from planner_worker.exact.legs import NO_TICKET
from planner_worker.exact.network import Network
from planner_worker.exact.programmes import Programme, ProgrammeFinder
from schemas.arrays import Floats, Ints, Mask
from schemas.ranking import groups, spread

NOTHING = -1


@dataclass(frozen=True)
class Ways:
    """Ways to spend visits. `pair` says which of the given pairs of legs each belongs to."""

    pair: Ints
    gain: Floats
    price: Ints
    stay: Ints
    programme: Ints


class Visiting:
    """Gives the best way for each pair of legs, or with `priced` each that is better than all cheaper ones."""

    def __init__(self, network: Network, deadline: Deadline, *, priced: bool) -> None:
        self._network, self._timetable, self._deadline, self._priced = network, network.timetable, deadline, priced
        self._finders = {
            visit: ProgrammeFinder(sights, network.weights, priced=priced)
            for visit, sights in network.timetable.sights.items()
        }
        self._stays: dict[tuple[int, ...], list[int]] = {}
        self._programmes: list[Programme] = []
        self._numbers: dict[Programme, int] = {}

    def ways(self, arrivals: Ints, departures: Ints, effort: int) -> tuple[Ways, Mask]:
        """The ways, and the pairs for which `effort` was too little to find them all."""
        legs = self._timetable.legs
        visit = legs.target[arrivals]
        nights = legs.begin_day[departures] - legs.check_in[arrivals]
        unfinished = np.zeros(len(arrivals), dtype=bool)
        pair = np.arange(len(arrivals))
        stay = programme = np.full(len(pair), NOTHING)
        gain, price = self._network.weights.nights * nights, np.zeros_like(pair)

        if self._timetable.hotels:
            keys = [visit, legs.check_in[arrivals], nights]
            if self._timetable.trip.query.gaps.hotel_wait is not None:
                keys += [legs.end[arrivals], legs.begin[departures]]
            pair, stay, stay_gain, price = _options(keys, lambda _, key: self._stay_options(key))
            gain, programme = gain[pair] + stay_gain, programme[pair]
        if self._finders:
            keys = [visit[pair], legs.end[arrivals[pair]], legs.free_until[departures[pair]]]
            tired: list[Ints] = []
            way, programme, more_gain, more_price = _options(
                keys, lambda rows, key: self._programme_options(rows, key, effort, tired)
            )
            for rows in tired:
                unfinished[pair[rows]] = True
            pair, stay, gain, price = pair[way], stay[way], gain[way] + more_gain, price[way] + more_price
        return Ways(pair, gain.astype(np.float64), price, stay, programme), unfinished

    def stop(self, arrival: int, departure: int, stay: int, programme: int) -> Stop:
        legs = self._timetable.legs
        visit, ticket, check_in = int(legs.target[arrival]), int(legs.ticket[arrival]), int(legs.check_in[arrival])
        return Stop(
            visit=visit,
            ticket=None if ticket == NO_TICKET else ticket,
            stay=None if stay == NOTHING else int(self._timetable.hotels[visit].stays.row[stay]),
            check_in=check_in,
            nights=int(legs.begin_day[departure]) - check_in,
            outings=() if programme == NOTHING else self._finders[visit].outings(self._programmes[programme]),
        )

    def _stay_options(self, key: tuple[int, ...]) -> "Options":
        visit, check_in, nights, arrival, departure = (*key, 0, 0)[:5]
        hotels = self._timetable.hotels.get(visit)
        if not hotels or not nights:
            return [(NOTHING, 0.0, 0)]
        gain = self._network.stay_gain[visit]
        if key not in self._stays:
            self._deadline.check()
            self._stays[key] = hotels.choices(check_in, nights, arrival, departure, gain, priced=self._priced).tolist()
        return [(stay, gain[stay], hotels.stays.price[stay]) for stay in self._stays[key]]

    def _programme_options(self, rows: Ints, key: tuple[int, ...], effort: int, tired: list[Ints]) -> "Options":
        visit, arrival, free_until = key
        if visit not in self._finders:
            return [(NOTHING, 0.0, 0)]
        programmes = self._finders[visit].between(arrival, free_until, effort, self._deadline)
        if not programmes.complete:
            tired.append(rows)
        for programme in programmes.found:
            if programme not in self._numbers:
                self._numbers[programme] = len(self._programmes)
                self._programmes.append(programme)
        return [(self._numbers[programme], programme.gain, programme.price) for programme in programmes.found]


Options = list[tuple[int, float, int]]


def _options(keys: list[Ints], find: Callable[[Ints, tuple[int, ...]], Options]) -> tuple[Ints, Ints, Floats, Ints]:
    """Asks once for each distinct key. For each option of each row: the row, its number, gain and price."""
    group, sample = groups(*keys)
    order = np.argsort(group, kind="stable")
    cuts = np.searchsorted(group[order], np.arange(len(sample) + 1)).tolist()
    distinct = zip(*(key[sample].tolist() for key in keys), strict=True)
    found = [find(order[cuts[index] : cuts[index + 1]], key) for index, key in enumerate(distinct)]
    counts = np.array([len(options) for options in found], dtype=np.int64)
    flat = np.array([option for options in found for option in options], dtype="i8,f8,i8")
    row, option = spread((np.cumsum(counts) - counts)[group], counts[group])
    return row, flat["f0"][option], flat["f1"][option], flat["f2"][option]

"""Joins the trips between which a traveller stays seated: those of one block, and those linked in transfers.txt."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adapters.providers.gtfs.calendars import Calendars, Days
from adapters.providers.gtfs.feed import NO
from adapters.providers.gtfs.stop_times import Calls, copied, trip_starts
from adapters.providers.gtfs.stops import Stops
from adapters.providers.gtfs.transfers import (
    FORBIDDEN,
    FROM_STOP,
    FROM_TRIP,
    KIND,
    NOT_SEATED,
    SEATED,
    TO_STOP,
    TO_TRIP,
)
from schemas.arrays import Ints
from schemas.clock import DAY, HOUR

_LONGEST_STAND = HOUR
"""A block only says that the vehicle is the same. One that stands for longer is emptied."""
_LONGEST_LINKED_STAND = 12 * HOUR
_MOST_BRANCHES = 64


class Vehicle(NamedTuple):
    """What a row of trips.txt says of how it runs."""

    type: int
    zone: int
    service: int
    block: str


class _Link(NamedTuple):
    before: int
    after: int
    days_later: int
    days: Days
    """Service days of the trip before."""


_Path = tuple[tuple[int, int], ...]
"""Trips, each with the number of service days since the first."""


def joined(
    calls: Calls, vehicles: list[Vehicle], rules: Ints, stops: Stops, calendars: Calendars
) -> tuple[Calls, list[int]]:
    """The calls, and each trip's service. A trip that goes on differently by the day becomes one for each way."""
    trips = _Trips(calls, vehicles, stops, calendars)
    links = trips.links(rules)
    linked = {trip for link in links for trip in link[:2]}
    paths: list[tuple[_Path, int]]
    paths = [(((trip, 0),), one.service) for trip, one in enumerate(trips.vehicle) if trip not in linked]
    paths += [
        (path, calendars.service_on(days))
        for path, days in _paths(
            links, {trip: trips.days(trip) for trip in sorted(linked, key=trips.leaves.__getitem__)}
        )
    ]
    whole, trip, later = np.array([(at, *part) for at, (path, _) in enumerate(paths) for part in path]).T
    calls = copied(calls, trips.starts, trip, later * DAY)
    junctions = trip_starts(calls)[1:-1][np.diff(whole) == 0]
    calls["boards"][junctions - 1] = calls["alights"][junctions] = NO
    calls["trip"] = whole[calls["trip"]]
    return calls, [service for _, service in paths]


class _Trips:
    def __init__(self, calls: Calls, vehicles: list[Vehicle], stops: Stops, calendars: Calendars) -> None:
        self.starts, self._stops, self._calendars = trip_starts(calls), stops, calendars
        self._station = stops.station_of[calls["stop"]]
        first, last = calls[self.starts[:-1]], calls[self.starts[1:] - 1]
        self._row, self.leaves, self._arrives = (
            first["row"].tolist(),
            first["departs"].tolist(),
            last["arrives"].tolist(),
        )
        self._begins, self._ends = stops.station_of[first["stop"]], stops.station_of[last["stop"]]
        self.vehicle = [vehicles[row] for row in self._row]

    def days(self, trip: int) -> Days:
        return self._calendars.days(self.vehicle[trip].service)

    def links(self, rules: Ints) -> list[_Link]:
        """Where transfers.txt and the blocks differ, transfers.txt holds."""
        stated = list(self._stated(rules[rules[:, KIND] == SEATED]))
        barred = set(
            map(tuple, rules[np.isin(rules[:, KIND], (NOT_SEATED, FORBIDDEN))][:, [FROM_TRIP, TO_TRIP]].tolist())
        )
        goes_on, is_joined = defaultdict[int, Days](int), defaultdict[int, Days](int)
        for link in stated:
            goes_on[link.before] |= link.days
            is_joined[link.after] |= link.days << link.days_later
        blocks = defaultdict[str, list[int]](list)
        for trip, vehicle in enumerate(self.vehicle):
            blocks[vehicle.block].append(trip)
        following = [link for block, trips in blocks.items() if block for link in self._in_block(trips)]
        before, after = np.array([link[:2] for link in following], dtype=np.int64).reshape(-1, 2).T
        implied = [
            link._replace(days=link.days & ~goes_on[link.before] & ~(is_joined[link.after] >> link.days_later))
            for link, close in zip(
                following, self._stops.are_close(self._ends[before], self._begins[after]), strict=True
            )
            if close and not self._turns_back(link)
        ]
        return [
            link
            for link in dict.fromkeys(stated + implied)
            if link.days
            and (self._row[link.before], self._row[link.after]) not in barred
            and self.vehicle[link.before][:2] == self.vehicle[link.after][:2]
        ]

    def _stated(self, rules: Ints) -> Iterator[_Link]:
        """Those from the end of a trip to the start of another. The search treats any other as a change."""
        of_row = defaultdict(list)
        for trip, row in enumerate(self._row):
            of_row[row].append(trip)
        for rule in rules.tolist():
            here, there = self._stops.station_of[[rule[FROM_STOP], rule[TO_STOP]]]
            for before in of_row[rule[FROM_TRIP]]:
                arrives = self._arrives[before]
                later = {after: max(0, -((self.leaves[after] - arrives) // DAY)) for after in of_row[rule[TO_TRIP]]}
                stand, after = min((self.leaves[after] + days * DAY - arrives, after) for after, days in later.items())
                if stand <= _LONGEST_LINKED_STAND and (self._ends[before], self._begins[after]) == (here, there):
                    yield _Link(before, after, later[after], self.days(before) & self.days(after) >> later[after])

    def _in_block(self, trips: list[int]) -> list[_Link]:
        """From each trip to the next that runs on the same day. Trips that overlap are not one vehicle after all."""
        turns = sorted((self.leaves[trip] + later * DAY, later, trip) for trip in trips for later in (0, 1))
        links, overlaps = [], defaultdict[int, Days](int)
        for at, (_, tomorrow, before) in enumerate(turns):
            days = 0 if tomorrow else self.days(before)
            for leaves, later, after in map(turns.__getitem__, range(at + 1, len(turns))):
                if not days or leaves > self._arrives[before] + _LONGEST_STAND:
                    break
                both = days & self.days(after) >> later
                if leaves >= self._arrives[before]:
                    links.append(_Link(before, after, later, both))
                elif later:
                    continue
                else:
                    overlaps[after] |= both
                days &= ~both
        return [
            link._replace(days=link.days & ~overlaps[link.before] & ~(overlaps[link.after] >> link.days_later))
            for link in links
            if link.days
        ]

    def _turns_back(self, link: _Link) -> bool:
        out, back = (self._station[self.starts[trip] : self.starts[trip + 1]].tolist() for trip in link[:2])
        return out[0] != out[-1] and set(back) <= set(out)


def _paths(links: list[_Link], unseen: dict[int, Days]) -> Iterator[tuple[_Path, Days]]:
    """Each longest run of linked trips, with the service days of its first."""
    onward, fed = defaultdict(list), defaultdict[int, Days](int)
    for link in links:
        onward[link.before].append(link)
        fed[link.after] |= link.days << link.days_later
    # Links that run in a circle have no first trip, so the second pass starts from whatever is left.
    for trip, skipped in [*((trip, fed[trip]) for trip in unseen), *((trip, 0) for trip in unseen)]:
        waiting: list[tuple[_Path, Days]] = [(((trip, 0),), unseen[trip] & ~skipped)]
        branches = 0
        while waiting:
            path, days = waiting.pop()
            last, later = path[-1]
            unseen[last] &= ~(days << later)
            ending = days
            if branches < _MOST_BRANCHES and all(last != earlier for earlier, _ in path[:-1]):
                for link in onward[last]:
                    if both := days & link.days >> later:
                        waiting.append(((*path, (link.after, later + link.days_later)), both))
                        ending &= ~both
            if ending:
                branches += 1
                yield path, ending

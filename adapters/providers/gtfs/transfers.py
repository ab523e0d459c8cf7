"""Where a change is possible and how long it takes, by transfers.txt and by distance."""

from functools import cached_property

import numpy as np

from adapters.providers.gtfs.feed import TYPES, Feed
from adapters.providers.gtfs.source import Source, whole
from adapters.providers.gtfs.stop_times import UNUSED, Calls, trip_starts
from adapters.providers.gtfs.stops import Stops
from schemas.arrays import Ints, Mask, first_of_runs, groups
from schemas.clock import DAY, HOUR, MINUTE

USUAL, TIMED, MINIMUM, FORBIDDEN, SEATED, NOT_SEATED = range(6)
FROM_STOP, TO_STOP, FROM_ROUTE, TO_ROUTE, FROM_TRIP, TO_TRIP, KIND, SECONDS = range(8)
"""The columns of a rule. Trips are rows of trips.txt."""
_ANY = -1
_NEVER = 1000 * DAY
_WALKING_SECONDS_PER_KM = 15 * MINUTE
_BEFORE_A_FLIGHT = HOUR


def read_rules(source: Source, stops: Stops, routes: dict[str, int], rows: dict[str, int], calls: Calls) -> Ints:
    """A trip stands in for its route, and a link between trips is at their ends unless it says otherwise."""
    starts = trip_starts(calls)
    first_stop, last_stop = (dict(calls[["row", "stop"]][at].tolist()) for at in (starts[:-1], starts[1:] - 1))

    def rule(kind_text: str, seconds: str, *names: str) -> list[int] | None:
        kind, tables = range(6).index(whole(kind_text) or 0), (stops.number, stops.number, routes, routes, rows, rows)
        if UNUSED in map(rows.get, names[-2:]):
            return None
        row = [table[name] if name else _ANY for name, table in zip(names, tables, strict=True)]
        for stop, route, trip, ends in (
            (FROM_STOP, FROM_ROUTE, FROM_TRIP, last_stop),
            (TO_STOP, TO_ROUTE, TO_TRIP, first_stop),
        ):
            if row[trip] != _ANY:
                row[route] = _ANY
            if kind in (SEATED, NOT_SEATED):
                end = ends[row[trip]]
                row[stop] = end if row[stop] == _ANY else row[stop]
        if not any(names) or not 0 <= float(seconds or 0) < _NEVER:
            raise ValueError(seconds)
        return [*row, kind, round(float(seconds)) if seconds else _ANY]

    optional = "min_transfer_time from_stop_id to_stop_id from_route_id to_route_id from_trip_id to_trip_id"
    rules = filter(None, source.rows("transfers.txt", rule, "transfer_type", optional))
    return np.array(list(rules), dtype=np.int64).reshape(-1, 8)


def walks(stops: Stops, calls: Calls, rules: Ints) -> Ints:
    named = rules[(rules[:, [FROM_STOP, TO_STOP]] != _ANY).all(axis=1) & (rules[:, KIND] != FORBIDDEN)]
    served = np.unique(stops.station_of[calls["stop"]])
    pairs = np.concatenate([stops.close_pairs(served), stops.station_of[named[:, [FROM_STOP, TO_STOP]]]])
    here, there = pairs[groups(*pairs.T)[1]].T
    seconds = np.nan_to_num(stops.km(here, there) * _WALKING_SECONDS_PER_KM).astype(np.int64)
    return np.stack([here, there, seconds, stops.are_close(here, there)], axis=1)


class Transfers:
    def __init__(self, feed: Feed, least: int, most: int) -> None:
        """A change takes from `least` to `most` seconds. The feed may ask for more, or vouch for less."""
        self._feed, self._least, self.most = feed, least, most

    def needed(self, alight: Ints, board: Ints, walk: Ints) -> tuple[Ints, Ints]:
        """For each change from a call to another, by a row of `walks`: the seconds that it needs, and its kind."""
        feed, rule = self._feed, self._rules_of(alight, board)
        kind, stated = self._outcomes[rule].T
        on_foot, close = feed.walks[walk, 2], feed.walks[walk, 3] == 1
        plane = TYPES.index("plane")
        usual = np.maximum(on_foot, _BEFORE_A_FLIGHT * ((feed.type[board] == plane) & (feed.type[alight] != plane)))
        seconds = np.maximum(self._least, np.where(stated == _ANY, usual, stated))
        seconds = np.where((kind == TIMED) | (kind == SEATED), np.maximum(stated, 0), seconds)
        return np.where((kind != FORBIDDEN) & (close | self._links[rule]), seconds, _NEVER), kind

    def _rules_of(self, alight: Ints, board: Ints) -> Ints:
        """The one that applies to each change, or -1."""
        found = np.full(len(alight), -1)
        for (here, there), sides, keys, rules in self._tables:
            key = _pair(sides, self._side(alight, *here), self._side(board, *there))
            at = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
            found = np.where(keys[at] == key, np.maximum(found, rules[at]), found)
        return found

    def _side(self, calls: Ints, place: int, vehicle: int) -> Ints:
        """What a rule must name to apply to these calls: nothing, a station or a stop; nothing, a route or a trip."""
        feed = self._feed
        where = (feed.station, feed.stop)[place - 1][calls] if place else np.full(len(calls), _ANY)
        which = _ANY if not vehicle else feed.row[calls] if vehicle == 2 else feed.row_route[feed.row[calls]]
        return (where + 1 << 32) + which + 1

    @cached_property
    def _ranked(self) -> tuple[Ints, Ints]:
        """The rules with the one that prevails last, and how closely each names its two places and two vehicles.

        The reference ranks by trips and then by routes. Beyond that, a stop beats its station, and the stricter wins.
        """
        rules, station_of = self._feed.rules, self._feed.station_of
        stop = rules[:, [FROM_STOP, TO_STOP]]
        places = np.where(stop == _ANY, 0, np.where(station_of[stop] == stop, 1, 2))
        routes, trips = rules[:, [FROM_ROUTE, TO_ROUTE]] != _ANY, rules[:, [FROM_TRIP, TO_TRIP]] != _ANY
        strictness = rules[:, SECONDS], rules[:, KIND] != TIMED, rules[:, KIND] == FORBIDDEN
        order = np.lexsort((*strictness, places.sum(axis=1), routes.sum(axis=1), trips.sum(axis=1)))
        return rules[order], np.concatenate([places, routes + 2 * trips], axis=1)[order]

    @cached_property
    def _outcomes(self) -> Ints:
        """The last row is for a change without a rule."""
        return np.append(self._ranked[0][:, [KIND, SECONDS]], [[USUAL, _ANY]], axis=0)

    @cached_property
    def _links(self) -> Mask:
        """Only a rule that names both stops allows a change between two that are not close."""
        return np.append((self._ranked[1][:, :2] > 0).all(axis=1), False)

    @cached_property
    def _tables(self) -> list[tuple[list[list[int]], Ints, Ints, Ints]]:
        """A sorted table for each way in which rules name their two sides."""
        rules, shapes = self._ranked
        which = np.maximum(rules[:, [FROM_ROUTE, TO_ROUTE]], rules[:, [FROM_TRIP, TO_TRIP]])
        named = (rules[:, [FROM_STOP, TO_STOP]] + 1 << 32) + which + 1
        tables = []
        for shape in np.unique(shapes, axis=0):
            alike = np.flatnonzero((shapes == shape).all(axis=1))
            sides = np.unique(named[alike])
            keys = _pair(sides, *named[alike].T)
            order = np.lexsort((-alike, keys))
            order = order[first_of_runs(keys[order])]
            tables.append((shape.reshape(2, 2).T.tolist(), sides, keys[order], alike[order]))
        return tables


def _pair(sides: Ints, here: Ints, there: Ints) -> Ints:
    """One number for two of the sides, or -1 if either is not among them."""
    one, other = (np.minimum(np.searchsorted(sides, side), len(sides) - 1) for side in (here, there))
    return np.where((sides[one] == here) & (sides[other] == there), one * len(sides) + other, -1)

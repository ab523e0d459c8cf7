"""The journeys between two cities that leave in a span of time: direct, or with one change."""

from typing import NamedTuple

import numpy as np

from adapters.providers.gtfs.ends import End
from adapters.providers.gtfs.feed import NO, Feed
from adapters.providers.gtfs.transfers import SEATED, Transfers
from schemas.arrays import Ints, Mask, first_of_runs, groups, spread, undominated
from schemas.clock import DAY


class Ride(NamedTuple):
    """From one call of a trip to a later one, on a service day whose times count from `zero`."""

    board: int
    alight: int
    zero: int
    stays_seated: bool = False
    """From the ride before."""


def journeys(
    feed: Feed, transfers: Transfers, origin: End, destination: End, start: int, stop: int
) -> list[list[Ride]]:
    search = _Search(feed, origin, destination)
    first_day, last_day = start // DAY - feed.longest_days - 1, stop // DAY + 1
    rides = search.first_rides(range(first_day, last_day + 1), start, stop)
    arrived = search.rank_to[rides[:, 1]] >= 0
    direct = rides[arrived]
    direct = direct[groups(*_times(feed, direct), *_kinds(feed, direct, direct))[1]]
    seconds = search.last_rides(range(first_day, last_day + feed.longest_days + transfers.most // DAY + 2), start)
    first, second, seated = _changes(feed, transfers, rides[~arrived], seconds)
    kept = _worth_the_change(feed, direct, first, second, seated)
    return [[Ride(*ride)] for ride in direct.tolist()] + [
        [Ride(*one), Ride._make([*other, stays])]
        for one, other, stays in zip(first[kept].tolist(), second[kept].tolist(), seated[kept].tolist(), strict=True)
    ]


class _Search:
    """No ride comes back to the origin once it has left, or goes on past the destination."""

    def __init__(self, feed: Feed, origin: End, destination: End) -> None:
        rank_from, rank_to = np.full(len(feed.lat), -1), np.full(len(feed.lat), -1)
        rank_from[origin.stations] = np.arange(len(origin.stations))
        rank_to[destination.stations] = np.arange(len(destination.stations))
        # A station between two close cities belongs to the one that needs it more.
        shared = (rank_from >= 0) & (rank_to >= 0)
        rank_from[shared & (rank_from >= rank_to)] = -1
        rank_to[shared & (rank_from >= 0)] = -1
        self._feed, self.rank_from, self.rank_to = feed, rank_from[feed.station], rank_to[feed.station]
        self._at_origin = np.flatnonzero(self.rank_from >= 0)
        self._arrivals = np.flatnonzero((self.rank_to >= 0) & (feed.alights != NO))
        self._out_of_origin = np.flatnonzero((~origin.around | (rank_to >= 0))[feed.station])
        self._out_of_destination = np.flatnonzero((~destination.around | (rank_from >= 0))[feed.station])

    def first_rides(self, days: range, start: int, stop: int) -> Ints:
        """From the origin to the destination, or to anywhere on the way."""
        feed = self._feed
        board = self._at_origin[feed.boards[self._at_origin] != NO]
        arrival = self._next(self._arrivals, board)
        limit = np.minimum.reduce(
            [
                feed.trip_starts[feed.trip[board] + 1],
                self._next(self._at_origin, self._next(self._out_of_origin, board)),
                self._next(self._out_of_destination, arrival),
                self._next_at_the_same_station(board),
            ]
        )
        at, zero = _runs(feed, board, days)
        # A train may leave a lesser station today and the main one after midnight, so the day is checked last.
        leaves = zero + feed.departs[board[at]]
        near = (leaves >= start - DAY // 8) & (leaves < stop + DAY // 8)
        at, zero = at[near], zero[near]
        run, alight = spread(board[at] + 1, limit[at] - board[at] - 1)
        board, arrival, zero = board[at[run]], arrival[at[run]], zero[run]
        usable = (feed.alights[alight] != NO) & (feed.arrives[alight] > feed.departs[board])
        usable &= (self.rank_to[alight] >= 0) | ((self.rank_from[alight] < 0) & (alight < arrival))
        rides = np.stack([board, alight, zero], axis=1)[usable]

        # Of the ways to take one train to one place, the one between the main stations counts, and then the shortest.
        board, alight, zero = rides.T
        board, alight, zero = (rides := rides[_best((zero, alight), self.rank_from[board], -board)]).T
        place = np.where(self.rank_to[alight] >= 0, -1, alight)
        rides = rides[_best((zero, board, place), self.rank_to[alight], alight)]
        leaves = _times(feed, rides)[0]
        return np.asarray(rides[(start <= leaves) & (leaves < stop)])

    def last_rides(self, days: range, start: int) -> Ints:
        """From anywhere else to the destination."""
        feed = self._feed
        at, zero = _runs(feed, self._arrivals, days)
        alight = self._arrivals[np.unique(at[zero + feed.arrives[self._arrivals[at]] > start])]
        first = np.maximum.reduce(
            [
                feed.trip_starts[feed.trip[alight]],
                _previous(self._at_origin, alight) + 1,
                _previous(self._arrivals, _previous(self._out_of_destination, alight)) + 1,
            ]
        )
        run, board = spread(first, alight - first)
        alight = alight[run]
        usable = (feed.boards[board] != NO) & (self.rank_to[board] < 0) & (feed.departs[board] < feed.arrives[alight])
        board, alight = board[usable], alight[usable]
        best = _best((board,), self.rank_to[alight], alight)
        at, zero = _runs(feed, board[best], days)
        rides = np.stack([board[best[at]], alight[best[at]], zero], axis=1)
        return np.asarray(rides[_times(feed, rides)[0] > start])

    def _next(self, among: Ints, calls: Ints) -> Ints:
        return np.append(among, len(self._feed.trip))[np.searchsorted(among, calls, side="right")]

    def _next_at_the_same_station(self, calls: Ints) -> Ints:
        station, following = self._feed.station[calls], np.full(len(calls), len(self._feed.trip))
        order = np.argsort(station, kind="stable")
        again = np.flatnonzero(~first_of_runs(station[order]))
        following[order[again - 1]] = calls[order[again]]
        return following


def _previous(among: Ints, calls: Ints) -> Ints:
    return np.append(among, -1)[np.searchsorted(among, calls) - 1]


def _best(keys: tuple[Ints, ...], *costs: Ints) -> Ints:
    """Of the rows with the same keys, the one with the lowest costs."""
    order = np.lexsort((*costs[::-1], *keys))
    return order[first_of_runs(*(key[order] for key in keys))]


def _runs(feed: Feed, calls: Ints, days: range) -> tuple[Ints, Ints]:
    """For each day on which one of the calls is made: its index among them, and the day's zero hour."""
    trip = feed.trip[calls]
    service = feed.trip_service[trip]
    day, at = np.nonzero(np.array([feed.running(day)[service] for day in days]))
    return at, np.array([feed.zero_hours(day) for day in days])[day, feed.trip_zone[trip[at]]]


def _times(feed: Feed, rides: Ints) -> tuple[Ints, Ints]:
    return rides[:, 2] + feed.departs[rides[:, 0]], rides[:, 2] + feed.arrives[rides[:, 1]]


def _kinds(feed: Feed, firsts: Ints, lasts: Ints) -> list[Ints]:
    """Journeys that differ in these may differ in price, or in the filters that they pass."""
    ends = firsts[:, 0], lasts[:, 1]
    return [feed.row_route[feed.row[calls]] if feed.words["fares"] else feed.type[calls] for calls in ends]


def _changes(feed: Feed, transfers: Transfers, firsts: Ints, seconds: Ints) -> tuple[Ints, Ints, Mask]:
    """The pairs of rides that connect, and whether the traveller stays seated."""
    leaves, arrives = _times(feed, seconds)[0], _times(feed, firsts)[1]
    leaving = (feed.station[seconds[:, 0]] << 36) + leaves
    order = np.argsort(leaving)
    low, high = np.searchsorted(feed.walks[:, 0], feed.station[firsts[:, 1]] + np.array([[0], [1]]))
    ride, walk = spread(low, high - low)
    arriving = (feed.walks[walk, 1] << 36) + arrives[ride]
    low, high = np.searchsorted(leaving[order], [arriving, arriving + transfers.most + 1])
    way, other = spread(low, high - low)
    one, other = ride[way], order[other]
    alight, board = firsts[one, 1], seconds[other, 0]
    needed, kind = transfers.needed(alight, board, walk[way])
    possible = leaves[other] - arrives[one] >= needed
    possible &= (feed.trip[alight] != feed.trip[board]) | (firsts[one, 2] != seconds[other, 2])
    return firsts[one[possible]], seconds[other[possible]], kind[possible] == SEATED


def _worth_the_change(feed: Feed, direct: Ints, first: Ints, second: Ints, seated: Mask) -> Ints:
    """Those that no like journey beats by leaving no earlier and arriving no later. A roomy change wins."""
    order = np.lexsort((_times(feed, first)[1] - _times(feed, second)[0], ~seated))
    firsts, lasts = np.concatenate([direct, first[order]]), np.concatenate([direct, second[order]])
    kept = undominated(_kinds(feed, firsts, lasts), _times(feed, lasts)[1], _times(feed, firsts)[0].astype(np.float64))
    # To stay seated is to travel direct, which a quicker journey with a change does not replace.
    return np.union1d(order[kept[kept >= len(direct)] - len(direct)], np.flatnonzero(seated))

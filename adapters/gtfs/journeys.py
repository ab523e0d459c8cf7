"""The journeys between two cities that leave in a span of time: direct, or with one change."""

from typing import NamedTuple

import numpy as np

from adapters.gtfs.feed import NO, Feed
from schemas.arrays import Ints, first_of_runs, groups, spread, undominated
from schemas.clock import DAY


class Ride(NamedTuple):
    """From one call of a trip to a later one, on a service day whose times count from `zero`."""

    board: int
    alight: int
    zero: int


class _Runs(NamedTuple):
    """Calls on given days."""

    call: Ints
    zero: Ints


def journeys(
    feed: Feed, origins: list[int], destinations: list[int], start: int, stop: int, change: range
) -> list[list[Ride]]:
    """Stations are listed with the main one first. `change` has the seconds that a change may take."""
    rank_from, rank_to = np.full(len(feed.lat), -1), np.full(len(feed.lat), -1)
    rank_from[origins], rank_to[destinations] = np.arange(len(origins)), np.arange(len(destinations))
    # A station between two close cities belongs to the one that needs it more.
    shared = (rank_from >= 0) & (rank_to >= 0)
    rank_from[shared & (rank_from >= rank_to)] = -1
    rank_to[shared & (rank_from >= 0)] = -1
    rank_from, rank_to = rank_from[feed.station], rank_to[feed.station]
    first_day, last_day = start // DAY - feed.longest_days - 1, stop // DAY + 1
    boardings = _runs(feed, np.flatnonzero((rank_from >= 0) & (feed.boards != NO)), range(first_day, last_day + 1))
    leaves = boardings.zero + feed.departs[boardings.call]
    # A train may leave a lesser station today and the main one after midnight, so the day is checked last.
    near = (leaves >= start - DAY // 8) & (leaves < stop + DAY // 8)
    board, zero = boardings.call[near], boardings.zero[near]
    run, alight = spread(board + 1, feed.trip_starts[feed.trip[board] + 1] - board - 1)
    usable = (feed.alights[alight] != NO) & (feed.arrives[alight] > feed.departs[board[run]])
    board, alight, zero = board[run[usable]], alight[usable], zero[run[usable]]

    # Of the ways to take one train to one place, the one between the main stations counts, and then the shortest.
    place = np.where(rank_to[alight] >= 0, -1, feed.station[alight])
    order = np.lexsort(
        (feed.arrives[alight] - feed.departs[board], rank_to[alight], rank_from[board], place, zero, feed.trip[board])
    )
    order = order[first_of_runs(feed.trip[board][order], zero[order], place[order])]
    leaves = (zero + feed.departs[board])[order]
    rides = np.stack([board, alight, zero], axis=1)[order[(start <= leaves) & (leaves < stop)]]
    arrived = rank_to[rides[:, 1]] >= 0
    direct = rides[arrived]
    trips = feed.trip[direct[:, 0]]
    direct = direct[groups(*_times(feed, direct), feed.trip_type[trips], feed.trip_route[trips])[1]]

    firsts = rides[~arrived & (rank_from[rides[:, 1]] < 0)]
    later_days = range(first_day, last_day + feed.longest_days + change.stop // DAY + 2)
    first, second = _changes(feed, firsts, _last_rides(feed, rank_to, later_days, start), change)
    kept = _worth_the_change(feed, direct, first, second)
    return [[Ride(*ride)] for ride in direct.tolist()] + [
        [Ride(*one), Ride(*other)] for one, other in zip(first[kept].tolist(), second[kept].tolist(), strict=True)
    ]


def _runs(feed: Feed, calls: Ints, days: range) -> _Runs:
    service = feed.trip_service[feed.trip[calls]]
    day, call = np.nonzero(np.array([feed.running(day)[service] for day in days]))
    return _Runs(calls[call], np.array([feed.zero_hour(day) for day in days])[day])


def _times(feed: Feed, rides: Ints) -> tuple[Ints, Ints]:
    return rides[:, 2] + feed.departs[rides[:, 0]], rides[:, 2] + feed.arrives[rides[:, 1]]


def _last_rides(feed: Feed, rank_to: Ints, days: range, start: int) -> Ints:
    """From anywhere to the destination."""
    calls = np.flatnonzero((rank_to >= 0) & (feed.alights != NO))
    calls = calls[calls > feed.trip_starts[feed.trip[calls]]]
    calls = calls[np.lexsort((rank_to[calls], feed.trip[calls]))]
    alight, zero = _runs(feed, calls[first_of_runs(feed.trip[calls])], days)
    ahead = zero + feed.arrives[alight] > start
    alight, zero = alight[ahead], zero[ahead]
    run, board = spread(feed.trip_starts[feed.trip[alight]], alight - feed.trip_starts[feed.trip[alight]])
    usable = (feed.boards[board] != NO) & (rank_to[board] < 0) & (feed.departs[board] < feed.arrives[alight[run]])
    return np.asarray(np.stack([board, alight[run], zero[run]], axis=1)[usable])


def _changes(feed: Feed, firsts: Ints, seconds: Ints, change: range) -> tuple[Ints, Ints]:
    leaving = (feed.station[seconds[:, 0]] << 36) + _times(feed, seconds)[0]
    order = np.argsort(leaving)
    station = feed.station[firsts[:, 1]]
    arriving = (station << 36) + _times(feed, firsts)[1]
    low = np.searchsorted(leaving[order], arriving + np.maximum(change.start, feed.change_seconds[station]))
    one, other = spread(low, np.maximum(0, np.searchsorted(leaving[order], arriving + change.stop) - low))
    first, second = firsts[one], seconds[order[other]]
    other_train = (feed.trip[first[:, 0]] != feed.trip[second[:, 0]]) | (first[:, 2] != second[:, 2])
    return first[other_train], second[other_train]


def _worth_the_change(feed: Feed, direct: Ints, first: Ints, second: Ints) -> Ints:
    """Those that no like journey beats by leaving no earlier and arriving no later. A roomy change wins."""
    order = np.argsort(_times(feed, first)[1] - _times(feed, second)[0], kind="stable")
    firsts, lasts = np.concatenate([direct, first[order]]), np.concatenate([direct, second[order]])
    kind = np.maximum(feed.trip_type[feed.trip[firsts[:, 0]]], feed.trip_type[feed.trip[lasts[:, 0]]])
    kept = undominated(
        [kind, *(feed.trip_route[feed.trip[rides[:, 0]]] for rides in (firsts, lasts))],
        _times(feed, lasts)[1],
        _times(feed, firsts)[0].astype(np.float64),
    )
    return order[kept[kept >= len(direct)] - len(direct)]

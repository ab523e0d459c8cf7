"""The calls of each trip, from stop_times.txt and frequencies.txt."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adapters.providers.gtfs.feed import NO, ON_REQUEST, YES
from adapters.providers.gtfs.source import Source, whole
from adapters.providers.gtfs.stops import Stops
from schemas.arrays import Ints, first_of_runs, spread
from schemas.clock import DAY, HOUR, MINUTE
from schemas.text import counted

Calls = NDArray[Any]
CALL = [(name, "i8") for name in ("trip", "row", "stop", "arrives", "departs", "boards", "alights")]
CALL += [("is_rough", "?")]
UNUSED = -1
"""In place of the number of a trip by a kind of transport that is not offered."""

_BOARDING = {None: YES, 0: YES, 1: NO, 2: ON_REQUEST, 3: ON_REQUEST}
_UNTIMED = -1
_SLIP = 2 * HOUR
"""A time that falls back by no more than this is a mistake, and not one on the next day."""
_LONG_RUN = 6 * HOUR
"""A call at 00:00:00 that follows the one before by no more than this is taken to be at midnight."""


@cache
def _seconds(text: str) -> int:
    hours, minutes, seconds = map(int, [*text.split(":"), "0"][:3])
    if not (0 <= hours < 24 * 30 and 0 <= minutes < 60 and 0 <= seconds < 60) or not text[-1].isdigit():
        raise ValueError(text)
    return hours * 3600 + minutes * 60 + seconds


def trip_starts(calls: Calls) -> Ints:
    """The first call of each trip, and then the number of calls."""
    return np.append(np.flatnonzero(first_of_runs(calls["trip"])), len(calls))


def read_calls(source: Source, rows: dict[str, int], stops: Stops) -> Calls:
    on_demand = set()

    def call(trip: str, stop: str, sequence: str, arrives: str, departs: str, *more: str) -> tuple[Any, ...] | None:
        pickup, drop_off, timepoint, along, window = more
        if (row := rows[trip]) == UNUSED:
            return None
        times = _UNTIMED, _UNTIMED
        if arrives or departs:
            times = _seconds(arrives or departs), _seconds(departs or arrives)
        elif window:
            on_demand.add(row)
            return None
        rules = _BOARDING[whole(pickup)], _BOARDING[whole(drop_off)], timepoint in ("0", "0.0")
        return row, row, stops.number[stop], *times, *rules, int(sequence) % 2**62, _distance(along)

    read = source.rows(
        "stop_times.txt",
        call,
        "trip_id stop_id stop_sequence",
        "arrival_time departure_time pickup_type drop_off_type timepoint shape_dist_traveled "
        "start_pickup_drop_off_window",
    )
    calls: Calls = np.fromiter(filter(None, read), dtype=[*CALL, ("sequence", "i8"), ("along", "f8")])
    calls = calls[np.lexsort((calls["departs"], calls["sequence"], calls["trip"]))]
    _clear_placeholders(calls)
    if on_demand:
        source.warn(f"the on-demand stops of {counted(len(on_demand), 'trip')} have no times, and are not used.")
    if slips := _put_in_order(calls):
        source.warn(f"the times of {counted(slips, 'trip')} run backwards, and are marked as approximate.")
    timed = _interpolated(calls, stops)
    source.skipped += len(calls) - len(timed)
    return timed[[name for name, _ in CALL]].astype(CALL)


def _distance(text: str) -> float:
    try:
        return float(text) if text else np.nan
    except ValueError:
        return np.nan


def _clear_placeholders(calls: Calls) -> None:
    """Some feeds write 00:00:00 for a stop without times. It is one if the times on either side of it are in order."""
    trip, arrives, departs = calls["trip"], calls["arrives"], calls["departs"]
    zero, timed = np.flatnonzero((arrives == 0) & (departs == 0)), np.flatnonzero(departs > 0)
    place = np.searchsorted(timed, zero)
    inside = (place > 0) & (place < len(timed))
    before, after = timed[place[inside] - 1], timed[place[inside]]
    in_order = (trip[before] == trip[after]) & (departs[before] < arrives[after]) & (arrives[after] < DAY)
    unset = zero[inside][in_order & (departs[before] < DAY - _LONG_RUN)]
    calls["arrives"][unset] = calls["departs"][unset] = _UNTIMED


def _put_in_order(calls: Calls) -> int:
    """Moves times that have passed midnight to the next day. Gives the number of trips with other faults of order."""
    timed = np.flatnonzero(calls["arrives"] != _UNTIMED)
    times, trip = np.stack([calls["arrives"][timed], calls["departs"][timed]], axis=1).ravel(), calls["trip"][timed]
    trip, slips = trip.repeat(2), set()
    for one in np.unique(trip[1:][(np.diff(times) < 0) & (np.diff(trip) == 0)]).tolist():
        first, stop = np.searchsorted(trip, [one, one + 1])
        days = 0
        for at in range(first + 1, stop):
            time = times[at] + days * DAY * (times[at] < DAY)
            while time < times[at - 1] - _SLIP:
                time, days = time + DAY, days + 1
                # So long between two stops, or a day since the start, may as well be a typing error.
                if time - times[at - 1] > 18 * HOUR or (days == 1 and time - times[first + 1] >= DAY):
                    slips.add(one)
                    calls["is_rough"][timed[at // 2 : stop // 2]] = True
            if time < times[at - 1]:
                slips.add(one)
                calls["is_rough"][timed[[(at - 1) // 2, at // 2]]] = True
            times[at] = max(time, times[at - 1])
    calls["arrives"][timed], calls["departs"][timed] = times[::2], times[1::2]
    return len(slips)


def _interpolated(calls: Calls, stops: Stops) -> Calls:
    """By the distance along the shape, or else as the crow flies, or else by the count of stops.

    A call without a timed one on either side is left out.
    """
    trip, untimed = calls["trip"], calls["arrives"] == _UNTIMED
    timed, at = np.flatnonzero(~untimed), np.flatnonzero(untimed)
    if not len(timed) or not len(at):
        return np.asarray(calls[timed])
    after = np.searchsorted(timed, at)
    before, after = timed[np.maximum(after - 1, 0)], timed[np.minimum(after, len(timed) - 1)]
    between = (before < at) & (at < after) & (trip[before] == trip[after])
    before, at, after = before[between], at[between], after[between]
    share = (at - before) / (after - before)
    for steps in (stops.km(calls["stop"][:-1], calls["stop"][1:]), np.diff(calls["along"])):
        sound = (steps >= 0) & (steps < 1e9)
        way, gaps = (np.append(0, np.cumsum(values)) for values in (np.where(sound, steps, 0), ~sound))
        known = (gaps[before] == gaps[after]) & (way[before] < way[after])
        np.divide(way[at] - way[before], way[after] - way[before], out=share, where=known)
    leaves, arrives = calls["departs"][before], calls["arrives"][after]
    time = np.clip(np.round((leaves + share * (arrives - leaves)) / MINUTE) * MINUTE, leaves, arrives)
    calls["arrives"][at] = calls["departs"][at] = time
    calls["is_rough"][at] = True
    return np.asarray(calls[calls["arrives"] != _UNTIMED])


def with_frequencies(source: Source, rows: dict[str, int], calls: Calls) -> Calls:
    """A trip for each repetition, in place of the pattern."""
    repeats = defaultdict[int, list[tuple[int, bool]]](list)

    def frequency(trip: str, first: str, last: str, headway: str, exact: str) -> None:
        start, stop = _seconds(first), _seconds(last)
        if int(headway) <= 0:
            raise ValueError(headway)
        times = range(start, stop + DAY * (stop < start) + (stop == start), max(MINUTE, int(headway)))
        repeats[rows[trip]] += [(time, whole(exact) != 1) for time in times]

    list(source.rows("frequencies.txt", frequency, "trip_id start_time end_time headway_secs", "exact_times"))
    starts = trip_starts(calls)
    leaves = calls["departs"][starts[:-1]]
    runs = [
        (pattern, *run)
        for pattern, row in enumerate(calls["row"][starts[:-1]].tolist())
        for run in repeats.get(row) or [(leaves[pattern], False)]
    ]
    pattern, start, rough = np.array(runs, dtype=np.int64).T
    repeated = copied(calls, starts, pattern, start - leaves[pattern])
    repeated["is_rough"] |= rough[repeated["trip"]] == 1
    return repeated


def copied(calls: Calls, starts: Ints, trips: Ints, later: Ints) -> Calls:
    """The calls of these trips, each some seconds later, and numbered anew."""
    trip, call = spread(starts[trips], np.diff(starts)[trips])
    copy = calls[call]
    copy["trip"] = trip
    copy["arrives"] += later[trip]
    copy["departs"] += later[trip]
    return copy

"""Time as whole numbers: an instant is seconds since 1970 in UTC, a day is days since 1970."""

from bisect import bisect_left
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from schemas.arrays import Ints

MINUTE = 60
HOUR = 3600
DAY = 86400
NOON = 12 * HOUR
CHECK_IN = 15 * HOUR
CHECK_OUT = 11 * HOUR

_EPOCH = datetime(1970, 1, 1)


def day_of(when: date) -> int:
    return when.toordinal() - _EPOCH.toordinal()


def date_of(day: int) -> date:
    return date.fromordinal(int(day) + _EPOCH.toordinal())


def weekday_of(days: Any) -> Any:
    """Monday is 0."""
    return (days + 3) % 7


def seconds_of(clock: time) -> int:
    return clock.hour * HOUR + clock.minute * MINUTE + clock.second


def wall_of(when: datetime) -> int:
    """What the clock shows, counted like an instant but in no zone."""
    return day_of(when) * DAY + seconds_of(when.time())


def instant_at(wall: int, zone: ZoneInfo) -> int:
    return int((_EPOCH + timedelta(seconds=int(wall))).replace(tzinfo=zone).timestamp())


def local(instant: int, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(int(instant), zone)


@lru_cache(maxsize=65536)
def _offset(instant: int, zone: ZoneInfo) -> int:
    return wall_of(local(instant, zone)) - instant


def _steady_offset(times: Ints, zone: ZoneInfo) -> int | None:
    """The zone's offset, if these times lie close together and the clocks do not change near them."""
    if not len(times) or (last := int(times.max()) // DAY) - (first := int(times.min()) // DAY) > 400:
        return None
    return _offset_throughout(first - 1, last + 2, zone)


@lru_cache(maxsize=4096)
def _offset_throughout(first_day: int, last_day: int, zone: ZoneInfo) -> int | None:
    offsets = {_offset(day * DAY, zone) for day in range(first_day, last_day + 1)}
    return offsets.pop() if len(offsets) == 1 else None


def walls_at(instants: Ints, zone: ZoneInfo) -> Ints:
    """What the zone's clocks show at each instant."""
    if (steady := _steady_offset(instants, zone)) is not None:
        return instants + steady
    # One look-up per day serves all of it, except on the days that the clocks change.
    days, day_index = np.unique(instants // DAY, return_inverse=True)
    at_start, at_end = (
        np.array([(_offset(day * DAY, zone), _offset(day * DAY + DAY, zone)) for day in days.tolist()], dtype=np.int64)
        .reshape(-1, 2)
        .T
    )
    offset = at_start[day_index]
    if (at_start != at_end).any():
        changing = (at_start != at_end)[day_index]
        offset[changing] = [_offset(instant, zone) for instant in instants[changing].tolist()]
    return instants + offset


def instants_at(walls: Ints, zone: ZoneInfo) -> Ints:
    """The instant at which the zone's clocks show each time; the first, where they show it twice."""
    if (steady := _steady_offset(walls, zone)) is not None:
        return walls - steady
    days, day_index = np.unique(walls // DAY, return_inverse=True)
    before, after = (
        np.array(
            [(_offset(day * DAY - DAY, zone), _offset(day * DAY + 2 * DAY, zone)) for day in days.tolist()],
            dtype=np.int64,
        )
        .reshape(-1, 2)
        .T
    )
    instants = walls - before[day_index]
    if (before != after).any():
        changing = (before != after)[day_index]
        instants[changing] = [instant_at(wall, zone) for wall in walls[changing].tolist()]
    return instants


def offset_spans(first: int, last: int, zone: ZoneInfo) -> list[tuple[int, int, int]]:
    """These instants, cut where the clocks change: the first and the last of each part, and its offset."""
    spans, since = [], int(first)
    for day in range(first // DAY, last // DAY + 1):
        if (offset := _offset(day * DAY, zone)) != _offset(day * DAY + DAY, zone):
            seconds = range(day * DAY, day * DAY + DAY + 1)
            change = seconds[bisect_left(seconds, True, key=lambda instant: _offset(instant, zone) != offset)]
            if since < change <= last:
                spans.append((since, change - 1, offset))
                since = change
    return [*spans, (since, int(last), _offset(since, zone))]

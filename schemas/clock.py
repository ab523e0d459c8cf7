"""Time as whole numbers: an instant is seconds since 1970 in UTC, a day is days since 1970."""

from datetime import date, datetime, time, timedelta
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


def seconds_of(clock: time) -> int:
    return clock.hour * HOUR + clock.minute * MINUTE + clock.second


def wall_of(when: datetime) -> int:
    """What the clock shows, counted like an instant but in no zone."""
    return day_of(when) * DAY + seconds_of(when.time())


def instant_at(wall: int, zone: ZoneInfo) -> int:
    return int((_EPOCH + timedelta(seconds=int(wall))).replace(tzinfo=zone).timestamp())


def local(instant: int, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(int(instant), zone)


def walls_at(instants: Ints, zone: ZoneInfo) -> Ints:
    """What the zone's clocks show at each instant."""

    def offsets(moments: Ints) -> Ints:
        return np.array([wall_of(local(moment, zone)) - moment for moment in moments.tolist()], dtype=np.int64)

    # One look-up per day serves all of it, except on the days that the clocks change.
    days, day_index = np.unique(instants // DAY, return_inverse=True)
    at_start, at_end = offsets(days * DAY), offsets(days * DAY + DAY - 1)
    offset = at_start[day_index]
    changing = (at_start != at_end)[day_index]
    offset[changing] = offsets(instants[changing])
    return instants + offset


def instants_at(walls: Ints, zone: ZoneInfo) -> Ints:
    """The instant at which the zone's clocks show each time; the first, where they show it twice."""
    days, day_index = np.unique(walls // DAY, return_inverse=True)
    starts = np.array([instant_at(day * DAY, zone) for day in days.tolist()], dtype=np.int64)
    ends = np.array([instant_at(day * DAY + DAY - 1, zone) for day in days.tolist()], dtype=np.int64)
    instants = starts[day_index] + walls % DAY
    changing = (ends - starts != DAY - 1)[day_index]
    instants[changing] = [instant_at(wall, zone) for wall in walls[changing].tolist()]
    return instants

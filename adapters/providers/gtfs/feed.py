"""A feed in columns, and its cache on disk."""

import hashlib
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import orjson

from adapters.providers.gtfs.source import fingerprint
from schemas.arrays import Floats, Ints, Mask
from schemas.clock import DAY, NOON, instant_at

TYPES = ("train", "bus", "ship", "plane")
NO, YES, ON_REQUEST = range(3)
_FORMAT = 3


class Trip(NamedTuple):
    """A row of trips.txt."""

    id: str
    name: str
    route: str
    agency: str
    url: str
    carrier: str
    number: str


@dataclass(frozen=True)
class Feed:
    """A trip here is what one can ride without getting off: a row of trips.txt, a repetition of one, or several joined.

    A call is one stop of one trip. Calls are in the order of their trips, and then as the trip makes them.
    """

    words: dict[str, Any]
    """The time zones, the names and ids by number, the fares, and the warnings."""
    lat: Floats
    lon: Floats
    station_of: Ints
    """For each stop: its parent, or itself."""
    walks: Ints
    """Sorted rows of two stations between which a change may be possible, the seconds on foot, and 1 if close."""
    rules: Ints
    """Those of transfers.txt."""
    row_route: Ints
    """For each row of trips.txt."""
    trip_type: Ints
    trip_service: Ints
    trip_zone: Ints
    trip: Ints
    row: Ints
    """For each call: its row of trips.txt."""
    stop: Ints
    arrives: Ints
    departs: Ints
    boards: Ints
    alights: Ints
    is_rough: Mask
    weekdays: Ints
    """For each service, with Monday as the lowest bit."""
    first_day: Ints
    last_day: Ints
    exceptions: Ints
    """Rows of a day, a service, and 1 if it runs, sorted by day."""
    row_days: Ints
    """For each row of trips.txt: the first and last day that its calendar speaks of."""

    @cached_property
    def station(self) -> Ints:
        return self.station_of[self.stop]

    @cached_property
    def type(self) -> Ints:
        return self.trip_type[self.trip]

    @cached_property
    def trip_starts(self) -> Ints:
        return np.searchsorted(self.trip, np.arange(len(self.trip_type) + 1))

    @cached_property
    def longest_days(self) -> int:
        return int(self.arrives.max()) // DAY + 1

    def about(self, call: int) -> Trip:
        return Trip(*self.words["trips"][self.row[call]])

    def running(self, day: int) -> Mask:
        """By service."""
        runs: Mask = (self.first_day <= day) & (day <= self.last_day) & (self.weekdays >> (day + 3) % 7 & 1 == 1)
        _, service, added = self.exceptions[slice(*np.searchsorted(self._exception_days, [day, day + 1]))].T
        runs[service] = added == 1
        return runs

    def zero_hours(self, day: int) -> list[int]:
        """By zone. Times count from twelve hours before noon, which is not midnight on a day when the clocks change."""
        return [instant_at(day * DAY + NOON, ZoneInfo(zone)) - NOON for zone in self.words["time_zones"]]

    @cached_property
    def _exception_days(self) -> Ints:
        return np.ascontiguousarray(self.exceptions[:, 0])


def cached_feed(path: Path, folder: Path, index: Callable[[Path], Feed]) -> Feed:
    """The cache is only ever a copy: where it is stale, damaged or cannot be written, the feed is indexed again."""
    file, mark = (
        folder / f"gtfs-{hashlib.sha256(bytes(path.resolve())).hexdigest()[:16]}.npz",
        f"{_FORMAT} {fingerprint(path)}",
    )
    with (
        suppress(OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile),
        file.open("rb") as raw,
        np.load(raw) as stored,
    ):
        columns = dict(stored)
        if columns.pop("mark").item() == mark:
            return Feed(words=orjson.loads(columns.pop("words").tobytes()), **columns)
    feed = index(path)
    columns = {field.name: getattr(feed, field.name) for field in fields(feed)}
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{os.getpid()}.npz")
        np.savez(draft, **columns | {"words": np.frombuffer(orjson.dumps(feed.words), np.uint8), "mark": mark})
        draft.replace(file)
    return feed

"""A feed in columns, and its cache on disk."""

import hashlib
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import orjson

from adapters.gtfs.source import fingerprint
from schemas.arrays import Floats, Ints, Mask, ranks
from schemas.clock import DAY, NOON, instant_at

TYPES = ("train", "bus", "ship")
"""A journey has the last of these that any part of it has, so that a filter on trains lets no coach through."""
NO, YES, ON_REQUEST = range(3)
_FORMAT = 1


@dataclass(frozen=True)
class Feed:
    """A call is one stop of one trip. Calls are in the order of their trips, and then as the trip makes them."""

    words: dict[str, Any]
    """The zone, the names and ids by number, the fares, and how many rows were skipped."""
    lat: Floats
    lon: Floats
    station_of: Ints
    """For each stop: its parent, or itself."""
    change_seconds: Ints
    """For each station: the least time that the feed asks for."""
    trip_type: Ints
    trip_service: Ints
    trip_row: Ints
    """Its row in trips.txt. Trips that repeat by frequency share one."""
    trip_is_rough: Mask
    trip: Ints
    stop: Ints
    arrives: Ints
    departs: Ints
    boards: Ints
    alights: Ints
    weekdays: Ints
    """For each service, with Monday as the lowest bit."""
    first_day: Ints
    last_day: Ints
    exceptions: Ints
    """Rows of a day, a service, and 1 if it runs."""

    @cached_property
    def station(self) -> Ints:
        return self.station_of[self.stop]

    @cached_property
    def trip_starts(self) -> Ints:
        return np.searchsorted(self.trip, np.arange(len(self.trip_type) + 1))

    @cached_property
    def calls_by_type(self) -> Ints:
        places = len(self.lat)
        return np.bincount(self.trip_type[self.trip] * places + self.station, minlength=len(TYPES) * places).reshape(
            -1, places
        )

    @cached_property
    def trip_route(self) -> Ints:
        """All alike in a feed without fares, where the route makes no difference to the price."""
        routes = [about[2] if self.words["fares"] else "" for about in self.words["trips"]]
        return ranks(np.array(routes))[self.trip_row]

    @cached_property
    def longest_days(self) -> int:
        return int(self.arrives.max()) // DAY + 1

    @cached_property
    def covered(self) -> range:
        """The service days from the first to the last."""
        regular, added = self.weekdays > 0, self.exceptions[self.exceptions[:, 2] == 1, 0]
        days = np.concatenate([self.first_day[regular], self.last_day[regular], added])
        return range(int(days.min()), int(days.max()) + 1) if len(days) else range(0)

    def running(self, day: int) -> Mask:
        """By service."""
        runs: Mask = (self.first_day <= day) & (day <= self.last_day) & (self.weekdays >> (day + 3) % 7 & 1 == 1)
        _, service, added = self.exceptions[self.exceptions[:, 0] == day].T
        runs[service] = added == 1
        return runs

    def zero_hour(self, day: int) -> int:
        """Times count from twelve hours before noon, which is not midnight on a day when the clocks change."""
        return instant_at(day * DAY + NOON, ZoneInfo(self.words["zone"])) - NOON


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

"""The days on which services run."""

from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np

from adapters.providers.gtfs.source import Source
from schemas import limits
from schemas.clock import day_of

_WEEK = "monday tuesday wednesday thursday friday saturday sunday"
_FIRST, _LAST = day_of(date(limits.FIRST_YEAR, 1, 1)), day_of(date(limits.LAST_YEAR, 1, 1))

Days = int
"""A set of days, with a bit for each."""


def _day(text: str) -> int:
    return min(max(day_of(date.fromisoformat(text)), _FIRST), _LAST)


class Calendars:
    def __init__(self, source: Source) -> None:
        def regular(first: str, last: str, *days: str) -> tuple[int, int, int]:
            if _day(last) < _day(first):
                raise ValueError(last)
            return sum({"1": 1, "0": 0, "": 0}[runs] << at for at, runs in enumerate(days)), _day(first), _day(last)

        def exception(key: str, day: str, kind: str) -> tuple[str, int, int]:
            return key, _day(day), {"1": 1, "2": 0}[kind]

        weekly = source.keyed("calendar.txt", regular, f"service_id start_date end_date {_WEEK}")
        self.number = {key: index for index, key in enumerate(weekly)}
        self._exceptions = defaultdict[int, dict[int, int]](dict)
        for key, day, runs in source.rows("calendar_dates.txt", exception, "service_id date exception_type"):
            self._exceptions[self.number.setdefault(key, len(self.number))][day] = runs
        self._weekly = [weekly.get(key, (0, 0, 0)) for key in self.number]
        self.spans = [self._span(service) for service in self.number.values()]
        """The first and last day that each speaks of. They are the wrong way round for one that never runs."""
        self._origin = min((first for first, _ in self.spans), default=0)
        self._days: dict[int, Days] = {}
        self._services: dict[Days, int] = {}

    def days(self, service: int) -> Days:
        if service not in self._days:
            weekdays, first, last = self._weekly[service]
            day = np.arange(self._origin, self.spans[service][1] + 1)
            runs = (first <= day) & (day <= last) & (weekdays >> (day + 3) % 7 & 1 == 1)
            for when, added in self._exceptions[service].items():
                if 0 <= when - self._origin < len(runs):
                    runs[when - self._origin] = added
            self._days[service] = int.from_bytes(np.packbits(runs, bitorder="little").tobytes(), "little")
            self._services.setdefault(self._days[service], service)
        return self._days[service]

    def service_on(self, days: Days) -> int:
        """A new one, unless one is known that runs on just these."""
        if days not in self._services:
            packed = np.frombuffer(days.to_bytes(days.bit_length() // 8 + 1, "little"), np.uint8)
            on = np.flatnonzero(np.unpackbits(packed, bitorder="little")) + self._origin
            day = np.arange(on[0], on[-1] + 1)
            runs, weekday = np.isin(day, on), (day + 3) % 7
            usual = np.bincount(weekday, runs, 7) * 2 > np.bincount(weekday, minlength=7)
            odd = runs != usual[weekday]
            service = self._services[days] = len(self._weekly)
            self._weekly.append((int(usual @ (1 << np.arange(7))), int(on[0]), int(on[-1])))
            self._exceptions[service] = dict(zip(day[odd].tolist(), runs[odd].tolist(), strict=True))
        return self._services[days]

    def columns(self) -> dict[str, Any]:
        weekdays, first, last = np.array(self._weekly, dtype=np.int64).T.copy()
        rows = [(day, service, runs) for service, days in self._exceptions.items() for day, runs in days.items()]
        exceptions = np.array(rows, dtype=np.int64).reshape(-1, 3)
        exceptions = exceptions[np.argsort(exceptions[:, 0], kind="stable")]
        return {"weekdays": weekdays, "first_day": first, "last_day": last, "exceptions": exceptions}

    def _span(self, service: int) -> tuple[int, int]:
        weekdays, *ends = self._weekly[service]
        days = [day for day, runs in self._exceptions[service].items() if runs] + ends * bool(weekdays)
        return min(days, default=_LAST), max(days, default=_FIRST)


def stated_days(source: Source) -> tuple[int, int]:
    """The first and last day for which feed_info.txt vouches."""

    def stated(first: str, last: str) -> tuple[int, int]:
        return _day(first) if first else _FIRST, _day(last) if last else _LAST

    spans = list(source.rows("feed_info.txt", stated, "", "feed_start_date feed_end_date")) or [(_FIRST, _LAST)]
    header = source.columns.get("feed_info.txt")
    if header and not any(column.replace("_", "").isalpha() and column.startswith("feed_") for column in header):
        source.warn("feed_info.txt cannot be read. Save it as UTF-8, with commas and a header.")
    return min(first for first, _ in spans), max(last for _, last in spans)

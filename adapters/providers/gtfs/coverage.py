"""The dates that a feed speaks of. On any other, finding no journey proves nothing."""

import numpy as np

from adapters.interface.searches import LegSearch
from adapters.providers.gtfs.ends import End
from adapters.providers.gtfs.feed import TYPES, Feed
from adapters.providers.gtfs.stops import km_between
from schemas.arrays import Ints
from schemas.clock import date_of, day_of
from schemas.text import listed

_INTERCITY_KM = 20


class Coverage:
    def __init__(self, feed: Feed) -> None:
        self._feed, starts = feed, feed.trip_starts[:-1]
        km = km_between(feed.lat, feed.lon, feed.stop[starts][feed.trip], feed.stop)
        # A city bus whose calendar runs on says nothing of the trains and coaches.
        intercity = ~(np.maximum.reduceat(km, starts) < _INTERCITY_KM)[feed.trip]
        self._by_type = [
            self._span(np.flatnonzero(of_type & intercity if (of_type & intercity).any() else of_type))
            for of_type in (feed.type == kind for kind in range(len(TYPES)))
        ]
        self._listed, (low, high) = self._span(np.flatnonzero(intercity | ~intercity.any())), feed.words["stated_days"]
        self.days = range(max(self._listed.start, low), min(self._listed.stop, high + 1))

    def gaps(self, search: LegSearch, ends: tuple[End, End]) -> list[str]:
        """Why the feed may lack journeys on that day."""
        day = day_of(search.day)
        if day not in self.days:
            fix = "Get one for these dates." if day < self.days.start else "Get a newer one."
            return [f"the feed does not cover all of these dates, only {dates(self.days)}. {fix}"]
        spans = [self._span(end.calls) for end in ends]
        if all(days and day not in days and not self._is_season(days) for days in spans):
            return [f"the feed does not cover all of these dates at {search.origin.name}, only {dates(spans[0])}."]
        served = np.unique(self._feed.type[np.concatenate([end.calls for end in ends])]).tolist()
        return [
            f"the feed does not cover all of these dates by {TYPES[kind]}, only {dates(days)}."
            for kind in served
            if day not in (days := self._by_type[kind])
            and (search.types is None or TYPES[kind] in search.types)
            and not self._is_season(days)
        ]

    def seasons(self, search: LegSearch, ends: tuple[End, End]) -> list[str]:
        """Where the feed goes on, but has nothing at that time of the year."""
        found = [
            f"the feed's services at {place.name} run only from {dates(days)}."
            for place, end in zip((search.origin, search.destination), ends, strict=True)
            if (days := self._span(end.calls)) and day_of(search.day) not in days
        ]
        leaving, arriving = (end.calls for end in ends)
        direct = self._span(leaving[np.isin(self._feed.trip[leaving], self._feed.trip[arriving])])
        if found or not direct or day_of(search.day) in direct:
            return found
        between = listed(sorted([search.origin.name, search.destination.name]))
        return [f"the feed's direct services between {between} run only from {dates(direct)}."]

    def _is_season(self, days: range) -> bool:
        return self._listed.start < days.start and days.stop < self._listed.stop

    def _span(self, calls: Ints) -> range:
        days = self._feed.row_days[self._feed.row[calls]]
        return range(int(days[:, 0].min()), int(days[:, 1].max()) + 1) if len(days) else range(0)


def dates(days: range) -> str:
    return f"{date_of(days[0])} to {date_of(days[-1])}" if days else "no day at all"

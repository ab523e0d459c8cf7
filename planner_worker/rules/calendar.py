"""The dates of a trip (rules 2 to 4). A day is a number of days since 1970, by the local clock."""

from collections.abc import Iterable
from functools import cached_property
from itertools import product
from math import ceil
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from schemas.arrays import Ints
from schemas.clock import CHECK_IN, CHECK_OUT, DAY, HOUR, day_of, instant_at, instants_at, seconds_of
from schemas.ontology import Place
from schemas.query import START
from schemas.trip import Trip

FAR = 2**40
"""Later than any day or instant."""
Time = TypeVar("Time", int, Ints)


class Calendar:
    """Its arrays have an entry for each visit, and a last one that serves both the end and the start."""

    def __init__(self, trip: Trip) -> None:
        self._trip, self._query, visits = trip, trip.query, trip.query.visits
        self.first_days = range(day_of(trip.query.depart.min), day_of(trip.query.depart.max) + 1)
        self.min_nights = np.array([*(visit.min_nights for visit in visits), 0])
        self.max_nights = np.array([*(visit.max_nights for visit in visits), 0])
        self.arrive_by = np.array([*(day_of(visit.present.min) if visit.present else FAR for visit in visits), FAR])
        self.stay_until = np.array([*(day_of(visit.present.max) if visit.present else -FAR for visit in visits), -FAR])

    def check_in(self, arrival_wall: Time) -> Time:
        """Landing at 00:40 needs a bed for the night before."""
        return (arrival_wall - seconds_of(self._query.gaps.day_starts)) // DAY

    def nights(self, visit: int) -> range:
        return range(self.min_nights[visit], self.max_nights[visit] + 1)

    def last_days(self, earliest_first: Ints | int, latest_first: Ints | int) -> tuple[Any, Any]:
        """The earliest and the latest that are allowed, for a range of first days."""
        query = self._query
        shortest = query.days.min if query.days and query.days.min is not None else -FAR
        longest = query.days.max if query.days and query.days.max is not None else FAR
        latest = day_of(query.return_by) if query.return_by else FAR
        return np.add(earliest_first, shortest - 1), np.minimum(np.add(latest_first, longest - 1), latest)

    @cached_property
    def last_day(self) -> int:
        """The latest that is allowed. It is FAR or later where the query sets none."""
        return int(self.last_days(self.first_days[0], self.first_days[-1])[1])

    @property
    def fewest_nights(self) -> int:
        required = self._query.required_visits
        optional = np.sort(np.delete(self.min_nights[:-1], required))
        return int(self.min_nights[required].sum() + optional[: self._query.visit_counts[0] - len(required)].sum())

    def most_days(self, days_a_leg: int) -> int:
        """From the first day to the last."""
        return int((self.max_nights + days_a_leg).sum())

    def hours_ahead(self, origin: Place, destination: Place) -> float:
        """How far the destination's clocks are ahead of the origin's."""
        wall = self.first_days[0] * DAY
        return (instant_at(wall, origin.zone) - instant_at(wall, destination.zone)) / HOUR

    def days_later(self, origin: Place, destination: Place, hours: float) -> int:
        """The most days by which a leg of so many hours moves the date."""
        return ceil((hours + self.hours_ahead(origin, destination)) / 24)


class Windows:
    """The earliest and the latest day for each step of a trip, with legs of up to so many hours.

    They are quick to find, and ample. `UsefulDays` finds the very days, for where each search has a cost.
    """

    def __init__(self, trip: Trip, leg_hours: float) -> None:
        self._trip, self._calendar = trip, (calendar := Calendar(trip))
        by_zone = sorted(trip.places, key=lambda place: calendar.hours_ahead(trip.places[0], place))
        self._days_a_leg = calendar.days_later(by_zone[0], by_zone[-1], leg_hours)
        self.check_ins = [self._check_ins(visit) for visit in range(len(trip.cities))]
        self.check_outs = [
            days and range(days.start + fewest, min(days.stop + most, calendar.last_day + 1))
            for days, fewest, most in zip(self.check_ins, calendar.min_nights, calendar.max_nights, strict=False)
        ]

    def _check_ins(self, visit: int) -> range:
        calendar, query = self._calendar, self._trip.query
        fixed, required = query.order == "fixed", query.required_visits
        maybe_before = [other for other in range(visit if fixed else len(query.visits)) if other != visit]
        surely_before = [other for other in required if fixed and other < visit]
        surely_after = [other for other in required if fixed and other > visit]
        first = max(
            calendar.first_days[0] - 1 + calendar.min_nights[surely_before].sum(),  # It may arrive in the small hours.
            calendar.stay_until[visit] - calendar.max_nights[visit],
        )
        last = min(
            calendar.first_days[-1] + (calendar.max_nights[[*maybe_before, START]] + self._days_a_leg).sum(),
            calendar.last_day - calendar.min_nights[[visit, *surely_after]].sum(),
            calendar.arrive_by[visit],
        )
        return range(first, last + 1)

    def departures(self) -> dict[tuple[int, int], range]:
        """For each pair of places."""
        trip, found = self._trip, dict[tuple[int, int], list[range]]()
        for target, arrivals in enumerate([*self.check_ins, range(-FAR, FAR)]):
            for source in trip.query.visits_before(target):
                days = self._calendar.first_days if source == START else self.check_outs[source]
                days = range(max(days.start, arrivals.start - self._days_a_leg), min(days.stop, arrivals.stop + 1))
                for origin, destination in product(trip.places_at(source), trip.places_at(target)):
                    if origin != destination and days:
                        found.setdefault((origin, destination), []).append(days)
        return {pair: _hull(spans) for pair, spans in found.items()}

    def days_in(self, city: int) -> range:
        visits = [site.visit for site in self._trip.sites if site.city == city]
        return _hull(span for visit in visits for span in (self.check_ins[visit], self.check_outs[visit]))


def _hull(spans: Iterable[range]) -> range:
    spans = [span for span in spans if span]
    return range(min(span.start for span in spans), max(span.stop for span in spans)) if spans else range(0)


def usual_stay_times(check_in: Ints, check_out: Ints, zone: ZoneInfo) -> tuple[Ints, Ints]:
    """When a stay begins and ends that is given by its dates alone."""
    return instants_at(check_in * DAY + CHECK_IN, zone), instants_at(check_out * DAY + CHECK_OUT, zone)

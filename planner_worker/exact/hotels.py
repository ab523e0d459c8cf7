"""The stays that one visit may use."""

from functools import cached_property

import numpy as np

from planner_worker.route.layers import NONE
from schemas.arrays import Floats, Ints, Mask
from schemas.bundle import Bundle
from schemas.clock import CHECK_IN, CHECK_OUT, DAY, MINUTE, instant_at, instants_at
from schemas.query import StayFilter
from schemas.ranking import groups, undominated
from schemas.selection import PricedStays


class Hotels:
    def __init__(self, bundle: Bundle, visit: int, wanted: StayFilter) -> None:
        trip = bundle.trip
        self._min_nights, self._max_nights = trip.query.visits[visit].min_nights, trip.query.visits[visit].max_nights
        stays = PricedStays.of(bundle, trip.cities[visit], self._min_nights, self._max_nights)
        self.stays = stays.take(stays.passing(stays.tests(wanted).values()))
        self._begin, self._end = bundle.accommodations.begin[self.stays.row], bundle.accommodations.end[self.stays.row]
        self._zone = trip.city(visit).zone
        wait = trip.query.gaps.hotel_wait
        self.wait = None if wait is None else wait * MINUTE

    def best_gains(self, check_ins: Ints, gain: Floats) -> Floats:
        """The best stay for each check-in day and number of nights, whatever the wait."""
        best = np.full((len(check_ins), self._max_nights - self._min_nights + 1), NONE)
        if self._min_nights == 0:
            best[:, 0] = 0
        stays = self.stays
        group, sample = self._same_dates
        best_in_group = np.full(len(sample), NONE)
        np.maximum.at(best_in_group, group, gain)
        day, open_group = np.nonzero(
            (stays.first_day[sample] <= check_ins[:, None]) & (check_ins[:, None] <= stays.last_day[sample])
        )
        np.maximum.at(best, (day, stays.nights[sample][open_group] - self._min_nights), best_in_group[open_group])
        return best

    def choices(self, check_in: int, nights: int, arrival: int, departure: int, gain: Floats, *, priced: bool) -> Ints:
        """The best stay, or with `priced` each one that is better than all cheaper ones."""
        stays = self.stays
        found = np.flatnonzero((stays.nights == nights) & (stays.first_day <= check_in) & (check_in <= stays.last_day))
        if self.wait is not None:
            waits = np.maximum(self.begins(found, check_in) - arrival, departure - self.ends(found, check_in + nights))
            found = found[waits <= self.wait]
        if not len(found):
            return found
        if priced:
            return found[undominated([], stays.price[found], gain[found])]
        best = found[gain[found] == gain[found].max()]
        return np.array([best[np.argmin(stays.price[best])]])

    def may_arrive(self, check_in: Ints, arrival: Ints) -> Mask:
        """False where every stay would begin too long after the arrival."""
        possible = np.ones(len(arrival), dtype=bool)
        if self.wait is not None and self._min_nights:
            for day in np.unique(check_in).tolist():
                found = np.flatnonzero((self.stays.first_day <= day) & (day <= self.stays.last_day))
                then = check_in == day
                possible[then] = arrival[then] + self.wait >= self.begins(found, day).min(initial=2**60)
        return possible

    def may_leave(self, check_out: Ints, departure: Ints) -> Mask:
        possible = np.ones(len(departure), dtype=bool)
        if self.wait is not None and self._min_nights:
            for day in np.unique(check_out).tolist():
                check_in = day - self.stays.nights
                found = np.flatnonzero((self.stays.first_day <= check_in) & (check_in <= self.stays.last_day))
                then = check_out == day
                possible[then] = departure[then] - self.wait <= self.ends(found, day).max(initial=0)
        return possible

    @cached_property
    def _same_dates(self) -> tuple[Ints, Ints]:
        return groups(self.stays.first_day, self.stays.last_day, self.stays.nights)

    def begins(self, found: Ints, day: Ints | int) -> Ints:
        return np.where(self.stays.nightly[found], self._at(day * DAY + CHECK_IN), self._begin[found])

    def ends(self, found: Ints, day: Ints | int) -> Ints:
        return np.where(self.stays.nightly[found], self._at(day * DAY + CHECK_OUT), self._end[found])

    def _at(self, wall: Ints | int) -> Ints | int:
        return instants_at(wall, self._zone) if isinstance(wall, np.ndarray) else instant_at(wall, self._zone)

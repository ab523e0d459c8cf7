"""The stays that one visit may use."""

from functools import cached_property

import numpy as np

from planner_worker.route.layers import UNREACHABLE
from planner_worker.rules.calendar import FAR
from planner_worker.rules.gaps import GapSeconds
from planner_worker.rules.offers import PricedStays
from schemas.arrays import Floats, Ints, Mask, groups, undominated
from schemas.ontology import Place


class Hotels:
    def __init__(self, stays: PricedStays, city: Place, nights: range, gaps: GapSeconds) -> None:
        self.stays, self._city, self._nights, self._gaps = stays, city, nights, gaps

    def best_gains(self, check_ins: Ints, gain: Floats) -> Floats:
        """The best stay for each check-in day and number of nights, whatever the wait."""
        best = np.full((len(check_ins), len(self._nights)), UNREACHABLE)
        if 0 in self._nights:
            best[:, 0] = 0
        group, alike = self._same_dates
        best_in_group = np.full(len(alike), UNREACHABLE)
        np.maximum.at(best_in_group, group, gain)
        day, open_group = np.nonzero(alike.open_on(check_ins[:, None]))
        np.maximum.at(best, (day, alike.nights[open_group] - self._nights.start), best_in_group[open_group])
        return best

    def choices(self, check_in: int, nights: int, arrival: int, departure: int, gain: Floats, *, priced: bool) -> Ints:
        """The best stay, or with `priced` each one that is better than all cheaper ones."""
        stays, gaps = self.stays, self._gaps
        found = np.flatnonzero((stays.nights == nights) & stays.open_on(check_in))
        if gaps.limits_hotel_wait:
            begin, end = stays.times(found, np.full(len(found), check_in), self._city)
            found = found[gaps.allows_wait(arrival, begin) & gaps.allows_wait(end, departure)]
        if not len(found):
            return found
        if priced:
            return found[undominated([], stays.price[found], gain[found])]
        best = found[gain[found] == gain[found].max()]
        return np.array([best[np.argmin(stays.price[best])]])

    def within_the_wait(self, days: Ints, times: Ints, *, arriving: bool) -> Mask:
        """For legs that check in or out on these days: false where every stay means too long a wait."""
        possible, stays = np.ones(len(days), dtype=bool), self.stays
        for day in np.unique(days).tolist() if 0 not in self._nights else ():
            check_in, then = day - stays.nights * (not arriving), days == day
            found = np.flatnonzero(stays.open_on(check_in))
            begin, end = stays.times(found, check_in[found], self._city)
            wait = (times[then], begin.min(initial=FAR)) if arriving else (end.max(initial=0), times[then])
            possible[then] = self._gaps.allows_wait(*wait)
        return possible

    @cached_property
    def _same_dates(self) -> tuple[Ints, PricedStays]:
        group, sample = groups(self.stays.first_day, self.stays.last_day, self.stays.nights)
        return group, self.stays.take(sample)

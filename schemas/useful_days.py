"""The days on which a valid trip could take each leg and each stay. A set of days is an integer, with a bit for each.

The date on which a leg arrives is not known until it is searched. So a day counts if the trip can get there with legs
that arrive on the same date or as some found leg does, and can still be finished with legs as slow as is plausible.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, reduce
from operator import or_
from typing import Any, Literal, NamedTuple

from schemas.clock import DAY, HOUR, NOON, day_of, instant_at, seconds_of
from schemas.distance import distance_km
from schemas.fields import Range
from schemas.trip import Trip

START = -1
# Past this many sets of visits, times first days, only the number of visits made is tracked. That misses no day.
_MOST_SETS = 1024
_KM_A_DAY = 1500
_LONGEST_LEG_DAYS = 4
_SPARE_DAYS = 64

Pair = tuple[int, int]
Plausible = Literal["same day", "usual", "rare"]
"""Rare legs take a day longer than usual, or leave after midnight and arrive in time for the night before."""


class Shifts(NamedTuple):
    """How many days after its departure a leg's check-in falls, and its arrival."""

    check_in: frozenset[int]
    arrival: frozenset[int]


class State(NamedTuple):
    visit: int
    count_made: int
    made: int
    """The visits so far, as bits, where they are tracked."""


def moved(days: int, shifts: Iterable[int]) -> int:
    return reduce(or_, (days << shift if shift >= 0 else days >> -shift for shift in shifts), 0)


def each_bit(days: int) -> Iterator[int]:
    while days:
        yield (days & -days).bit_length() - 1
        days &= days - 1


class UsefulDays:
    """With `slowest`, every plausible leg counts as found. Days are counted from `zero`."""

    def __init__(
        self, trip: Trip, seen: Mapping[Pair, Shifts], legs: Plausible = "usual", *, slowest: bool = False
    ) -> None:
        self.trip, self._query, self._seen, self._plausible, self._slowest = trip, trip.query, seen, legs, slowest
        query, self.end = trip.query, len(trip.cities)
        self.zero = day_of(query.depart.min) - _SPARE_DAYS
        self._horizon = (
            day_of(query.depart.max) - self.zero + sum(visit.max_nights + 8 for visit in query.visits) + _SPARE_DAYS
        )
        self.nights = [range(visit.min_nights, visit.max_nights + 1) for visit in query.visits]
        first_days = self._span(query.depart)
        self.openings = [1 << day for day in each_bit(first_days)] if query.days else [first_days]
        self._tracked = query.order == "any" and len(self.openings) << self.end <= _MOST_SETS
        self._counts, self._required = query.visit_counts, sum(1 << visit for visit in query.required_visits)
        self._following = defaultdict(list)
        for target in range(self.end + 1):
            for source in query.visits_before(target):
                if self.place(source) != self.place(target):
                    self._following[source].append(target)
        filters = [query.travel_filter(visit) for visit in [*range(self.end), None]]
        self._may_leave, self._hours = (
            [self._span(one.depart) for one in filters],
            [one.hours and one.hours.max for one in filters],
        )
        self.shifts = cache(self._shifts)
        self.legs: dict[tuple[int, int], int] = defaultdict(int)
        """The days of departure, by the visits that the leg joins."""
        self.stays: dict[tuple[int, int], int] = defaultdict(int)
        """The days of check-in, by visit and nights."""
        # Where the sets are not tracked, one pass serves all first days, at the price of a few days too many.
        if not self._tracked and len(self.openings) * self.end**3 > 50 * _MOST_SETS:
            self.openings = [first_days]
        self.onward = [self._from(opening) for opening in self.openings]

    @property
    def exist(self) -> bool:
        """Whether the query's dates allow a trip at all."""
        pairs = zip(self.openings, self.onward, strict=True)
        return any(
            opening & days
            for opening, onward in pairs
            for (state, _), (days, _) in onward.items()
            if state.visit == START
        )

    def place(self, visit: int) -> int | None:
        return self.trip.start if visit == START else self.trip.end if visit == self.end else self.trip.cities[visit]

    def next_states(self, state: State) -> Iterator[State]:
        for target in self._following[state.visit]:
            if target == self.end:
                if state.count_made in self._counts and not (self._tracked and self._required & ~state.made):
                    yield State(target, 0, 0)
            elif state.count_made < self._counts[-1] and not state.made >> target & 1:
                yield State(target, state.count_made + 1, (state.made | 1 << target) * self._tracked)

    def _from(self, opening: int) -> dict[tuple[State, State], tuple[int, int]]:
        """Notes the useful days. Gives each move's days of departure and of arrival that can lead to the end."""
        start, finish = State(START, 0, 0), State(self.end, 0, 0)
        arrive, leave, order, moves = {start: opening}, {}, [start], {}
        for state in order:
            leave[state] = self._leaving(state.visit, arrive[state])
            moves[state] = list(self.next_states(state))
            for following in moves[state]:
                if following not in arrive and following != finish:
                    order.append(following)
                days = moved(
                    leave[state] & self._may_leave[following.visit], self.shifts(state.visit, following.visit)[0]
                )
                arrive[following] = arrive.get(following, 0) | days & self._in_time(following.visit)
        can_finish, onward = {finish: self._last_days(opening)}, {}
        for state in reversed(order):
            good = 0
            for following in moves[state]:
                back = (-shift for shift in self.shifts(state.visit, following.visit)[1])
                days = (
                    moved(can_finish[following], back)
                    & self._may_leave[following.visit]
                    & self._late_enough(state.visit)
                )
                onward[state, following] = days, can_finish[following]
                self.legs[state.visit, following.visit] |= days & leave[state]
                good |= days
            if state != start:
                can_finish[state] = moved(good, (-nights for nights in self.nights[state.visit])) & self._in_time(
                    state.visit
                )
                for nights in self.nights[state.visit]:
                    self.stays[state.visit, nights] |= arrive[state] & good >> nights
        return onward

    def _leaving(self, visit: int, arrivals: int) -> int:
        return arrivals if visit == START else moved(arrivals, self.nights[visit]) & self._late_enough(visit)

    def _in_time(self, visit: int) -> int:
        present = self._query.visits[visit].present if visit < self.end else None
        return self._between(0, day_of(present.min) - self.zero) if present else -1

    def _late_enough(self, visit: int) -> int:
        present = self._query.visits[visit].present if visit != START else None
        return self._between(day_of(present.max) - self.zero, self._horizon) if present else -1

    def _last_days(self, opening: int) -> int:
        query, first, last = self._query, next(each_bit(opening)), opening.bit_length() - 1
        low = first + query.days.min - 1 if query.days and query.days.min is not None else 0
        high = last + query.days.max - 1 if query.days and query.days.max is not None else self._horizon
        return self._between(low, min(high, day_of(query.return_by) - self.zero) if query.return_by else high)

    def _span(self, dates: Range[Any] | None) -> int:
        low, high = (dates.min, dates.max) if dates else (None, None)
        return self._between(day_of(low) - self.zero if low else 0, day_of(high) - self.zero if high else self._horizon)

    def _between(self, low: int, high: int) -> int:
        low, high = max(low, 0), min(high, self._horizon)
        return (1 << high + 1) - (1 << low) if low <= high else 0

    def _shifts(self, source: int, target: int) -> tuple[frozenset[int], frozenset[int]]:
        """Those that are expected, and those that are plausible."""
        origin, destination = self.place(source), self.place(target)
        if origin is None or destination is None:
            noon = frozenset([-1 if origin is None and seconds_of(self._query.gaps.day_starts) > NOON else 0])
            return noon, noon
        here, there = self.trip.places[origin], self.trip.places[destination]
        ahead = (instant_at(self.zero * DAY, here.zone) - instant_at(self.zero * DAY, there.zone)) / HOUR
        km = distance_km(here.point, *there.point) if here.point and there.point else abs(ahead) * 500
        rare = self._plausible == "rare"
        hours = min(24 * (min(1 + km // _KM_A_DAY, _LONGEST_LEG_DAYS) + rare), self._hours[target] or 10**6)
        seen = self._seen.get((origin, destination))
        expected = frozenset([0]) | (frozenset() if not seen else seen.arrival if target == self.end else seen.check_in)
        earliest = -1 if ahead <= -12 or (rare and target != self.end) else 0
        others = () if self._plausible == "same day" else range(earliest, int(-(-(hours + ahead) // 24)) + 1)
        plausible = expected | frozenset(others)
        return plausible if self._slowest else expected, plausible

"""The days on which a valid trip could take each leg and each stay. A set of days is an integer, with a bit for each.

The date on which a leg arrives is not known until it is searched. So a day counts if the trip can get there with legs
that arrive on the same date or as some found leg does, and can still be finished with legs as slow as is plausible.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, reduce
from itertools import product
from operator import or_
from typing import Literal, NamedTuple

from planner_worker.rules.booked import places_of, times_of
from planner_worker.rules.calendar import FAR, Calendar
from planner_worker.rules.filters import WEEKDAYS, walls_of
from schemas.clock import DAY, NOON, local, wall_of, weekday_of
from schemas.distance import distance_km
from schemas.query import START, TravelFilter
from schemas.trip import Trip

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
    """With `slowest`, every plausible leg counts as found. Days are counted from `day_zero`."""

    def __init__(
        self, trip: Trip, seen: Mapping[Pair, Shifts], legs: Plausible = "usual", *, slowest: bool = False
    ) -> None:
        self.trip, self._query, self._seen, self._plausible, self._slowest = trip, trip.query, seen, legs, slowest
        query, self.end, self._calendar = trip.query, len(trip.cities), (calendar := Calendar(trip))
        self.day_zero = calendar.first_days[0] - _SPARE_DAYS
        self._horizon = calendar.first_days[-1] + calendar.most_days(2 * _LONGEST_LEG_DAYS) + _SPARE_DAYS
        self.nights = [calendar.nights(visit) for visit in range(self.end)]
        self._in_time = [self._between(-FAR, day) for day in calendar.arrive_by]
        self._late_enough = [self._between(day, FAR) for day in calendar.stay_until]
        first_days = self._between(calendar.first_days[0], calendar.first_days[-1])
        self.first_day_sets = [1 << day for day in each_bit(first_days)] if query.days else [first_days]
        self._tracked = query.order == "any" and len(self.first_day_sets) << self.end <= _MOST_SETS
        self._counts, self._required = query.visit_counts, sum(1 << visit for visit in query.required_visits)
        self._following = defaultdict(list)
        self._may_leave: dict[tuple[int, int], int] = {}
        self.booked_legs, self.booked_stays = _booked(trip)
        """Where only one visit can be meant. They need no search."""
        for target in range(self.end + 1):
            may_leave = cache(
                lambda is_first, target=target: self._days_passing(query.travel_filter(-is_first, target))
            )
            for source in query.visits_before(target):
                here, there = trip.places_at(source), trip.places_at(target)
                rivals = [pair for pair in self.booked_legs if (pair[0] == source) != (pair[1] == target)]
                if (here != there or len(here) > 1) and not rivals:
                    self._following[source].append(target)
                    self._may_leave[source, target] = may_leave(source == START)
        for pair, (day, _, _) in self.booked_legs.items():
            self._may_leave[pair] = self._between(day, day)
        for visit, (check_in, check_out) in self.booked_stays.items():
            self.nights[visit] = range(
                max(check_out - check_in, self.nights[visit].start),
                min(check_out - check_in + 1, self.nights[visit].stop),
            )
            self._in_time[visit] &= self._between(check_in, check_in)
        self.shifts = cache(self._shifts)
        self.legs: dict[tuple[int, int], int] = defaultdict(int)
        """The days of departure, by the visits that the leg joins."""
        self.stays: dict[tuple[int, int], int] = defaultdict(int)
        """The days of check-in, by visit and nights."""
        # Where the sets are not tracked, one pass serves all first days, at the price of a few days too many.
        if not self._tracked and len(self.first_day_sets) * self.end**3 > 50 * _MOST_SETS:
            self.first_day_sets = [first_days]
        self.onward = [self._from(opening) for opening in self.first_day_sets]

    @property
    def exist(self) -> bool:
        """Whether the query's dates allow a trip at all."""
        pairs = zip(self.first_day_sets, self.onward, strict=True)
        return any(
            opening & days
            for opening, onward in pairs
            for (state, _), (days, _) in onward.items()
            if state.visit == START
        )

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
                    leave[state] & self._may_leave[state.visit, following.visit],
                    self.shifts(state.visit, following.visit)[0],
                )
                arrive[following] = arrive.get(following, 0) | days & self._in_time[following.visit]
        can_finish, onward = {finish: self._last_days(opening)}, {}
        for state in reversed(order):
            good = 0
            for following in moves[state]:
                back = (-shift for shift in self.shifts(state.visit, following.visit)[1])
                days = (
                    moved(can_finish[following], back)
                    & self._may_leave[state.visit, following.visit]
                    & self._late_enough[state.visit]
                )
                onward[state, following] = days, can_finish[following]
                self.legs[state.visit, following.visit] |= days & leave[state]
                good |= days
            if state != start:
                can_finish[state] = (
                    moved(good, (-nights for nights in self.nights[state.visit])) & self._in_time[state.visit]
                )
                for nights in self.nights[state.visit]:
                    self.stays[state.visit, nights] |= arrive[state] & good >> nights
        return onward

    def _leaving(self, visit: int, arrivals: int) -> int:
        return arrivals if visit == START else moved(arrivals, self.nights[visit]) & self._late_enough[visit]

    def _last_days(self, opening: int) -> int:
        first, last = self.day_zero + next(each_bit(opening)), self.day_zero + opening.bit_length() - 1
        return self._between(*self._calendar.last_days(first, last))

    def _between(self, first: int, last: int) -> int:
        low, high = max(int(first) - self.day_zero, 0), min(int(last), self._horizon) - self.day_zero
        return (1 << high + 1) - (1 << low) if low <= high else 0

    def _days_passing(self, wanted: TravelFilter) -> int:
        low, high = walls_of(wanted.depart) if wanted.depart else (None, None)
        days = self._between((low or 0) // DAY, (high or FAR) // DAY)
        if wanted.weekdays:
            days = sum(
                1 << day for day in each_bit(days) if WEEKDAYS[weekday_of(self.day_zero + day)] in wanted.weekdays
            )
        return days

    def _shifts(self, source: int, target: int) -> tuple[frozenset[int], frozenset[int]]:
        """Those that are expected, and those that are plausible."""
        if booked := self.booked_legs.get((source, target)):
            exact = frozenset([booked[2 if target == self.end else 1] - booked[0]])
            return exact, exact
        origins, destinations = self.trip.places_at(source), self.trip.places_at(target)
        if not origins or not destinations:
            noon = frozenset([0 if origins else self._calendar.check_in(NOON)])
            return noon, noon
        limit, rare = self._query.travel_filter(source, target).hours, self._plausible == "rare"
        expected, plausible = {0}, set[int]()
        for origin, destination in product(origins, destinations):
            here, there = self.trip.places[origin], self.trip.places[destination]
            ahead = self._calendar.hours_ahead(here, there)
            km = distance_km(here.point, *there.point) if here.point and there.point else abs(ahead) * 500
            hours = min(24 * (min(1 + km // _KM_A_DAY, _LONGEST_LEG_DAYS) + rare), (limit and limit.max) or FAR)
            if seen := self._seen.get((origin, destination)):
                expected |= seen.arrival if target == self.end else seen.check_in
            if self._plausible != "same day":
                earliest = -1 if ahead <= -12 or (rare and target != self.end) else 0
                plausible.update(range(earliest, self._calendar.days_later(here, there, hours) + 1))
        return frozenset(expected | plausible if self._slowest else expected), frozenset(expected | plausible)


def _booked(trip: Trip) -> tuple[dict[Pair, tuple[int, int, int]], dict[int, tuple[int, int]]]:
    """The days of departure, check-in and arrival of legs, by their stops; and those of stays, by their visit."""
    legs, stays, end = {}, {}, len(trip.cities)
    for entry in trip.query.booked:
        (here, there), times = places_of(trip, entry), times_of(trip, entry)
        begins, ends = (
            wall_of(local(time, trip.places[place].zone)) for time, place in zip(times, (here, there), strict=True)
        )
        sources = [stop for stop in range(START if entry.kind == "travel" else 0, end) if here in trip.places_at(stop)]
        targets = [stop for stop in range(end + 1) if there in trip.places_at(stop)]
        if entry.kind == "travel" and len(sources) == len(targets) == 1:
            legs[sources[0], targets[0]] = begins // DAY, Calendar(trip).check_in(ends), ends // DAY
        elif entry.kind == "stay" and len(sources) == 1:
            stays[sources[0]] = begins // DAY, ends // DAY
    return legs, stays

"""The search plan: every search that some valid trip could use, with those of one whole trip first."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner_worker.rules.calendar import Calendar
from planner_worker.rules.offers import local_walls
from planner_worker.rules.useful_days import Pair, Shifts, State, UsefulDays, each_bit
from schemas.clock import DAY, HOUR
from schemas.ontology import Tickets
from schemas.query import START
from schemas.trip import Trip

_MOST_STEPS = 5000


class Leg(NamedTuple):
    origin: int
    destination: int
    day: int


class Nights(NamedTuple):
    city: int
    check_in: int
    check_out: int


def _merged(shifts: list[Shifts]) -> Shifts:
    return Shifts(
        frozenset().union(*(one.check_in for one in shifts)), frozenset().union(*(one.arrival for one in shifts))
    )


@dataclass(frozen=True)
class SearchPlan:
    trip: Trip
    found: Mapping[Leg, Shifts] = field(default_factory=dict)
    searched: frozenset[Leg] = frozenset()
    arrivals: frozenset[tuple[int, int]] | None = None
    departures: frozenset[tuple[int, int]] | None = None
    """Once all legs are known: each place and day on which one checks in, and on which one leaves."""

    @property
    def has_all_legs(self) -> bool:
        return self.arrivals is not None or self.departures is not None

    def knowing(self, tickets: Tickets, searched: frozenset[Leg], *, all_legs: bool = False) -> "SearchPlan":
        """The plan once these tickets are found. One that is slower than any filter allows changes nothing."""
        trip, query = self.trip, self.trip.query
        longest = np.zeros(len(trip.places))
        for visit, city in [*enumerate(trip.cities), (len(trip.cities), trip.end)]:
            if city is not None:
                hours = query.travel_filter(visit).hours
                longest[city] = max(longest[city], np.inf if not hours or hours.max is None else hours.max * HOUR)
        day = local_walls(tickets.begin, tickets.origin, trip.places) // DAY
        arrives = local_walls(tickets.end, tickets.destination, trip.places)
        check_in = Calendar(trip).check_in(arrives)
        rows = np.stack([tickets.origin, tickets.destination, day, check_in - day, arrives // DAY - day], axis=1)
        found = defaultdict(list)
        for *leg, to_check_in, to_arrival in np.unique(
            rows[tickets.end - tickets.begin <= longest[tickets.destination]], axis=0
        ).tolist():
            found[Leg(*leg)].append(Shifts(frozenset([to_check_in]), frozenset([to_arrival])))
        plan = SearchPlan(trip, {leg: _merged(shifts) for leg, shifts in found.items()}, searched)
        if all_legs and trip.start is not None:
            plan = replace(plan, arrivals=frozenset(zip(tickets.destination.tolist(), check_in.tolist(), strict=True)))
        if all_legs and trip.end is not None:
            plan = replace(plan, departures=frozenset(zip(tickets.origin.tolist(), day.tolist(), strict=True)))
        return plan

    @cached_property
    def legs(self) -> dict[Leg, frozenset[str] | None]:
        """In the order to search them, each with the types that it may have, or None for any."""
        days, types = self._days, dict[Leg, frozenset[str] | None]()
        for (source, target), useful in days.legs.items():
            origin, destination = self.trip.place_at(source), self.trip.place_at(target)
            if origin is not None and destination is not None and useful:
                wanted = self.trip.query.travel_filter(target).types
                for leg in (Leg(origin, destination, days.day_zero + day) for day in each_bit(useful)):
                    others = types.get(leg, frozenset())
                    types[leg] = None if wanted is None or others is None else others | frozenset(wanted)
        first = {step for step in self.first_trip if isinstance(step, Leg)}
        pairs, dates = {leg[:2] for leg in first}, [leg.day for leg in first]
        apart = {day: min((abs(day - date) for date in dates), default=0) for day in {leg.day for leg in types}}
        return {
            leg: types[leg]
            for leg in sorted(types, key=lambda leg: (leg not in first, apart[leg.day], leg[:2] not in pairs, leg))
        }

    @cached_property
    def stays(self) -> list[Nights]:
        days, query = self._days, self.trip.query
        useful = {
            Nights(self.trip.cities[visit], days.day_zero + day, days.day_zero + day + nights)
            for (visit, nights), check_ins in days.stays.items()
            if nights and query.stay_filter(visit)
            for day in each_bit(check_ins)
        }
        useful = {stay for stay in useful if self.arrivals is None or (stay.city, stay.check_in) in self.arrivals}
        useful = {stay for stay in useful if self.departures is None or (stay.city, stay.check_out) in self.departures}
        first = [step for step in self.first_trip if isinstance(step, Nights)]
        spans = {stay[1:] for stay in useful}
        apart = {
            span: min((abs(span[0] - one.check_in) + abs(span[1] - one.check_out) for one in first), default=0)
            for span in spans
        }
        return sorted(useful, key=lambda stay: (stay not in first, apart[stay[1:]], stay))

    @cached_property
    def cities(self) -> dict[int, range]:
        """The days on which the traveller may be in each city with wishes. They are ample, as one search covers all."""
        days, found = UsefulDays(self.trip, self._seen, slowest=True), defaultdict[int, list[int]](list)
        for (visit, nights), check_ins in days.stays.items():
            if check_ins and self.trip.query.visits[visit].attractions:
                found[self.trip.cities[visit]] += [next(each_bit(check_ins)), check_ins.bit_length() - 1 + nights]
        return {
            city: range(days.day_zero + min(ends), days.day_zero + max(ends) + 1)
            for city, ends in sorted(found.items())
        }

    @cached_property
    def first_trip(self) -> list[Leg | Nights]:
        """One whole trip. It takes found legs where it can, and no leg whose search found nothing."""
        days, steps = self._days, iter(range(_MOST_STEPS))
        required = set(self.trip.query.required_visits)

        def go_on(
            onward: dict[tuple[State, State], tuple[int, int]], state: State, check_in: int, made: set[int]
        ) -> list[Leg | Nights] | None:
            if state.visit == days.end:
                return [] if required <= made else None
            for _, following, day, arrival in sorted(self._moves(onward, state, check_in, made)):
                if next(steps, None) is None:
                    return None
                if (rest := go_on(onward, following, 1 << arrival, made | {following.visit})) is not None:
                    here, there = self.trip.place_at(state.visit), self.trip.place_at(following.visit)
                    taken: list[Leg | Nights] = (
                        [] if here is None or there is None else [Leg(here, there, days.day_zero + day)]
                    )
                    if state.visit != START and here is not None:
                        taken.append(Nights(here, days.day_zero + check_in.bit_length() - 1, days.day_zero + day))
                    return taken + rest
            return None

        trips = (
            go_on(onward, State(START, 0, 0), opening, set())
            for opening, onward in zip(days.first_day_sets, days.onward, strict=True)
        )
        return next((trip for trip in trips if trip), [])

    def _moves(
        self, onward: dict[tuple[State, State], tuple[int, int]], state: State, check_in: int, made: set[int]
    ) -> Iterator[tuple[int, State, int, int]]:
        """Each with how doubtful it is, its day of departure and its day of check-in."""
        days = self._days
        leaving = check_in if state.visit == START else sum(check_in << nights for nights in days.nights[state.visit])
        for following in days.next_states(state):
            leave_on, arrive_on = onward[state, following]
            here, there = self.trip.place_at(state.visit), self.trip.place_at(following.visit)
            expected, plausible = days.shifts(state.visit, following.visit)
            for day in each_bit(0 if following.visit in made else leaving & leave_on):
                doubts = {shift: 2 + (shift not in expected) for shift in plausible}
                if here is not None and there is not None:
                    leg, end = Leg(here, there, days.day_zero + day), following.visit == days.end
                    if leg in self.found:
                        doubts = dict.fromkeys(self.found[leg][end], 0)
                    elif leg in self.searched:
                        continue
                    elif seen := self._seen.get((here, there)):
                        doubts |= dict.fromkeys(seen[end], 1)
                yield from (
                    (doubt, following, day, day + shift)
                    for shift, doubt in doubts.items()
                    if arrive_on >> day + shift & 1
                )

    @cached_property
    def _seen(self) -> dict[Pair, Shifts]:
        by_pair = defaultdict(list)
        for leg, shifts in self.found.items():
            by_pair[leg.origin, leg.destination].append(shifts)
        return {pair: _merged(shifts) for pair, shifts in by_pair.items()}

    @cached_property
    def _days(self) -> UsefulDays:
        usual = UsefulDays(self.trip, self._seen)
        return usual if usual.exist else UsefulDays(self.trip, self._seen, "rare")

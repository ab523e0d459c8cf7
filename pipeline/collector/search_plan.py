"""The search plan: every search that some valid trip could use."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from planner_worker.rules.calendar import Calendar
from planner_worker.rules.offers import local_walls
from planner_worker.rules.useful_days import Pair, Shifts, UsefulDays, each_bit
from schemas.arrays import Ints
from schemas.clock import DAY, HOUR
from schemas.ontology import Tickets
from schemas.trip import Trip

_MOST_DAYS_IN_A_SEARCH = 45


class Leg(NamedTuple):
    origin: int
    destination: int
    day: int


class Nights(NamedTuple):
    city: int
    check_in: int
    check_out: int


class Days(NamedTuple):
    city: int
    first: int
    last: int


Key = Leg | Nights | Days


@dataclass(frozen=True)
class SearchPlan:
    trip: Trip
    seen: Mapping[Pair, Shifts] = field(default_factory=dict)
    """How the legs that were found move the date."""
    arrivals: frozenset[tuple[int, int]] | None = None
    departures: frozenset[tuple[int, int]] | None = None
    """Once all legs are known: each place and day on which one checks in, and on which one leaves."""

    def knowing(self, tickets: Tickets) -> "SearchPlan":
        """The plan once these tickets are found. One that is slower than any filter allows changes nothing."""
        trip, longest = self.trip, np.zeros(len(self.trip.places))
        for target in range(len(trip.cities) + 1):
            for city, wanted in product(trip.places_at(target), trip.query.travel_filters(target)):
                hours = wanted.hours.max if wanted.hours else None
                longest[city] = max(longest[city], np.inf if hours is None else hours * HOUR)
        day, check_in, arrival = self._days_of(tickets)
        rows = np.stack([tickets.origin, tickets.destination, check_in - day, arrival - day], axis=1)
        seen: dict[Pair, Shifts] = {}
        for origin, destination, to_check_in, to_arrival in np.unique(
            rows[tickets.end - tickets.begin <= longest[tickets.destination]], axis=0
        ).tolist():
            if to_check_in or to_arrival:
                known = seen.get((origin, destination), Shifts(frozenset(), frozenset()))
                seen[origin, destination] = Shifts(known.check_in | {to_check_in}, known.arrival | {to_arrival})
        return self if self == (plan := SearchPlan(trip, seen)) else plan

    def reached_by(self, tickets: Tickets) -> "SearchPlan":
        """Where these are all the legs that there will be."""
        day, check_in, _ = self._days_of(tickets)
        arrivals = frozenset(zip(tickets.destination.tolist(), check_in.tolist(), strict=True))
        departures = frozenset(zip(tickets.origin.tolist(), day.tolist(), strict=True))
        trip = self.trip
        return replace(
            self, arrivals=None if trip.start is None else arrivals, departures=None if trip.end is None else departures
        )

    def _days_of(self, tickets: Tickets) -> tuple[Ints, Ints, Ints]:
        """Of departure, check-in and arrival."""
        arrives = local_walls(tickets.end, tickets.destination, self.trip.places)
        leaves = local_walls(tickets.begin, tickets.origin, self.trip.places)
        return leaves // DAY, Calendar(self.trip).check_in(arrives), arrives // DAY

    @cached_property
    def legs(self) -> dict[Leg, frozenset[str] | None]:
        """By day, each with the types that it may have, or None for any."""
        days, types = self._days, dict[Leg, frozenset[str] | None]()
        for (source, target), useful in days.legs.items():
            wanted = self.trip.query.travel_filter(source, target).types if useful else None
            ends = (
                product(self.trip.places_at(source), self.trip.places_at(target))
                if (source, target) not in days.booked_legs
                else ()
            )
            for (origin, destination), day in product(ends, each_bit(useful)):
                if origin != destination:
                    others = types.get(leg := Leg(origin, destination, days.day_zero + day), frozenset())
                    types[leg] = None if wanted is None or others is None else others | frozenset(wanted)
        return {leg: types[leg] for leg in sorted(types, key=lambda leg: (leg.day, leg))}

    @cached_property
    def stays(self) -> list[Nights]:
        days, query = self._days, self.trip.query
        useful = {
            Nights(city, days.day_zero + day, days.day_zero + day + nights)
            for (visit, nights), check_ins in days.stays.items()
            if nights and query.stay_filter(visit) and visit not in days.booked_stays
            for city in self.trip.places_at(visit)
            for day in each_bit(check_ins)
        }
        useful = {stay for stay in useful if self.arrivals is None or (stay.city, stay.check_in) in self.arrivals}
        useful = {stay for stay in useful if self.departures is None or (stay.city, stay.check_out) in self.departures}
        return sorted(useful, key=lambda stay: (stay.check_in, stay))

    @cached_property
    def sightseeing(self) -> list[Days]:
        """The days on which the traveller may be in each city with wishes. They are ample, as a search covers many."""
        days, found = UsefulDays(self.trip, self.seen, slowest=True), defaultdict[int, list[int]](list)
        for (visit, nights), check_ins in days.stays.items():
            if check_ins and self.trip.query.visits[visit].attractions:
                for city in self.trip.places_at(visit):
                    found[city] += [next(each_bit(check_ins)), check_ins.bit_length() - 1 + nights]
        return [
            Days(city, days.day_zero + first, days.day_zero + min(first + _MOST_DAYS_IN_A_SEARCH - 1, max(ends)))
            for city, ends in sorted(found.items())
            for first in range(min(ends), max(ends) + 1, _MOST_DAYS_IN_A_SEARCH)
        ]

    @cached_property
    def _days(self) -> UsefulDays:
        usual = UsefulDays(self.trip, self.seen)
        return usual if usual.exist else UsefulDays(self.trip, self.seen, "rare")

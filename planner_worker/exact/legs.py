"""The legs that a trip may use, between visits."""

from dataclasses import dataclass, fields

import numpy as np

from schemas.arrays import Floats, Ints, Mask
from schemas.clock import DAY, MINUTE, NOON, day_of, instants_at, seconds_of
from schemas.query import Weights
from schemas.selection import PricedTickets
from schemas.trip import Trip

START = -1
NO_TICKET = -1
FAR = 2**40


@dataclass(frozen=True)
class Legs:
    """A ticket appears once for each pair of visits that it can join. The end counts as the visit after the last.

    An open start or end is a leg without a ticket, at noon.
    """

    ticket: Ints
    source: Ints
    target: Ints
    price: Ints
    begin: Ints
    end: Ints
    free_until: Ints
    """The departure, less the gap before it."""
    begin_day: Ints
    end_day: Ints
    check_in: Ints

    def __len__(self) -> int:
        return len(self.ticket)

    def take(self, chosen: Ints | Mask) -> "Legs":
        return Legs(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @staticmethod
    def joined(parts: list["Legs"]) -> "Legs":
        return Legs(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Legs)))

    def gain(self, tickets: PricedTickets, weights: Weights) -> Floats:
        return np.append(tickets.gain(weights), 0.0)[self.ticket]


def last_days(trip: Trip, first_min: Ints | int, first_max: Ints | int) -> tuple[Ints, Ints]:
    """The range of the last day, for a range of the first."""
    query = trip.query
    shortest = query.days.min if query.days and query.days.min is not None else -FAR
    longest = query.days.max if query.days and query.days.max is not None else FAR
    latest = day_of(query.return_by) if query.return_by else FAR
    return np.add(first_min, shortest - 1), np.minimum(np.add(first_max, longest - 1), latest)


def outclassed_by_direct(tickets: PricedTickets) -> Mask:
    """Legs with breaks that have a direct rival between the same cities on the same date."""
    route_day = (tickets.origin << 40) + (tickets.destination << 24) + tickets.begin_wall // DAY
    return (tickets.breaks > 0) & np.isin(route_day, route_day[tickets.breaks == 0])


def usable_legs(trip: Trip, tickets: PricedTickets, *, direct_only: bool) -> Legs:
    """The legs that pass their filters and fit the dates, sorted by source and day."""
    visits = len(trip.cities)
    parts = [_leg_parts(trip, tickets.take(tickets.row[:0]), START, visits)]
    for target, city in enumerate([*trip.cities, trip.end]):
        inbound = tickets.take(tickets.destination == city)
        wanted = trip.query.travel_filter(target if target < visits else None)
        inbound = inbound.take(inbound.passing(inbound.tests(wanted).values()))
        if direct_only:
            inbound = inbound.take(~outclassed_by_direct(inbound))
        for source in trip.query.visits_before(target):
            origin = trip.start if source == START else trip.cities[source]
            if origin is None:
                days = np.arange(day_of(trip.query.depart.min), day_of(trip.query.depart.max) + 1)
                parts.append(_at_noon(trip, START, target, days))
            elif (joining := inbound.origin == origin).any():
                parts.append(_leg_parts(trip, inbound.take(joining), source, target))
    legs = Legs.joined(parts)
    if trip.end is None:
        legs = Legs.joined([legs, *(_vanishing(trip, legs, source) for source in trip.query.visits_before(visits))])
    legs = legs.take(_fit_the_dates(trip, legs))
    return legs.take(np.lexsort((legs.begin_day, legs.source)))


def _leg_parts(trip: Trip, tickets: PricedTickets, source: int, target: int) -> Legs:
    gaps = trip.query.gaps
    flies_first = np.where(
        tickets.modes.where(bool),
        tickets.modes.where(lambda modes: modes.startswith("plane,")),
        tickets.type.where("plane".__eq__),
    )
    gap = np.where(flies_first, gaps.plane, gaps.travel) * MINUTE
    return Legs(
        ticket=tickets.row,
        source=np.full(len(tickets), source),
        target=np.full(len(tickets), target),
        price=tickets.price,
        begin=tickets.begin,
        end=tickets.end,
        free_until=tickets.begin - gap,
        begin_day=tickets.begin_wall // DAY,
        end_day=tickets.end_wall // DAY,
        check_in=(tickets.end_wall - seconds_of(gaps.day_starts)) // DAY,
    )


def _at_noon(trip: Trip, source: int, target: int, days: Ints) -> Legs:
    gaps = trip.query.gaps
    noon = instants_at(days * DAY + NOON, trip.city(target if source == START else source).zone)
    return Legs(
        ticket=np.full(len(days), NO_TICKET),
        source=np.full(len(days), source),
        target=np.full(len(days), target),
        price=np.zeros_like(days),
        begin=noon,
        end=noon,
        free_until=noon - gaps.travel * MINUTE,
        begin_day=days,
        end_day=days,
        check_in=days + (NOON - seconds_of(gaps.day_starts)) // DAY,
    )


def _vanishing(trip: Trip, legs: Legs, source: int) -> Legs:
    visit = trip.query.visits[source]
    check_ins = np.unique(legs.check_in[legs.target == source])
    days = np.unique(check_ins[:, None] + np.arange(visit.min_nights, visit.max_nights + 1))
    return _at_noon(trip, source, len(trip.cities), days)


def _fit_the_dates(trip: Trip, legs: Legs) -> Mask:
    query = trip.query
    first_min, first_max = day_of(query.depart.min), day_of(query.depart.max)
    last_min, last_max = last_days(trip, first_min, first_max)
    opening, closing = legs.source == START, legs.target == len(query.visits)
    fit: Mask = ~opening | ((legs.begin_day >= first_min) & (legs.begin_day <= first_max))
    fit &= ~closing | ((legs.end_day >= last_min) & (legs.end_day <= last_max))
    arrive_by = [day_of(visit.present.min) if visit.present else FAR for visit in query.visits]
    stay_until = [day_of(visit.present.max) if visit.present else -FAR for visit in query.visits]
    fit &= legs.end_day <= np.array([*arrive_by, FAR])[legs.target]
    fit &= legs.begin_day >= np.array([*stay_until, -FAR])[legs.source]
    fit &= legs.begin >= legs.begin[fit & opening].min(initial=FAR)
    fit &= legs.end <= legs.end[fit & closing].max(initial=-FAR)
    return fit

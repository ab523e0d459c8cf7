"""The legs that a trip may use between its visits (rules 1 to 3, and 6)."""

from dataclasses import dataclass

import numpy as np

from planner_worker.rules.calendar import FAR, Calendar
from planner_worker.rules.filters import filtered
from planner_worker.rules.gaps import GapSeconds
from planner_worker.rules.offers import PricedTickets
from planner_worker.rules.rows import Rows
from schemas.arrays import Ints, Mask
from schemas.clock import DAY, NOON, instants_at
from schemas.query import START
from schemas.trip import Trip

NO_TICKET = -1


@dataclass(frozen=True)
class Legs(Rows):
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
    has_direct_alternative: Mask
    """Rule 6 rules it out."""


def usable_legs(trip: Trip, tickets: PricedTickets) -> Legs:
    """The legs that pass their filters and fit the dates, sorted by source and day."""
    calendar, gaps, end = Calendar(trip), GapSeconds(trip.query), len(trip.cities)

    def at_noon(source: int, target: int, days: Ints) -> Legs:
        noon = instants_at(days * DAY + NOON, trip.city(target if source == START else source).zone)
        return Legs(
            ticket=np.full(len(days), NO_TICKET),
            source=np.full(len(days), source),
            target=np.full(len(days), target),
            price=np.zeros_like(days),
            begin=noon,
            end=noon,
            free_until=noon - gaps.before_departure,
            begin_day=days,
            end_day=days,
            check_in=calendar.check_in(days * DAY + NOON),
            has_direct_alternative=np.zeros(len(days), dtype=bool),
        )

    parts = []
    for target in range(end + 1):
        inbound = tickets.take(tickets.destination == trip.place_at(target))
        inbound = filtered(inbound, trip.query.travel_filter(target))
        sources = trip.query.visits_before(target)
        origins = np.array([-1 if (place := trip.place_at(source)) is None else place for source in sources])
        source, row = np.nonzero(origins[:, None] == inbound.origin)
        parts.append(
            Legs(
                ticket=inbound.row[row],
                source=np.array(sources, dtype=np.int64)[source],
                target=np.full(len(row), target),
                price=inbound.price[row],
                begin=inbound.begin[row],
                end=inbound.end[row],
                free_until=(inbound.begin - gaps.before(inbound))[row],
                begin_day=inbound.begin_wall[row] // DAY,
                end_day=inbound.end_wall[row] // DAY,
                check_in=calendar.check_in(inbound.end_wall[row]),
                has_direct_alternative=_have_direct_alternatives(inbound)[row],
            )
        )
        if trip.start is None and START in sources:
            parts.append(at_noon(START, target, np.array(calendar.first_days)))
    for last in trip.query.visits_before(end) if trip.end is None else ():
        check_ins = np.unique(np.concatenate([part.check_in[part.target == last] for part in parts]))
        parts.append(at_noon(last, end, np.unique(check_ins[:, None] + np.array(calendar.nights(last)))))
    legs = Legs.joined(parts)
    fitting = np.flatnonzero(_fit_the_dates(legs, calendar, end))
    return legs.take(fitting[np.lexsort((legs.begin_day[fitting], legs.source[fitting]))])


def _have_direct_alternatives(inbound: PricedTickets) -> Mask:
    """Those with breaks, where a direct one leaves the same city on the same date."""
    origin_and_day = (inbound.origin << 24) + inbound.begin_wall // DAY
    return (inbound.breaks > 0) & np.isin(origin_and_day, origin_and_day[(inbound.breaks == 0) & ~inbound.unsearched])


def _fit_the_dates(legs: Legs, calendar: Calendar, end: int) -> Mask:
    first_days = calendar.first_days
    last_min, last_max = calendar.last_days(first_days[0], first_days[-1])
    opening, closing = legs.source == START, legs.target == end
    fit: Mask = ~opening | ((first_days[0] <= legs.begin_day) & (legs.begin_day <= first_days[-1]))
    fit &= ~closing | ((last_min <= legs.end_day) & (legs.end_day <= last_max))
    fit &= (legs.end_day <= calendar.arrive_by[legs.target]) & (legs.begin_day >= calendar.stay_until[legs.source])
    fit &= legs.begin >= legs.begin[fit & opening].min(initial=FAR)
    fit &= legs.end <= legs.end[fit & closing].max(initial=-FAR)
    return fit

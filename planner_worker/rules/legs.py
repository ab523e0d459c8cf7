"""The legs that a trip may use between its visits (rules 1 to 3, and 6)."""

from dataclasses import dataclass

import numpy as np

from planner_worker.rules.calendar import FAR, Calendar
from planner_worker.rules.filters import passing
from planner_worker.rules.gaps import GapSeconds
from planner_worker.rules.offers import ALONE, BOOKED, UNSEARCHED, PricedTickets
from planner_worker.rules.patterns import not_avoided
from planner_worker.rules.placements import Placement, Slot
from planner_worker.rules.rows import Rows
from schemas.arrays import Ints, Mask, is_among, order_by, rows_of_each
from schemas.clock import DAY, NOON, instants_at
from schemas.query import START

NO_TICKET = -1


@dataclass(frozen=True)
class Legs(Rows):
    """A ticket appears once for each pair of sites that it can join. The end counts as the site after the last.

    An open start or end is a leg without a ticket, at noon.
    """

    ticket: Ints
    """Its row in the bundle."""
    source: Ints
    target: Ints
    begin: Ints
    end: Ints
    begin_wall: Ints
    end_wall: Ints
    free_until: Ints
    """The departure, less the gap before it."""
    begin_day: Ints
    end_day: Ints
    check_in: Ints
    price: Ints
    fare_leg: Ints
    breaks: Ints
    earlier: Mask
    has_direct_alternative: Mask
    """Rule 6 rules it out."""


def usable_legs(placement: Placement, tickets: PricedTickets) -> Legs:
    """The legs that pass their filters and fit the dates, sorted by source and day."""
    trip, query, sites = placement.trip, placement.trip.query, placement.sites
    calendar, gaps, last = Calendar(trip), GapSeconds(query), len(trip.cities)
    tickets = not_avoided(tickets, trip)
    # The start and the end are one number each, however many places they have.
    numbered = {
        START: [(START, place) for place in placement.places_at(START)],
        last: [(len(sites), place) for place in placement.places_at(last)],
    } | {visit: [(at, site.city) for at, site in enumerate(sites) if site.visit == visit] for visit in range(last)}
    before_leaving = gaps.before(tickets)
    is_booked = tickets.has("provider", BOOKED)
    is_direct = (
        (tickets.breaks == 0) & (tickets.fare_leg == ALONE) & ~is_booked & ~tickets.has("price_status", UNSEARCHED)
    )
    route_and_day = (tickets.origin << 40) + (tickets.destination << 24) + tickets.begin_wall // DAY
    by_destination = order_by(tickets.destination)
    arriving = np.bincount(tickets.destination, minlength=len(trip.places))

    def with_tickets(source_stops: list[int], target: int) -> Legs:
        sources, targets = (
            np.array(pairs, dtype=np.int64).reshape(-1, 2)
            for pairs in ([one for stop in source_stops for one in numbered[stop]], numbered[target])
        )
        rows = np.sort(by_destination[rows_of_each(arriving, targets[:, 1])[1]], kind="stable")
        rows = rows[passing(tickets.take(rows), query.travel_filter(source_stops[0], target))]
        ruled_out = (tickets.breaks[rows] > 0) & (tickets.fare_leg[rows] == ALONE) & ~is_booked[rows]
        ruled_out &= ~tickets.earlier[rows]
        if placement.is_exempt_from_rule_6(target):
            ruled_out[:] = False
        elif ruled_out.any():
            ruled_out &= is_among(route_and_day[rows], route_and_day[rows[is_direct[rows]]])
        if placement.of(slot := Slot("travel", target)):
            kept = np.isin(tickets.row[rows], placement.allowed(tickets.take(rows), slot).row)
            rows, ruled_out = rows[kept], ruled_out[kept]
        index, source = rows_of_each(np.bincount(sources[:, 1], minlength=len(trip.places)), tickets.origin[rows])
        source = sources[:, 1].argsort(kind="stable")[source]
        site_in = np.zeros(len(trip.places), dtype=np.int64)
        site_in[targets[:, 1]] = targets[:, 0]
        rows = rows[index]
        return _legs(
            calendar,
            ticket=tickets.row[rows],
            source=sources[source, 0],
            target=site_in[tickets.destination[rows]],
            free_until=tickets.begin[rows] - before_leaving[rows],
            price=tickets.charged[rows],
            has_direct_alternative=ruled_out[index],
            **{
                name: getattr(tickets, name)[rows]
                for name in ("begin", "end", "begin_wall", "end_wall", "fare_leg", "breaks", "earlier")
            },
        )

    def at_noon(source: int, target: int, city: int, days: Ints) -> Legs:
        noon, nothing = instants_at(walls := days * DAY + NOON, trip.places[city].zone), np.zeros_like(days)
        return _legs(
            calendar,
            ticket=nothing + NO_TICKET,
            source=nothing + source,
            target=nothing + target,
            begin=noon,
            end=noon,
            begin_wall=walls,
            end_wall=walls,
            price=nothing,
            fare_leg=nothing + ALONE,
            breaks=nothing,
            earlier=nothing > 0,
            has_direct_alternative=nothing > 0,
            free_until=noon - gaps.before_departure,
        )

    parts = []
    for target in range(last + 1):
        sources = query.visits_before(target)
        apart = query.first_travel is not None and START in sources
        parts += [with_tickets(stops, target) for stops in ([[START], sources[1:]] if apart else [sources]) if stops]
        if trip.start is None and START in sources and not placement.of(Slot("travel", target)):
            parts += [at_noon(START, site, city, np.array(calendar.first_days)) for site, city in numbered[target]]
    for visit in query.visits_before(last) if trip.end is None else ():
        for site, city in numbered[visit]:
            check_ins = np.unique(np.concatenate([part.check_in[part.target == site] for part in parts]))
            parts.append(
                at_noon(site, len(sites), city, np.unique(check_ins[:, None] + np.array(calendar.nights(visit))))
            )
    legs = Legs.joined(parts)
    fitting = np.flatnonzero(_fit_the_dates(legs, calendar, np.array([*(site.visit for site in sites), last])))
    return legs.take(fitting[order_by(legs.source[fitting], legs.begin_day[fitting])])


def _legs(calendar: Calendar, **columns: np.ndarray) -> Legs:
    leaves, arrives = columns["begin_wall"], columns["end_wall"]
    return Legs(**columns, begin_day=leaves // DAY, end_day=arrives // DAY, check_in=calendar.check_in(arrives))


def _fit_the_dates(legs: Legs, calendar: Calendar, visit_of: Ints) -> Mask:
    first_days = calendar.first_days
    last_min, last_max = calendar.last_days(first_days[0], first_days[-1])
    opening, closing = legs.source == START, legs.target == len(visit_of) - 1
    fit: Mask = ~opening | ((first_days[0] <= legs.begin_day) & (legs.begin_day <= first_days[-1]))
    fit &= ~closing | ((last_min <= legs.end_day) & (legs.end_day <= last_max))
    fit &= legs.end_day <= calendar.arrive_by[visit_of][legs.target]
    fit &= legs.begin_day >= calendar.stay_until[visit_of][legs.source]
    fit &= legs.begin >= legs.begin[fit & opening].min(initial=FAR)
    fit &= legs.end <= legs.end[fit & closing].max(initial=-FAR)
    return fit

"""Invented fares out and home: a discount on two direct flights, of which the second may leave from another city."""

import numpy as np

from adapters.interface.scope import Scope
from adapters.providers.demo.travels import BAG_PRICE
from schemas.arrays import Floats, Ints, Mask, first_of_runs
from schemas.clock import DAY, day_of, walls_at
from schemas.ontology import Fares, Tickets
from schemas.query import START

_RETURN, _OPEN_JAW = 0.8, 0.85
# Enough to show them, and too few to slow the planner.
_TICKETS_TO_A_FARE, _FEWEST, _MOST = 15, 8, 200
_MOST_FLIGHTS = 500


def invent_fares(tickets: Tickets, scope: Scope) -> Fares:
    trip, query = scope.trip, scope.query
    visited = [site.city for site in trip.sites]
    homes = [place for place in trip.places_at(START) if place in trip.places_at(len(query.visits))]
    flights = tickets.type.where("plane".__eq__) & (tickets.breaks == 0)
    day = np.zeros(len(tickets), dtype=np.int64)
    for index, place in enumerate(trip.places):
        here = flights & (tickets.origin == index)
        day[here] = walls_at(tickets.begin[here], place.zone) // DAY

    def cheapest_each_day(usable: Mask, first: int, last: int) -> Ints:
        rows = np.flatnonzero(flights & usable & (first <= day) & (day <= last))
        keys = day[rows], tickets.origin[rows], tickets.destination[rows]
        order = np.lexsort((tickets.amount[rows], *keys))
        rows = rows[order[first_of_runs(*(key[order] for key in keys))]]
        return rows[np.argsort(tickets.amount[rows], kind="stable")[:_MOST_FLIGHTS]]

    needed = [visit for visit in query.visits if not visit.optional]
    fewest = max(sum(visit.min_nights for visit in needed), ((query.days and query.days.min) or 1) - 1)
    most = min(sum(visit.max_nights for visit in query.visits) + 1, ((query.days and query.days.max) or 10**6) - 1)
    first, last = (day_of(one) for one in (query.depart.min, query.depart.max) if one)
    outs = cheapest_each_day(np.isin(tickets.origin, homes) & np.isin(tickets.destination, visited), first, last)
    backs = cheapest_each_day(
        np.isin(tickets.origin, visited) & np.isin(tickets.destination, homes),
        first + fewest,
        min(last + most, scope.last_day),
    )
    out, back = (grid.ravel() for grid in np.meshgrid(outs, backs))
    away, is_return = day[back] - day[out], tickets.destination[out] == tickets.origin[back]
    fits = (fewest <= away) & (away <= most) & (tickets.end[out] < tickets.begin[back])
    fits &= (tickets.origin[out] == tickets.destination[back]) & (~is_return | (len(needed) <= 1))
    out, back, bags = out[fits], back[fits], 2 * BAG_PRICE * query.bags
    share = np.where(is_return[fits], _RETURN, _OPEN_JAW)
    amount = np.round((tickets.amount[out] + tickets.amount[back] - bags) * share, 2) + bags
    route = tickets.destination[out] * len(trip.places) + tickets.origin[back]
    kept = _in_turn(route, amount)[: min(_MOST, max(_FEWEST, len(tickets) // _TICKETS_TO_A_FARE))]
    legs = [(tickets.id.at(one), tickets.id.at(other)) for one, other in zip(out[kept], back[kept], strict=True)]
    return Fares.build(
        len(kept),
        id=map("+".join, legs),
        legs=map(" ".join, legs),
        name="Demo Air, out and home",
        begin=tickets.begin[out[kept]],
        end=tickets.end[back[kept]],
        amount=amount[kept],
    )


def _in_turn(route: Ints, amount: Floats) -> Ints:
    """The cheapest of each route, then the next of each, and so on."""
    by_route = np.lexsort((amount, route))
    rank = np.arange(len(route)) - np.searchsorted(route[by_route], route[by_route])
    return by_route[np.lexsort((amount[by_route], rank))]

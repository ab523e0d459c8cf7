"""Keeps the best `max_offers` of each search."""

import numpy as np

from planner_worker.rules import quality
from planner_worker.rules.calendar import Calendar
from planner_worker.rules.filters import filtered, passing
from planner_worker.rules.offers import PricedAttractions, PricedStays, PricedTickets, local_walls
from schemas.arrays import Floats, Ints, Mask, groups
from schemas.bundle import Bundle
from schemas.clock import DAY
from schemas.text import counted


def thinned(bundle: Bundle, most: int) -> Bundle:
    """A search is one provider's offers for a pair of cities and a day, a city and dates, or a city, type and day."""
    tickets, stays, attractions, places = bundle.tickets, bundle.accommodations, bundle.attractions, bundle.trip.places
    leaves = local_walls(tickets.begin, tickets.origin, places) // DAY
    check_in, check_out = (local_walls(times, stays.city, places) // DAY for times in (stays.begin, stays.end))
    opens = local_walls(attractions.begin, attractions.city, places) // DAY
    kept = {
        "tickets": tickets.take(
            _best(
                ticket_gains(bundle, PricedTickets.of(bundle)),
                most,
                tickets.provider.codes,
                tickets.origin,
                tickets.destination,
                leaves,
            )
        ),
        "accommodations": stays.take(
            _best(stay_gains(bundle), most, stays.provider.codes, stays.city, check_in, check_out)
        ),
        "attractions": attractions.take(
            _best(
                _attraction_gains(bundle),
                most,
                attractions.provider.codes,
                attractions.city,
                attractions.type.codes,
                opens,
            )
        ),
    }
    cut = bundle.offer_count - sum(map(len, kept.values()))
    if not cut:
        return bundle
    warning = (
        f"planner.max_offers cut {counted(cut, 'offer')} of {bundle.offer_count:,}, "
        f"keeping the best {most} of each search. "
        "A better trip may lie among them."
    )
    return bundle.model_copy(
        update={**kept, "left_out": bundle.left_out + cut, "warnings": [*bundle.warnings, warning]}
    )


def _best(gain: Floats, most: int, *search: Ints) -> Mask:
    group, _ = groups(*search)
    order = np.lexsort((-gain, group))
    kept = np.zeros(len(gain), dtype=bool)
    kept[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order]) < most
    return kept


def ticket_gains(bundle: Bundle, tickets: PricedTickets) -> Floats:
    """An offer that passes no filter comes last, here and below."""
    trip = bundle.trip
    usable = np.zeros(len(tickets), dtype=bool)
    for target in range(len(trip.cities) + 1):
        usable |= (tickets.destination == trip.place_at(target)) & passing(tickets, trip.query.travel_filter(target))
    return np.where(usable, quality.gain(quality.of_tickets(tickets), bundle.weights), -np.inf)


def stay_gains(bundle: Bundle) -> Floats:
    gain = np.full(len(bundle.accommodations), -np.inf)
    for visit, city in enumerate(bundle.trip.cities):
        if wanted := bundle.trip.query.stay_filter(visit):
            stays = filtered(PricedStays.of(bundle, city, Calendar(bundle.trip).nights(visit)), wanted)
            np.maximum.at(gain, stays.row, quality.gain(quality.of_stays(stays), bundle.weights))
    return gain


def _attraction_gains(bundle: Bundle) -> Floats:
    attractions, gain = PricedAttractions.of(bundle), np.full(len(bundle.attractions), -np.inf)
    for city, visit in zip(bundle.trip.cities, bundle.trip.query.visits, strict=True):
        for wish in visit.attractions:
            wished = filtered(attractions.take(attractions.city == city), wish)
            gain[wished.row] = quality.gain(quality.of_attractions(wished), bundle.weights)
    return gain

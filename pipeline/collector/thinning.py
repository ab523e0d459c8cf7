"""Keeps the best `max_offers` of each search."""

import numpy as np

from planner_worker.rules import quality
from planner_worker.rules.calendar import Calendar
from planner_worker.rules.fares import in_fares
from planner_worker.rules.filters import filtered, passing
from planner_worker.rules.offers import Priced, PricedAttractions, PricedStays, PricedTickets, local_walls
from planner_worker.rules.patterns import matching, names_one_offer, not_avoided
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
    gains = {
        "travel": np.where(in_fares(bundle), np.inf, ticket_gains(bundle, PricedTickets.of(bundle))),
        "stay": stay_gains(bundle),
        "attraction": _attraction_gains(bundle),
    }
    for kind, gain in gains.items():
        gain[_kept_rows(bundle, kind)] = np.inf
    kept = {
        "tickets": tickets.take(
            _best(gains["travel"], most, tickets.provider.codes, tickets.origin, tickets.destination, leaves)
        ),
        "accommodations": stays.take(_best(gains["stay"], most, stays.provider.codes, stays.city, check_in, check_out)),
        "attractions": attractions.take(
            _best(
                gains["attraction"], most, attractions.provider.codes, attractions.city, attractions.type.codes, opens
            )
        ),
        "fares": bundle.fares,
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
    """Those of infinite gain are kept beside the best."""
    group, _ = groups(*search, gain == np.inf)
    order = np.lexsort((-gain, group))
    kept = np.zeros(len(gain), dtype=bool)
    kept[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order]) < most
    return kept | np.isposinf(gain)


def ticket_gains(bundle: Bundle, tickets: PricedTickets) -> Floats:
    """An offer that passes no filter comes last, here and below."""
    trip = bundle.trip
    usable = np.zeros(len(tickets), dtype=bool)
    for target in range(len(trip.cities) + 1):
        for wanted in trip.query.travel_filters(target):
            usable |= np.isin(tickets.destination, trip.places_at(target)) & passing(tickets, wanted)
    usable &= np.isin(tickets.row, not_avoided(tickets, trip).row) & (bundle.tickets.sold_alone > 0)
    return np.where(usable, quality.gain(quality.of_tickets(tickets, tickets.currency), bundle.weights), -np.inf)


def stay_gains(bundle: Bundle) -> Floats:
    trip, gain = bundle.trip, np.full(len(bundle.accommodations), -np.inf)
    for visit, city in trip.sites:
        if wanted := trip.query.stay_filter(visit):
            stays = filtered(not_avoided(PricedStays.of(bundle, city, Calendar(trip).nights(visit)), trip), wanted)
            np.maximum.at(gain, stays.row, quality.gain(quality.of_stays(stays), bundle.weights))
    return gain


def _attraction_gains(bundle: Bundle) -> Floats:
    trip, gain = bundle.trip, np.full(len(bundle.attractions), -np.inf)
    attractions = not_avoided(PricedAttractions.of(bundle), trip)
    for visit, city in trip.sites:
        for wish in trip.query.visits[visit].attractions:
            wished = filtered(attractions.take(attractions.city == city), wish)
            gain[wished.row] = quality.gain(quality.of_attractions(wished), bundle.weights)
    return gain


def _kept_rows(bundle: Bundle, kind: str) -> list[int]:
    """Those that a pattern of `keep` asks for by name."""
    if not (patterns := [one for one in bundle.trip.query.keep if one.kind == kind and names_one_offer(one)]):
        return []
    nights = range(max(visit.max_nights for visit in bundle.trip.query.visits) + 1 if kind == "stay" else 0)
    offers: Priced = (
        PricedStays.of(bundle, None, nights)
        if kind == "stay"
        else (PricedTickets if kind == "travel" else PricedAttractions).of(bundle)
    )
    return [row for pattern in patterns for row in matching(offers, pattern, bundle.trip).row.tolist()]

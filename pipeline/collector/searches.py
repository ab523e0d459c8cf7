"""The entries of a search plan, as a provider is asked them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from adapters.interface.provider import SearchingProvider
from adapters.interface.searches import CitySearch, HintSearch, LegSearch, StaySearch
from pipeline.collector.search_plan import Key, Leg, Nights, SearchPlan
from schemas.clock import date_of, day_of
from schemas.ontology import Service
from schemas.query import Wish
from schemas.trip import Trip


def searches_of(
    plan: SearchPlan, provider: SearchingProvider, service: Service
) -> Iterator[tuple[Key, Callable[[], Any]]]:
    """Those for which it may have offers that pass the filters. A search is only made into an object when asked for."""
    trip, places = plan.trip, plan.trip.places
    adults, children, bags = _party(trip, provider)
    if service == Service.TRAVEL:
        for leg, types in plan.legs.items():
            if types is None or provider.types is None or types & provider.types:
                ends, day = (places[leg.origin], places[leg.destination]), date_of(leg.day)
                if provider.gives_hints:
                    month = day.replace(day=1)
                    yield Leg(leg.origin, leg.destination, day_of(month)), partial(HintSearch, *ends, month)
                else:
                    yield leg, partial(LegSearch, *ends, day, adults, types, children, bags)
    elif service == Service.STAY:
        yield from ((stay, partial(_stay_search, trip, stay, adults, children)) for stay in plan.stays)
    else:
        for days in plan.sightseeing:
            if wishes := wishes_for(trip, days.city, provider):
                asked = frozenset(wish.type for wish in wishes), frozenset(wish.name for wish in wishes if wish.name)
                yield (
                    days,
                    partial(
                        CitySearch, places[days.city], date_of(days.first), date_of(days.last), *asked, adults, children
                    ),
                )


def _party(trip: Trip, provider: SearchingProvider) -> tuple[int, tuple[int, ...], int]:
    query = trip.query
    return (
        (query.adults, tuple(query.children), query.bags)
        if provider.prices_party
        else (query.adults + len(query.children), (), 0)
    )


def wishes_for(trip: Trip, city: int, provider: SearchingProvider) -> list[Wish]:
    visits = [trip.query.visits[site.visit] for site in trip.sites if site.city == city]
    wishes = [wish for visit in visits for wish in visit.attractions]
    return [wish for wish in wishes if not wish.type or provider.types is None or wish.type in provider.types]


def _stay_search(trip: Trip, stay: Nights, adults: int, children: tuple[int, ...]) -> StaySearch:
    """With the loosest limits of the city's visits."""
    query = trip.query
    filters = [one for visit, city in trip.sites if city == stay.city and (one := query.stay_filter(visit))]
    return StaySearch(
        trip.places[stay.city],
        date_of(stay.check_in),
        date_of(stay.check_out),
        adults,
        query.room_count,
        query.currency,
        home_country=None if trip.start is None else trip.places[trip.start].country,
        children=children,
        needs_times=query.gaps.hotel_wait is not None,
        min_stars=min((one.stars and one.stars.min) or 0 for one in filters),
        min_score=min((one.score and one.score.min) or 0 for one in filters),
        types=frozenset(kind for one in filters for kind in one.types or ())
        if all(one.types for one in filters)
        else None,
    )

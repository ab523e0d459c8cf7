"""From the rows that a planner chose to the plan that a traveller reads."""

from typing import Any

import numpy as np

from planner_worker.answer import Selection, Stop
from planner_worker.rules.calendar import usual_stay_times
from planner_worker.rules.prices import in_minor_units, prices_of
from schemas.bundle import Bundle
from schemas.clock import date_of, local
from schemas.money import from_minor
from schemas.ontology import Offers, Place
from schemas.result import AttractionItem, Item, OriginalPrice, Plan, StayItem, TravelItem
from schemas.text import web_link


def plan_of(bundle: Bundle, selection: Selection, *, proved: bool) -> Plan:
    trip, query = bundle.trip, bundle.trip.query
    items: list[Item] = []
    for ticket, stop in zip(selection.tickets, [*selection.stops, None], strict=True):
        items += [] if ticket is None else [_travel(bundle, ticket)]
        items += [_stay(bundle, stop, stop.stay)] if stop and stop.stay is not None else []
        items += _attractions(bundle, stop) if stop else []
    visits = [stop.visit for stop in selection.stops]
    route = [trip.start, *(trip.cities[visit] for visit in visits), trip.end]
    return Plan(
        price=from_minor(selection.price, query.currency),
        estimated_price=sum(
            (item.price for item in items if item.price_status == "estimated"), from_minor(0, query.currency)
        ),
        currency=query.currency,
        quality=rounded_quality(selection.quality),
        status="optimal" if proved else "feasible",
        cities=[trip.city(visit).name for visit in visits],
        visits=visits,
        route=[trip.places[place] for place in route if place is not None],
        first_day=date_of(selection.first_day),
        last_day=date_of(selection.last_day),
        adults=query.adults,
        rooms=query.room_count,
        items=items,
    )


def rounded_quality(quality: float) -> float:
    """Without the noise that sums of binary fractions leave, and never -0."""
    return float(f"{quality:.12g}") + 0.0


def _offer(bundle: Bundle, offers: Offers, row: int, times: int = 1) -> dict[str, Any]:
    currency, own = bundle.trip.query.currency, offers.currency.at(row)
    rate = bundle.rates.get(own)
    price = prices_of(offers, bundle, np.array([row]), times)[0]
    return {
        "provider": offers.provider.at(row),
        "offer_id": offers.id.at(row),
        "name": offers.name.at(row),
        "type": offers.type.at(row),
        "url": web_link(offers.url.at(row)),
        "price": from_minor(price, currency),
        "price_status": offers.price_status.at(row),
        "assumed": offers.assumed.at(row).split(),
        "original": OriginalPrice(
            amount=from_minor(in_minor_units(offers.amount[[row]], 1.0, times, own)[0], own),
            currency=own,
            rate=rate and rate.value,
            rate_date=rate and rate.day,
            rate_source=rate and rate.source,
        ),
    }


def _travel(bundle: Bundle, row: int) -> TravelItem:
    tickets = bundle.tickets
    origin, destination = bundle.trip.places[tickets.origin[row]], bundle.trip.places[tickets.destination[row]]
    return TravelItem(
        **_offer(bundle, tickets, row),
        origin=origin.name,
        destination=destination.name,
        begin=local(tickets.begin[row], origin.zone),
        end=local(tickets.end[row], destination.zone),
        begin_timezone=origin.timezone,
        end_timezone=destination.timezone,
        from_station=tickets.from_station.at(row) or None,
        to_station=tickets.to_station.at(row) or None,
        breaks=int(tickets.breaks[row]),
        modes=modes.split(",") if (modes := tickets.modes.at(row)) else None,
    )


def _in_city(city: Place, stop: Stop, begin: int, end: int) -> dict[str, Any]:
    times = {"begin": local(begin, city.zone), "end": local(end, city.zone)}
    return {"city": city.name, "timezone": city.timezone, "visit": stop.visit, **times}


def _stay(bundle: Bundle, stop: Stop, row: int) -> StayItem:
    stays, city = bundle.accommodations, bundle.trip.city(stop.visit)
    begin, end = stays.begin[row], stays.end[row]
    if stays.nightly[row]:
        (begin,), (end,) = usual_stay_times(
            np.array([stop.check_in]), np.array([stop.check_in + stop.nights]), city.zone
        )
    return StayItem(
        **_offer(bundle, stays, row, times=stop.nights if stays.nightly[row] else 1),
        **_in_city(city, stop, begin, end),
        score=stays.score[row],
        stars=stays.stars[row],
        nights=stop.nights,
    )


def _attractions(bundle: Bundle, stop: Stop) -> list[AttractionItem]:
    attractions, city = bundle.attractions, bundle.trip.city(stop.visit)
    return [
        AttractionItem(
            **_offer(bundle, attractions, one.row),
            **_in_city(city, stop, one.begin, one.begin + attractions.seconds[one.row]),
            score=attractions.score[one.row],
            wish=one.wish,
        )
        for one in stop.attractions
    ]

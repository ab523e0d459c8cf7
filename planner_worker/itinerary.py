"""From the rows that a planner chose to the plan that a traveller reads."""

from decimal import Decimal
from typing import Any

import numpy as np

from planner_worker.answer import Selection, Stop
from planner_worker.rules.calendar import usual_stay_times
from planner_worker.rules.fares import shares
from planner_worker.rules.offers import BOOKED
from planner_worker.rules.prices import in_minor_units, prices_of
from schemas.booking import Booking
from schemas.bundle import Bundle
from schemas.clock import date_of, local
from schemas.distance import distance_km
from schemas.money import from_minor
from schemas.ontology import CityOffers, Offers
from schemas.result import AttractionItem, FareInPlan, Item, OriginalPrice, Plan, StayItem, TravelItem
from schemas.text import web_link


def plan_of(bundle: Bundle, selection: Selection, *, proved: bool) -> Plan:
    trip, query, tickets = bundle.trip, bundle.trip.query, bundle.tickets
    items: list[Item] = []
    estimated, legs_of = 0, dict[int, dict[int, int]]()
    for ticket, fare, stop in zip(selection.tickets, selection.fares, [*selection.stops, None], strict=True):
        if ticket is not None:
            if fare is None:
                estimated += _estimated(bundle, tickets, ticket)
            else:
                legs_of.setdefault(fare, {})[len(items)] = ticket
            items.append(_travel(bundle, ticket))
        items += [_stay(bundle, stop, stop.stay)] if stop and stop.stay is not None else []
        items += _attractions(bundle, stop) if stop else []
    fares = [_fare(bundle, fare, legs, items) for fare, legs in legs_of.items()]
    estimated += sum(_estimated(bundle, bundle.fares, fare) for fare in legs_of)
    others = (item.price for item in items if item.kind != "travel" and item.price_status == "estimated")
    first, last = selection.tickets[0], selection.tickets[-1]
    route = [stop.city for stop in selection.stops]
    route = (
        ([] if first is None else [tickets.origin[first]])
        + route
        + ([] if last is None else [tickets.destination[last]])
    )
    return Plan(
        price=from_minor(selection.price, query.currency),
        estimated_price=sum(others, from_minor(estimated, query.currency)),
        currency=query.currency,
        quality=rounded_quality(selection.quality),
        status="optimal" if proved else "feasible",
        cities=[trip.places[stop.city].name for stop in selection.stops],
        visits=[stop.visit for stop in selection.stops],
        route=[trip.places[place] for place in route],
        first_day=date_of(selection.first_day),
        last_day=date_of(selection.last_day),
        adults=query.adults,
        rooms=query.room_count,
        children=query.children,
        bags=query.bags,
        items=items,
        fares=fares,
    )


def rounded_quality(quality: float) -> float:
    """Without the noise that sums of binary fractions leave, and never -0."""
    return float(f"{quality:.12g}") + 0.0


def _estimated(bundle: Bundle, offers: Offers, row: int) -> int:
    if offers.price_status.at(row) != "estimated":
        return 0
    share = offers.estimated[row] / offers.amount[row] if offers.estimated[row] else 1
    return round(int(prices_of(offers, bundle, np.array([row]))[0]) * share)


def _offer(bundle: Bundle, offers: Offers, row: int, times: int = 1) -> dict[str, Any]:
    currency, own = bundle.trip.query.currency, offers.currency.at(row)
    rate = bundle.rates.get(own)
    return {
        "provider": offers.provider.at(row),
        "offer_id": offers.id.at(row),
        "name": offers.name.at(row),
        "type": offers.type.at(row),
        "url": web_link(offers.url.at(row)),
        "price": from_minor(prices_of(offers, bundle, np.array([row]), times)[0], currency),
        "price_status": offers.price_status.at(row),
        "assumed": offers.assumed.at(row).split(),
        "original": OriginalPrice(
            amount=from_minor(in_minor_units(offers.amount[[row]], 1.0, times, own)[0], own),
            currency=own,
            rate=rate and rate.value,
            rate_date=rate and rate.day,
            rate_source=rate and rate.source,
        ),
        "booked": offers.provider.at(row) == BOOKED or None,
        "booking": Booking.model_validate_json(text) if (text := offers.booking.at(row)) else None,
    }


def _fare(bundle: Bundle, row: int, legs: dict[int, int], items: list[Item]) -> FareInPlan:
    """It gives each of its legs, which are items with their tickets, a share of its price."""
    fare, currency, tickets = _offer(bundle, bundle.fares, row), bundle.trip.query.currency, bundle.tickets
    original, rows = fare["original"], list(legs.values())
    can_compare = tickets.sold_alone[rows].all() and all(items[at].price_status == fare["price_status"] for at in legs)
    alone = sum((items[at].price for at in legs), Decimal()) if can_compare else None
    for at, price, own in zip(
        legs,
        _shares(fare["price"], currency, len(legs)),
        _shares(original.amount, original.currency, len(legs)),
        strict=True,
    ):
        changed = {"fare": fare["offer_id"], "price": price, "original": original.model_copy(update={"amount": own})}
        changed |= {"price_status": fare["price_status"], "url": fare["url"] or items[at].url}
        assumed = [word for word in items[at].assumed if word != "bags"] + fare["assumed"]
        items[at] = items[at].model_copy(update=changed | {"assumed": list(dict.fromkeys(assumed))})
    same = {name: fare[name] for name in ("provider", "price", "url", "booking")}
    return FareInPlan(
        id=fare["offer_id"], items=list(legs), saving=None if alone is None else alone - fare["price"], **same
    )


def _shares(price: Decimal, currency: str, count: int) -> list[Decimal]:
    minor = shares(np.full(count, int(price / from_minor(1, currency))), count, np.arange(count) == 0)
    return [from_minor(share, currency) for share in minor]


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


def _in_city(bundle: Bundle, stop: Stop, offers: CityOffers, row: int, begin: int, end: int) -> dict[str, Any]:
    city, point = bundle.trip.places[stop.city], {"lat": offers.lat[row], "lon": offers.lon[row]}
    times = {"begin": local(begin, city.zone), "end": local(end, city.zone)}
    facts = {"city": city.name, "timezone": city.timezone, "visit": stop.visit, "score": offers.score[row], **times}
    return facts | (point if any(point.values()) else {})


def _stay(bundle: Bundle, stop: Stop, row: int) -> StayItem:
    stays, city = bundle.accommodations, bundle.trip.places[stop.city]
    begin, end = stays.begin[row], stays.end[row]
    if stays.nightly[row]:
        (begin,), (end,) = usual_stay_times(
            np.array([stop.check_in]), np.array([stop.check_in + stop.nights]), city.zone
        )
    facts = _in_city(bundle, stop, stays, row, begin, end)
    return StayItem(
        **_offer(bundle, stays, row, times=stop.nights if stays.nightly[row] else 1),
        **facts,
        stars=stays.stars[row],
        nights=stop.nights,
        km_from_centre=round(distance_km(city.point, facts["lat"], facts["lon"]), 1)
        if city.point and "lat" in facts
        else None,
    )


def _attractions(bundle: Bundle, stop: Stop) -> list[AttractionItem]:
    attractions, wishes = bundle.attractions, len(bundle.trip.query.visits[stop.visit].attractions)
    return [
        AttractionItem(
            **_offer(bundle, attractions, one.row),
            **_in_city(bundle, stop, attractions, one.row, one.begin, one.begin + attractions.seconds[one.row]),
            wish=one.wish if one.wish < wishes else -1,
        )
        for one in stop.attractions
    ]

"""Asking and reading Google Flights."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from adapters.api import Batch, Booking, Fare, JourneyPart, LegSearch, Price, ReturnSearch, Ticket
from adapters.interface.offers import MALFORMED
from adapters.places.geonames import Airport, cities
from adapters.providers.airports import check_ends, flight_name, station_name
from schemas.ontology import Place
from schemas.text import web_link

_CITY_KM = 150
_CHILD_FROM, _ADULT_FROM = 2, 12
_INCLUDED_BAGS = re.compile(r"(\d) (?:free checked bags?|checked bags? included)", re.IGNORECASE)


class Itinerary(NamedTuple):
    parts: list[Any]
    price: Price | None
    url: str | None
    bags: int
    """The checked bags that each seat is said to include."""
    departure_token: str | None
    """For a flight out: what lists the flights home."""
    booking_token: str | None


def party(search: LegSearch) -> dict[str, int]:
    """Google takes counts and no ages. Each adult may hold one infant."""
    infants = sum(age < _CHILD_FROM for age in search.children)
    older, on_lap = sum(age >= _ADULT_FROM for age in search.children), min(infants, search.adults)
    counts = {"adults": search.adults + older, "children": len(search.children) - infants - older}
    counts |= {"infants_on_lap": on_lap, "infants_in_seat": infants - on_lap}
    return {name: count for name, count in counts.items() if count}


def airports_of(code: str, *, chosen: bool) -> list[str]:
    """Google takes no city codes. Some, like BKK, are an airport's too, and mean that where the operator chose them."""
    known = _airport(code)
    if not known or (chosen and known.code == code):
        return [code]
    around = cities().airports_around(known.point, _CITY_KM)
    return sorted(airport.code for airport in around if airport.city_code == code) or [code]


def listed(currency: str, reply: Any, *, both_ways: bool = False) -> Batch[Itinerary]:
    if not reply.keys() & {"search_metadata", "best_flights", "other_flights"}:
        raise ValueError("this is no search")
    currency = reply.get("search_parameters", {}).get("currency") or currency
    url = web_link(reply.get("search_metadata", {}).get("google_flights_url") or "")
    entries = (reply.get("best_flights") or []) + (reply.get("other_flights") or [])
    found = Batch.of(entries, partial(_itinerary, currency, url, both_ways))
    # A guess at a missing fare must not beat the real fares of the same day.
    return replace(found, items=[one for one in found.items if one.price] or found.items)


def ticket(search: LegSearch, itinerary: Itinerary) -> Ticket:
    parts = itinerary.parts
    here, there = parts[0]["departure_airport"], parts[-1]["arrival_airport"]
    check_ends(search, [known.point if (known := _airport(end["id"])) else None for end in (here, there)])
    numbers = [part["flight_number"].replace(" ", "") for part in parts]
    operators = [part.get("plane_and_crew_by") or part["airline"] for part in parts]
    price, people, journey = itinerary.price, party(search), []
    seats = sum(people.values()) - people.get("infants_on_lap", 0)
    with suppress(*MALFORMED):
        journey = list(map(partial(_part, search), parts, numbers))
    return Ticket(
        id="-".join(
            [*numbers, here["id"], there["id"], here["time"][:10], *([f"{price.amount:.0f}"] if price else [])]
        ),
        name=flight_name(parts[0]["airline"], list(zip(numbers, operators, strict=True))),
        type="plane",
        begin=_moment(here, search.origin),
        end=_moment(there, search.destination),
        price=price,
        url=itinerary.url,
        breaks=len(parts) - 1,
        from_station=station_name(here.get("name"), here["id"]),
        to_station=station_name(there.get("name"), there["id"]),
        unpriced_bags=max(0, search.bags - itinerary.bags * seats),
        booking=Booking(ids=_ids(itinerary), parts=journey),
    )


def fare(search: ReturnSearch, out: Itinerary, home: Itinerary) -> Fare | None:
    """The flight home has the price and the token of both."""
    if not home.price:
        return None
    legs = tuple(
        ticket(leg, one._replace(price=None, booking_token=None, bags=home.bags))
        for leg, one in ((search.out, out), (search.home, home))
    )
    if legs[1].begin < legs[0].end:
        return None
    return Fare(
        id=f"{legs[0].id}+{legs[1].id}-{home.price.amount:.0f}",
        legs=legs,
        price=home.price,
        url=home.url,
        booking=Booking(ids=_ids(home)),
        unpriced_bags=sum(leg.unpriced_bags for leg in legs),
    )


def _ids(itinerary: Itinerary) -> dict[str, str]:
    return {"booking_token": itinerary.booking_token} if itinerary.booking_token else {}


def _part(search: LegSearch, part: Any, number: str) -> JourneyPart:
    here, there = part["departure_airport"], part["arrival_airport"]
    if not _airport(here["id"]) or not _airport(there["id"]):
        raise ValueError("the airport's time zone is not known")
    return JourneyPart(
        type="plane",
        carrier=part["airline"],
        operating_carrier=part.get("plane_and_crew_by"),
        number=number,
        origin=here["id"],
        destination=there["id"],
        begin=_moment(here, search.origin),
        end=_moment(there, search.destination),
    )


def _itinerary(currency: str, url: str | None, both_ways: bool, entry: Any) -> Itinerary:
    kind = "Round trip" if both_ways else "One way"
    if entry.get("type", kind) != kind or (entry.get("departure_token") and not both_ways):
        raise ValueError("the price is for other legs than were asked for")
    bags = _INCLUDED_BAGS.search(str(entry.get("extensions")))
    price = Price(amount=entry["price"], currency=currency) if entry.get("price") else None
    return Itinerary(
        list(entry["flights"]),
        price,
        url,
        int(bags[1]) if bags else 0,
        entry.get("departure_token"),
        entry.get("booking_token"),
    )


def _airport(code: str) -> Airport | None:
    return next(iter(cities().airports.named(code)), None)


def _moment(end: Any, place: Place) -> datetime:
    known = _airport(end["id"])
    return datetime.fromisoformat(end["time"]).replace(tzinfo=ZoneInfo(known.timezone) if known else place.zone)

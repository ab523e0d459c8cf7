"""Reading Google Flights."""

from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from adapters.api import Batch, LegSearch, Price, Ticket
from adapters.places.geonames import Airport, cities
from adapters.providers.airports import check_ends, flight_name, station_name
from schemas.ontology import Place
from schemas.text import web_link

_CITY_KM = 150


class Itinerary(NamedTuple):
    parts: list[Any]
    price: Price | None
    url: str | None


def airports_of(code: str, *, chosen: bool) -> list[str]:
    """Google takes no city codes. Some, like BKK, are an airport's too, and mean that where the operator chose them."""
    known = _airport(code)
    if not known or (chosen and known.code == code):
        return [code]
    around = cities().airports_around(known.point, _CITY_KM)
    return sorted(airport.code for airport in around if airport.city_code == code) or [code]


def listed(currency: str, reply: Any) -> Batch[Itinerary]:
    if not reply.keys() & {"search_metadata", "best_flights", "other_flights"}:
        raise ValueError("this is no search")
    currency = reply.get("search_parameters", {}).get("currency") or currency
    url = web_link(reply.get("search_metadata", {}).get("google_flights_url") or "")
    entries = (reply.get("best_flights") or []) + (reply.get("other_flights") or [])
    found = Batch.of(entries, partial(_itinerary, currency, url))
    # A guess at a missing fare must not beat the real fares of the same day.
    return replace(found, items=[one for one in found.items if one.price] or found.items)


def ticket(search: LegSearch, itinerary: Itinerary) -> Ticket:
    parts = itinerary.parts
    here, there = parts[0]["departure_airport"], parts[-1]["arrival_airport"]
    check_ends(search, [known.point if (known := _airport(end["id"])) else None for end in (here, there)])
    numbers = [part["flight_number"].replace(" ", "") for part in parts]
    operators = [part.get("plane_and_crew_by") or part["airline"] for part in parts]
    price = itinerary.price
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
    )


def _itinerary(currency: str, url: str | None, entry: Any) -> Itinerary:
    if entry.get("departure_token") or entry.get("type", "One way") != "One way":
        raise ValueError("the price is for more than this leg")
    price = Price(amount=entry["price"], currency=currency) if entry.get("price") else None
    return Itinerary(list(entry["flights"]), price, url)


def _airport(code: str) -> Airport | None:
    return next(iter(cities().airports.named(code)), None)


def _moment(end: Any, place: Place) -> datetime:
    known = _airport(end["id"])
    return datetime.fromisoformat(end["time"]).replace(tzinfo=ZoneInfo(known.timezone) if known else place.zone)

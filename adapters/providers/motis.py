"""Trains, coaches and ferries from Transitous, or from any MOTIS server."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from adapters.api import (
    Allowance,
    Batch,
    Booking,
    Credit,
    JourneyPart,
    LegSearch,
    Price,
    Request,
    Service,
    Ticket,
    WebProvider,
    WebSettings,
)
from adapters.interface.allowance import ProviderError, SpentError
from adapters.interface.offers import MALFORMED
from adapters.interface.searches import lacking_coordinates, midnight
from adapters.places.stations import CENTRAL_KM, WALK_KM, City, city_at, far_out, main_stations
from adapters.providers.modes import Stretch, main_type
from adapters.web.settings import AtLeastOne, CacheSeconds, Contact, Positive
from schemas.distance import Point, distance_km

_RAIL = ("HIGHSPEED_RAIL", "LONG_DISTANCE", "NIGHT_RAIL", "REGIONAL_RAIL")
# Many feeds list their coaches as buses, and some towns have only suburban trains.
_ASKED_MODES = (*_RAIL, "SUBURBAN", "COACH", "BUS", "FERRY")
_INTERCITY = (*_RAIL, "REGIONAL_FAST_RAIL", "RAIL", "COACH", "AIRPLANE")
_OWN_POWER = ("WALK", "BIKE", "RENTAL", "CAR", "CAR_PARKING", "CAR_DROPOFF")
_TYPES = {"AIRPLANE": "plane", "FERRY": "ship", "COACH": "bus", "BUS": "bus", "ODM": "bus", "FLEX": "bus"}
# MOTIS takes the way to a station within the radius to be walked at this speed.
_METRES_A_SECOND = 1.5
_MOST_PAGES = 3
_EVENING = timedelta(hours=6)


class MotisSettings(WebSettings):
    base_url: str = "https://api.transitous.org"
    contact: Contact
    max_calls: AtLeastOne = 20
    calls_per_minute: Positive = 20
    timeout: Positive = 30
    cache_seconds: CacheSeconds = 6 * 3600

    def build(self) -> "Motis":
        return Motis(self)


class _Journey(NamedTuple):
    ticket: Ticket
    """Priced for one adult."""
    ends: tuple[Point, Point]


class Motis(WebProvider[MotisSettings]):
    services = frozenset({Service.TRAVEL})
    types = frozenset({"train", "bus", "ship"})
    credit = Credit(
        text="Timetables from Transitous and its sources; map data © OpenStreetMap contributors",
        url="https://transitous.org/sources/",
    )
    pause_after_429 = 3

    def cannot_search(self, search: LegSearch) -> str | None:
        return lacking_coordinates(search.origin, search.destination)

    async def answer(self, search: LegSearch, allowance: Allowance) -> Batch[Ticket]:
        start, stop = midnight(search.day, search.origin), midnight(search.day, search.origin, 1)
        cities = [city_at(place.point) for place in (search.origin, search.destination) if place.point]
        asked, read = _parameters(search, cities, start, stop), partial(_journeys, cities)
        found = page = await self.call(Request("/api/v6/plan", asked), read, allowance)
        # The window covers the day. A page that ends well before it was cut short by the server.
        for _ in range(_MOST_PAGES - 1):
            if not page.more or not page.items or max(one.ticket.begin for one in page.items) >= stop - _EVENING:
                break
            try:
                cursor, page = (
                    page.more,
                    await self.call(Request("/api/v6/plan", asked | {"pageCursor": page.more}), read, allowance),
                )
            except (ProviderError, SpentError) as failure:
                found = found.cut_short(failure)
                break
            found += page
            if page.more == cursor:
                break
        journeys = [one for one in _between_main_stations(cities, found.items) if start <= one.ticket.begin < stop]
        tickets = [one.ticket for one in journeys]
        warnings = ["some times are a guess, as the published timetable ends before these dates."] * any(
            one.assumed for one in tickets
        )
        for ticket, (here, there) in journeys:
            warnings += far_out(ticket.from_station, here, search.origin.name, cities[0].centre)
            warnings += far_out(ticket.to_station, there, search.destination.name, cities[1].centre)
        return Batch(
            [_for_all(ticket, search.adults) for ticket in tickets],
            found.skipped,
            warnings,
            complete=found.complete,
            error=found.error,
        )

    async def check(self) -> str:
        await self.try_once(
            Request("/api/v1/geocode", {"text": "Berlin", "numResults": 1}), lambda found: Batch.of(found, dict)
        )
        return "It answers."


def _parameters(search: LegSearch, cities: list[City], start: datetime, stop: datetime) -> dict[str, str | int | float]:
    radius = round(max(city.reach_km for city in cities) * 1000)
    walking = int(radius / _METRES_A_SECOND)
    # The window is for leaving the centre on foot, which comes before the train.
    opens = start.astimezone(UTC) - timedelta(seconds=walking)
    # Only the fastest journeys are returned, so trains would hide the coaches from a query that allows nothing else.
    modes = [mode for mode in _ASKED_MODES if search.types is None or _TYPES.get(mode, "train") in search.types]
    return {
        "fromPlace": f"{search.origin.lat},{search.origin.lon}",
        "toPlace": f"{search.destination.lat},{search.destination.lon}",
        "time": f"{opens:%Y-%m-%dT%H:%M:%SZ}",
        "searchWindow": int((stop - opens).total_seconds()),
        "transitModes": ",".join(modes),
        "radius": radius,
        "maxPreTransitTime": walking,
        "maxPostTransitTime": walking,
        "detailedLegs": "false",
        "withFares": "true",
    }


def _journeys(cities: list[City], reply: Any) -> Batch[_Journey]:
    found = Batch.of(reply["itineraries"], partial(_journey, cities))
    return replace(found, more=str(reply.get("nextPageCursor") or ""))


def _journey(cities: list[City], itinerary: Any) -> _Journey | None:
    """From station to station, without the way to and from the centres."""
    legs = [leg for leg in itinerary["legs"] if leg["mode"] not in _OWN_POWER]
    if not legs or any(
        leg.get("cancelled") or leg["from"].get("cancelled") or leg["to"].get("cancelled") for leg in legs
    ):
        return None
    legs = _without_city_transport(legs, *cities)
    if _doubles_back(legs, *cities):
        return None
    first, last = legs[0], legs[-1]
    stretches = [Stretch(_TYPES.get(leg["mode"], "train"), _point(leg["from"]), _point(leg["to"]), 0) for leg in legs]
    names = [
        (
            leg.get("displayName")
            or leg.get("tripShortName")
            or leg.get("routeShortName")
            or leg.get("agencyName")
            or ""
        ).strip()
        for leg in legs
    ]
    begin, end, price, booking = _times(first)[0], _times(last)[1], None, None
    with suppress(*MALFORMED):
        ids = {f"tripId_{number}": str(leg["tripId"]) for number, leg in enumerate(legs, 1) if leg.get("tripId")}
        booking = Booking(ids=ids, parts=list(map(_part, legs, names)))
    with suppress(*MALFORMED):
        price = _fare(itinerary["fareTransfers"], legs)
    ticket = Ticket(
        id="+".join(str(leg.get("tripId") or name) for leg, name in zip(legs, names, strict=True)) or begin,
        name=", ".join(filter(None, names)),
        type=main_type(stretches),
        modes=tuple(stretch.type for stretch in stretches),
        begin=begin,
        end=end,
        price=price,
        breaks=sum(not leg.get("interlineWithPreviousLeg") for leg in legs[1:]),
        from_station=first["from"]["name"],
        to_station=last["to"]["name"],
        url=(first.get("ticketUrls") or {}).get("web") or first.get("agencyFareUrl") or first.get("agencyUrl"),
        assumed=("timetable",) if any(leg.get("loopedCalendarSince") for leg in legs) else (),
        booking=booking,
    )
    return _Journey(ticket, (stretches[0].start, stretches[-1].end))


def _part(leg: Any, name: str) -> JourneyPart:
    (begin, end), carrier = _times(leg), leg.get("agencyName") or None
    return JourneyPart(
        type=_TYPES.get(leg["mode"], "train"),
        carrier=carrier,
        number=name if name and name != carrier else None,
        origin=leg["from"]["name"],
        destination=leg["to"]["name"],
        begin=begin,
        end=end,
    )


def _times(leg: Any) -> tuple[Any, Any]:
    return leg.get("scheduledStartTime") or leg["startTime"], leg.get("scheduledEndTime") or leg["endTime"]


def _point(stop: Any) -> Point:
    return float(stop["lat"]), float(stop["lon"])


def _without_city_transport(legs: list[Any], origin: City, destination: City) -> list[Any]:
    """A bus or ferry may be either, so it goes by whether the leg stays in one of the cities."""

    def stays_in(city: City, other: City, leg: Any) -> bool:
        return leg["mode"] not in _INTERCITY and all(
            city.contains(*point) and distance_km(city.centre, *point) < distance_km(other.centre, *point)
            for point in (_point(leg["from"]), _point(leg["to"]))
        )

    first = next((at for at, leg in enumerate(legs) if not stays_in(origin, destination, leg)), 0)
    last = next(
        (at for at in range(len(legs), first, -1) if not stays_in(destination, origin, legs[at - 1])), len(legs)
    )
    return legs[first:last]


def _doubles_back(legs: list[Any], origin: City, destination: City) -> bool:
    """Whether it calls at its origin again, or goes on past its destination."""
    calls = [stop for leg in legs for stop in (leg["from"], *(leg.get("intermediateStops") or []), leg["to"])]
    alightings = [stop for stop in reversed(calls) if stop.get("dropoffType") != "NOT_ALLOWED" or stop is calls[-1]]
    for city, stops in ((origin, calls), (destination, alightings)):
        lat, lon = np.array(list(map(_point, stops))).T
        from_station, from_centre = distance_km((lat[0], lon[0]), lat, lon), distance_km(city.centre, lat, lon)
        for km, away, back in ((from_station, 4 * WALK_KM, WALK_KM), (from_centre, city.reach_km, CENTRAL_KM)):
            if (np.logical_or.accumulate(km > away) & (km <= back)).any():
                return True
    return False


def _fare(transfers: Any, legs: list[Any]) -> Price | None:
    """Raises unless every leg has a fare."""
    needed = []
    for index in sorted({leg["fareTransferIndex"] for leg in legs}):
        transfer = transfers[index]
        rule, by_leg = transfer.get("rule"), transfer["effectiveFareLegProducts"]
        for products in [] if rule == "AB" else by_leg[:1] if rule == "A_AB" else by_leg:
            needed += [_for_an_adult(options) for options in products or [[]]]
        if transfer.get("transferProducts") or rule == "AB":
            needed += [_for_an_adult(transfer["transferProducts"])] * max(1, len(by_leg) - 1)
    (currency,) = {product["currency"] for product in needed}
    total = sum(product["amount"] for product in needed)
    return Price(amount=total, currency=currency) if total > 0 else None


def _for_an_adult(options: Any) -> Any:
    usual = [one for one in options if one.get("riderCategory", {}).get("isDefaultFareCategory", True)]
    return min(usual, key=lambda one: one["amount"])


def _between_main_stations(cities: list[City], journeys: list[_Journey]) -> list[_Journey]:
    ranks = []
    for end, city in enumerate(cities):
        counts = Counter((one.ends[end], one.ticket.type) for one in journeys)
        points, kinds = sorted({point for point, _ in counts}), sorted({kind for _, kind in counts})
        calls = np.array([[counts[point, kind] for point in points] for kind in kinds])
        lat, lon = np.array(points).reshape(-1, 2).T
        main = main_stations(city, lat, lon, calls, calls) if journeys else []
        ranks.append({points[station]: rank for rank, station in enumerate(main)})
    kept = [one for one in journeys if one.ends[0] in ranks[0] and one.ends[1] in ranks[1]]
    kept.sort(key=lambda one: ranks[0][one.ends[0]] + ranks[1][one.ends[1]])
    # The same trains may be listed again from another of the city's stations.
    taken: list[_Journey] = []
    for one in kept:
        if not any(
            one.ticket.id == other.ticket.id
            and one.ends != other.ends
            and one.ticket.begin < other.ticket.end
            and other.ticket.begin < one.ticket.end
            for other in taken
        ):
            taken.append(one)
    return taken


def _for_all(ticket: Ticket, adults: int) -> Ticket:
    return ticket.model_copy(update={"price": ticket.price and ticket.price.times(adults)})

"""Trains and coaches from Transitous, or from any MOTIS server."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from adapters.api import Allowance, Batch, Credit, LegSearch, Price, Request, Service, Ticket, WebProvider, WebSettings
from adapters.places.stations import REACH_KM, main_stations
from adapters.searching.allowance import ProviderError, SpentError
from adapters.searching.offers import MALFORMED
from adapters.searching.searches import lacking_coordinates, midnight
from adapters.web.settings import AtLeastOne, CacheSeconds, Contact, Positive
from schemas.distance import Point

_ASKED_MODES = ("HIGHSPEED_RAIL", "LONG_DISTANCE", "NIGHT_RAIL", "REGIONAL_RAIL", "COACH")
_INTERCITY = (*_ASKED_MODES, "REGIONAL_FAST_RAIL", "RAIL", "FERRY", "AIRPLANE")
_OWN_POWER = ("WALK", "BIKE", "RENTAL", "CAR", "CAR_PARKING", "CAR_DROPOFF")
# A journey has the first of these types that any part of it has, so that a filter on trains lets no coach through.
_TYPES = {"AIRPLANE": "plane", "FERRY": "ship", "COACH": "bus", "BUS": "bus"}
# MOTIS takes the way to a station within the radius to be walked at 1.5 m/s.
_WALKING_SECONDS = int(REACH_KM * 1000 / 1.5)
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
    types = frozenset({"train", "bus"})
    credit = Credit(
        text="Timetables from Transitous and its sources; map data © OpenStreetMap contributors",
        url="https://transitous.org/sources/",
    )
    pause_after_429 = 3

    def cannot_search(self, search: LegSearch) -> str | None:
        return lacking_coordinates(search.origin, search.destination)

    async def answer(self, search: LegSearch, allowance: Allowance) -> Batch[Ticket]:
        start, stop = midnight(search.day, search.origin), midnight(search.day, search.origin, 1)
        asked = _parameters(search, start, stop)
        found = page = await self.call(Request("/api/v6/plan", asked), _journeys, allowance)
        # The window covers the day. A page that ends well before it was cut short by the server.
        for _ in range(_MOST_PAGES - 1):
            if not page.more or not page.items or max(one.ticket.begin for one in page.items) >= stop - _EVENING:
                break
            try:
                cursor, page = (
                    page.more,
                    await self.call(Request("/api/v6/plan", asked | {"pageCursor": page.more}), _journeys, allowance),
                )
            except (ProviderError, SpentError) as failure:
                found = found.cut_short(failure)
                break
            found += page
            if page.more == cursor:
                break
        journeys = _between_main_stations(search, found.items)
        tickets = [one.ticket for one in journeys if start <= one.ticket.begin < stop]
        warnings = ["some times are a guess, as the published timetable ends before these dates."] * any(
            one.assumed for one in tickets
        )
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


def _parameters(search: LegSearch, start: datetime, stop: datetime) -> dict[str, str | int | float]:
    # The window is for leaving the centre on foot, which comes before the train.
    opens = start.astimezone(UTC) - timedelta(seconds=_WALKING_SECONDS)
    # Only the fastest journeys are returned, so trains would hide the coaches from a query that allows nothing else.
    modes = [mode for mode in _ASKED_MODES if search.types is None or _TYPES.get(mode, "train") in search.types]
    return {
        "fromPlace": f"{search.origin.lat},{search.origin.lon}",
        "toPlace": f"{search.destination.lat},{search.destination.lon}",
        "time": f"{opens:%Y-%m-%dT%H:%M:%SZ}",
        "searchWindow": int((stop - opens).total_seconds()),
        "transitModes": ",".join(modes),
        "radius": REACH_KM * 1000,
        "maxPreTransitTime": _WALKING_SECONDS,
        "maxPostTransitTime": _WALKING_SECONDS,
        "detailedLegs": "false",
        "withFares": "true",
    }


def _journeys(reply: Any) -> Batch[_Journey]:
    return replace(Batch.of(reply["itineraries"], _journey), more=str(reply.get("nextPageCursor") or ""))


def _journey(itinerary: Any) -> _Journey | None:
    """From station to station, without the way to and from the centres."""
    legs = [leg for leg in itinerary["legs"] if leg["mode"] not in _OWN_POWER]
    if not legs or any(
        leg.get("cancelled") or leg["from"].get("cancelled") or leg["to"].get("cancelled") for leg in legs
    ):
        return None
    if far := [at for at, leg in enumerate(legs) if leg["mode"] in _INTERCITY]:
        legs = legs[far[0] : far[-1] + 1]
    first, last, modes = legs[0], legs[-1], {leg["mode"] for leg in legs}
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
    begin, end = first.get("scheduledStartTime") or first["startTime"], last.get("scheduledEndTime") or last["endTime"]
    price = None
    with suppress(*MALFORMED):
        price = _fare(itinerary["fareTransfers"], legs)
    ticket = Ticket(
        id="+".join(str(leg.get("tripId") or name) for leg, name in zip(legs, names, strict=True)) or begin,
        name=", ".join(filter(None, names)),
        type=next((kind for mode, kind in _TYPES.items() if mode in modes), "train"),
        begin=begin,
        end=end,
        price=price,
        breaks=sum(not leg.get("interlineWithPreviousLeg") for leg in legs[1:]),
        from_station=first["from"]["name"],
        to_station=last["to"]["name"],
        url=(first.get("ticketUrls") or {}).get("web") or first.get("agencyFareUrl") or first.get("agencyUrl"),
        assumed=("timetable",) if any(leg.get("loopedCalendarSince") for leg in legs) else (),
    )
    return _Journey(
        ticket,
        (
            (float(first["from"]["lat"]), float(first["from"]["lon"])),
            (float(last["to"]["lat"]), float(last["to"]["lon"])),
        ),
    )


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


def _between_main_stations(search: LegSearch, journeys: list[_Journey]) -> list[_Journey]:
    ranks = []
    for end, place in enumerate((search.origin, search.destination)):
        counts = Counter((one.ends[end], one.ticket.type) for one in journeys)
        points, kinds = sorted({point for point, _ in counts}), sorted({kind for _, kind in counts})
        calls = np.array([[counts[point, kind] for point in points] for kind in kinds])
        lat, lon = np.array(points).reshape(-1, 2).T
        main = main_stations(place.point, lat, lon, calls) if journeys and place.point else []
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

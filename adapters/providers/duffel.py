"""Flights from Duffel, API v2."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any, ClassVar, NamedTuple
from zoneinfo import ZoneInfo

from adapters.api import Allowance, Batch, Credit, LegSearch, Price, Request, Service, Ticket, WebProvider
from adapters.interface.allowance import ProviderError, SpentError
from adapters.providers.airports import Cabin, FlightSettings, check_ends, flight_name, station_name
from adapters.web.http import Reply
from adapters.web.pace import Quota
from adapters.web.settings import AtLeastOne, Positive
from schemas.distance import Point

_PATH = "/air/offer_requests"
_INVENTED_AIRLINE = "ZZ"


class DuffelSettings(FlightSettings):
    key_rates: ClassVar[dict[str, float]] = {"duffel_live_": 10}

    base_url: str = "https://api.duffel.com"
    max_calls: AtLeastOne = 60
    concurrency: AtLeastOne = 8
    calls_per_minute: Positive = 3000
    timeout: Positive = 25
    reply_megabytes: Positive = 256
    cabin_class: Cabin | None = None

    def build(self) -> "Duffel":
        return Duffel(self)


class _Fare(NamedTuple):
    ticket: Ticket
    price: Price
    flights: tuple[tuple[str, ...], ...]
    ends: tuple[Point | None, Point | None]
    expires: datetime | None


class Duffel(WebProvider[DuffelSettings]):
    services = frozenset({Service.TRAVEL})
    types = frozenset({"plane"})
    credit = Credit(text="Flights from Duffel", url="https://duffel.com")
    retried = frozenset({429, 503, 504})

    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.settings.key}", "Duffel-Version": "v2"}

    def quota(self, reply: Reply) -> Quota | None:
        if (seconds := reply.seconds_until("ratelimit-reset")) is None:
            return None
        remaining = 0 if reply.status == 429 else int(reply.headers["ratelimit-remaining"])
        # A date has whole seconds, so the reset may come up to one later.
        return Quota(remaining, seconds and seconds + 1, int(reply.headers.get("ratelimit-limit", 0)) or None)

    def complaint(self, reply: Reply) -> str:
        return str(reply.json["errors"][0]["message"])

    def cannot_search(self, search: LegSearch) -> str | None:
        return self.settings.cannot_fly(search)

    async def answer(self, search: LegSearch, allowance: Allowance) -> Batch[Ticket]:
        found, failures, routes = Batch[Ticket](), list[ProviderError | SpentError](), self.settings.routes(search)
        for origin, destination in routes:
            try:
                fares = await self.call(
                    self._request(origin, destination, search.day, search.adults), _cheapest_fares, allowance
                )
                found += Batch.of(fares.items, partial(_if_it_joins, search)) + Batch(skipped=fares.skipped)
            except (ProviderError, SpentError) as failure:
                failures.append(failure)
        if len(failures) == len(routes):
            raise failures[0]
        return found.cut_short(failures[0]) if failures else found

    async def check(self) -> str:
        request = self._request("LHR", "JFK", date.today() + timedelta(days=30), 1, offers=False)
        live = await self.try_once(request, lambda reply: Batch([reply["data"].get("live_mode")]))
        return "It answers." if live.items[0] else "It answers in test mode, so its prices are marked as demo."

    def _request(self, origin: str, destination: str, day: date, adults: int, *, offers: bool = True) -> Request:
        asked: dict[str, Any] = {
            "slices": [{"origin": origin, "destination": destination, "departure_date": str(day)}],
            "passengers": [{"type": "adult"}] * adults,
        }
        asked |= {"cabin_class": self.settings.cabin_class} if self.settings.cabin_class else {}
        # The airlines must be cut off before the call is.
        patience = min(60_000, max(2000, int(self.settings.timeout * 700))) if offers else 2000
        params: dict[str, Any] = {"return_offers": str(offers).lower(), "supplier_timeout": patience}
        return Request(_PATH, params, {"data": asked}, long_list="data.offers")


def _cheapest_fares(reply: Any) -> Batch[_Fare]:
    fares = Batch.of(reply["data"]["offers"], _fare)
    now, expiries = datetime.now(UTC), [fare.expires for fare in fares.items if fare.expires]
    if expiries and max(expiries) <= now and (created := reply["data"].get("created_at")):
        # Offers are not born expired, so the two clocks differ, and Duffel's counts.
        now = datetime.fromisoformat(created)
    current = sorted(
        (fare for fare in fares.items if not fare.expires or fare.expires > now), key=lambda fare: -fare.price.amount
    )
    cheapest = list({(fare.flights, fare.price.currency, fare.price.status): fare for fare in current}.values())
    lives = [(fare.expires - now).total_seconds() for fare in cheapest if fare.expires]
    return replace(fares, items=cheapest[::-1], keep_seconds=min(lives, default=None))


def _fare(offer: Any) -> _Fare | None:
    if offer.get("partial"):
        return None
    # With more slices, the price would be for more than this leg.
    (only_slice,) = offer["slices"]
    segments = only_slice["segments"]
    first, last = segments[0], segments[-1]
    real = offer["live_mode"] and offer["owner"].get("iata_code") != _INVENTED_AIRLINE
    price = Price(amount=offer["total_amount"], currency=offer["total_currency"], status="quoted" if real else "demo")
    numbers = [
        f"{one['marketing_carrier'].get('iata_code') or ''}{one['marketing_carrier_flight_number']}" for one in segments
    ]
    operators = [(one.get("operating_carrier") or {}).get("name") for one in segments]
    ticket = Ticket(
        id=offer["id"],
        name=flight_name(offer["owner"]["name"], list(zip(numbers, operators, strict=True))),
        type="plane",
        begin=_moment(first["departing_at"], first["origin"]),
        end=_moment(last["arriving_at"], last["destination"]),
        price=price,
        breaks=len(segments) - 1 + sum(len(one.get("stops") or ()) for one in segments),
        from_station=station_name(first["origin"].get("name"), first["origin"]["iata_code"]),
        to_station=station_name(last["destination"].get("name"), last["destination"]["iata_code"]),
    )
    flights = tuple(
        (number, one["origin"]["iata_code"], one["departing_at"]) for number, one in zip(numbers, segments, strict=True)
    )
    expires = datetime.fromisoformat(offer["expires_at"]).astimezone(UTC) if offer.get("expires_at") else None
    return _Fare(ticket, price, flights, (_point(first["origin"]), _point(last["destination"])), expires)


def _if_it_joins(search: LegSearch, fare: _Fare) -> Ticket:
    check_ends(search, fare.ends)
    return fare.ticket


def _moment(local: str, airport: Any) -> datetime:
    moment = datetime.fromisoformat(local)
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(airport["time_zone"]))


def _point(airport: Any) -> Point | None:
    return None if airport.get("latitude") is None else (float(airport["latitude"]), float(airport["longitude"]))

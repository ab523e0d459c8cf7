"""Hotels from LiteAPI, v3."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import Field, StringConstraints

from adapters.api import (
    Allowance,
    Batch,
    Credit,
    Price,
    ProviderError,
    Request,
    Service,
    Stay,
    StaySearch,
    WebProvider,
    WebSettings,
)
from adapters.interface.allowance import SpentError
from adapters.interface.searches import lacking_coordinates
from adapters.prices.rates import Rates
from adapters.web.http import Reply
from adapters.web.settings import AtLeastOne, CacheSeconds, Positive
from schemas.clock import CHECK_IN, CHECK_OUT, HOUR

_NO_AVAILABILITY = 2001
_RATES_PER_HOTEL = 3
_HOTELS_WITH_TIMES = 10
# The replies number the kinds of lodging without saying what the numbers mean, so the name must tell.
_TYPES = {"hostel": r"(?i)\bhostel", "apartment": r"(?i)\bapart(a?ment|hotel)"}
_USUAL_TIMES = time(CHECK_IN // HOUR), time(CHECK_OUT // HOUR)


class LiteApiSettings(WebSettings):
    needs_key: ClassVar[bool] = True

    base_url: str = "https://api.liteapi.travel/v3.0"
    concurrency: AtLeastOne = 5
    calls_per_minute: Positive = 3000
    cache_seconds: CacheSeconds = 300
    radius_km: Annotated[float, Field(ge=1, le=100)] = 5
    hotels: Annotated[int, Field(ge=1, le=5000)] = 200
    nationality: Annotated[str, StringConstraints(pattern="^[A-Za-z]{2}$", to_upper=True)] | None = None
    public_prices: bool = False

    def build(self) -> "LiteApi":
        return LiteApi(self)


class _Rate(NamedTuple):
    hotel: Any
    """Its entry in the reply, which may have no more than its id."""
    offer_id: str
    price: Price


class LiteApi(WebProvider[LiteApiSettings]):
    services = frozenset({Service.STAY})
    credit = Credit(text="Hotels from LiteAPI", url="https://liteapi.travel")
    retried = frozenset({429, 500, 502, 503, 504})

    def headers(self) -> dict[str, str]:
        return {"X-API-Key": self.settings.key}

    def complaint(self, reply: Reply) -> str:
        return str(reply.json["error"]["message"])

    def is_empty(self, reply: Reply) -> bool:
        return reply.status == 204 or int(reply.json["error"]["code"]) == _NO_AVAILABILITY

    def cannot_search(self, search: StaySearch) -> str | None:
        return lacking_coordinates(search.city)

    async def answer(self, search: StaySearch, allowance: Allowance) -> Batch[Stay]:
        rates = await self.call(self._request(search), self._cheapest_rates, allowance)
        hotels, times = {rate.hotel["id"]: rate.hotel for rate in rates.items}, dict[str, tuple[time, time]]()
        warnings, complete = [], True
        try:
            if bare := sorted(key for key, hotel in hotels.items() if not {"stars", "rating"} & hotel.keys()):
                asked = Request("/data/hotels", {"hotelIds": ",".join(bare), "limit": len(bare)})
                hotels |= dict((await self.call(asked, _listed_hotels, allowance)).items)
        except (ProviderError, SpentError):
            warnings, complete = ["the names, stars and scores of some hotels could not be looked up."], False
        with suppress(ProviderError, SpentError):
            for rate in rates.items[: _HOTELS_WITH_TIMES if search.needs_times else 0]:
                times |= dict(
                    (await self.call(Request("/data/hotel", {"hotelId": rate.hotel["id"]}), _times, allowance)).items
                )

        def stay(rate: _Rate) -> Stay:
            hotel, known = hotels[rate.hotel["id"]], times.get(rate.hotel["id"])
            opens, closes = known or _USUAL_TIMES
            return Stay(
                id=rate.offer_id,
                name=hotel.get("name") or f"Hotel {hotel['id']}",
                type=next(
                    (kind for kind, words in _TYPES.items() if re.search(words, str(hotel.get("name")))), "hotel"
                ),
                begin=datetime.combine(search.check_in, opens, search.city.zone),
                end=datetime.combine(search.check_out, closes, search.city.zone),
                price=rate.price,
                stars=hotel.get("stars"),
                score=hotel.get("rating"),
                assumed=() if known else ("check_in_times",),
            )

        if len(rates.items) >= self.settings.hotels:
            warnings.append(
                f"only the first {self.settings.hotels} hotels in {search.city.name} were searched. "
                "The hotels setting raises that."
            )
        return Batch.of(rates.items, stay) + Batch(skipped=rates.skipped, warnings=warnings, complete=complete)

    async def check(self) -> str:
        await self.try_once(
            Request("/data/hotels", {"countryCode": "IT", "cityName": "Rome", "limit": 1}), _listed_hotels
        )
        return "It answers."

    def _request(self, search: StaySearch) -> Request:
        each, extra = divmod(search.adults, search.rooms)
        asked = {
            "checkin": str(search.check_in),
            "checkout": str(search.check_out),
            "currency": search.currency,
            "guestNationality": self.settings.nationality or search.home_country or search.city.country or "US",
            "occupancies": [{"adults": max(1, each + (room < extra))} for room in range(search.rooms)],
            "latitude": search.city.lat,
            "longitude": search.city.lon,
            "radius": round(self.settings.radius_km * 1000),
            "limit": self.settings.hotels,
            "maxRatesPerHotel": _RATES_PER_HOTEL,
            "includeHotelData": True,
            "timeout": max(1, min(12, int(self.settings.timeout / 2))),
        }
        return Request("/hotels/rates", json=asked)

    def _cheapest_rates(self, reply: Any) -> Batch[_Rate]:
        """One for each hotel, cheapest first."""
        if "error" in reply:
            raise ValueError("an error under a status of success")
        known = dict(_listed_hotels({"data": reply.get("hotels")}).items)
        hotels = Batch.of(
            reply.get("data") or [], lambda entry: (str(entry["hotelId"]), list(entry["roomTypes"] or []))
        )
        found = Batch[_Rate](skipped=hotels.skipped)
        for key, offers in hotels.items:
            rates = Batch.of(offers, partial(self._rate, known.get(key, {"id": key}), bool(reply.get("sandbox"))))
            found += Batch(sorted(rates.items, key=lambda rate: rate.price.amount)[:1], rates.skipped)
        return Batch(sorted(found.items, key=lambda rate: rate.price.amount), found.skipped)

    def _rate(self, hotel: Any, sandbox: bool, offer: Any) -> _Rate:
        retail = _one(offer["offerRetailRate"])
        currency, amounts = retail["currency"], defaultdict[str, Decimal](Decimal)
        amounts[currency] = Decimal(str(retail["amount"]))
        if amounts[currency] <= 0:
            raise ValueError("no room is free of charge")
        if self.settings.public_prices and offer.get("suggestedSellingPrice"):
            amounts[currency] = max(amounts[currency], Decimal(str(_one(offer["suggestedSellingPrice"])["amount"])))
        for room in offer["rates"]:
            for fee in room["retailRate"].get("taxesAndFees") or []:
                if not fee["included"] and fee["amount"]:
                    amounts[fee.get("currency") or currency] += Decimal(str(fee["amount"]))
        total = float(round(amounts.pop(currency), 4))
        for other, amount in amounts.items():
            if not (rate := (self.rates or Rates()).between(other, currency)):
                raise ValueError("a fee is in a currency without a rate")
            total += float(amount) * rate.value
        # A fee in another currency is paid at the hotel, at that day's rate.
        price = Price(
            amount=total, currency=currency, status="demo" if sandbox else "estimated" if amounts else "quoted"
        )
        return _Rate(hotel, str(offer["offerId"]), price)


def _one(money: Any) -> Any:
    """The spec has a list where the replies have an object."""
    return money[0] if isinstance(money, list) else money


def _listed_hotels(reply: Any) -> Batch[tuple[str, Any]]:
    def brief(hotel: Any) -> tuple[str, Any]:
        return str(hotel["id"]), {name: hotel[name] for name in ("name", "stars", "rating") if name in hotel} | {
            "id": str(hotel["id"])
        }

    return Batch.of(reply["data"] or [], brief)


def _times(reply: Any) -> Batch[tuple[str, tuple[time, time]]]:
    def both(hotel: Any) -> tuple[str, tuple[time, time]]:
        given = hotel["checkinCheckoutTimes"]
        return str(hotel["id"]), (_clock(given.get("checkin_start") or given["checkin"]), _clock(given["checkout"]))

    return Batch.of([reply["data"]], both)


def _clock(text: str) -> time:
    return datetime.strptime(text.strip().upper(), "%I:%M %p" if "M" in text.upper() else "%H:%M").time()

"""Hotels from LiteAPI, v3."""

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
    Booking,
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
from adapters.interface.offers import MALFORMED
from adapters.interface.searches import lacking_coordinates
from adapters.prices.rates import Rates
from adapters.providers.lodging import USUAL_TIMES, clock, is_shared, type_by_name
from adapters.web.http import Reply
from adapters.web.settings import AtLeastOne, CacheSeconds, Positive

_NO_AVAILABILITY = 2001
_RATES_PER_HOTEL, _RATES_PER_DORMITORY = 3, 50
_HOTELS_WITH_TIMES = 10
_PAGE, _IDS_A_CALL = 5000, 400
_FEW_HOTELS = 20
"""Where a whole page gives fewer, the city is taken to have no further page."""


class LiteApiSettings(WebSettings):
    needs_key: ClassVar[bool] = True
    key_rates: ClassVar[dict[str, float]] = {"sand_": 300}

    base_url: str = "https://api.liteapi.travel/v3.0"
    concurrency: AtLeastOne = 5
    calls_per_minute: Positive = 3000
    reply_megabytes: Positive = 256
    cache_seconds: CacheSeconds = 300
    radius_km: Annotated[float, Field(ge=1, le=100)] = 5
    hotels: Annotated[int, Field(ge=1, le=10 * _PAGE)] = _PAGE
    nationality: Annotated[str, StringConstraints(pattern="^[A-Za-z]{2}$", to_upper=True)] | None = None
    public_prices: bool = False

    def build(self) -> "LiteApi":
        return LiteApi(self)


class _Rate(NamedTuple):
    hotel: Any
    """Its entry in the reply, which may have no more than its id."""
    offer_id: str
    price: Price
    shared: bool
    """Whether it is for beds in a dormitory."""
    booking: Booking


class LiteApi(WebProvider[LiteApiSettings]):
    services = frozenset({Service.STAY})
    credit = Credit(text="Hotels from LiteAPI", url="https://liteapi.travel")
    retried = frozenset({429, 500, 502, 503, 504})
    prices_party = True

    def headers(self) -> dict[str, str]:
        return {"X-API-Key": self.settings.key}

    def complaint(self, reply: Reply) -> str:
        return str(reply.json["error"]["message"])

    def is_empty(self, reply: Reply) -> bool:
        return reply.status == 204 or int(reply.json["error"]["code"]) == _NO_AVAILABILITY

    def cannot_search(self, search: StaySearch) -> str | None:
        return lacking_coordinates(search.city)

    async def answer(self, search: StaySearch, allowance: Allowance) -> Batch[Stay]:
        rates = await self._rates(search, allowance)
        hotels, times = {rate.hotel["id"]: rate.hotel for rate in rates.items}, dict[str, tuple[time, time]]()
        bare = sorted(key for key, hotel in hotels.items() if not {"stars", "rating"} & hotel.keys())
        try:
            for some in (bare[first : first + _IDS_A_CALL] for first in range(0, len(bare), _IDS_A_CALL)):
                asked = Request("/data/hotels", {"hotelIds": ",".join(some), "limit": len(some)})
                hotels |= dict((await self.call(asked, _listed_hotels, allowance)).items)
        except (ProviderError, SpentError):
            rates += _lacking("the names, stars and scores of some hotels could not be looked up.")
        with suppress(ProviderError, SpentError):
            for rate in sorted(rates.items, key=_amount)[: _HOTELS_WITH_TIMES if search.needs_times else 0]:
                times |= dict(
                    (await self.call(Request("/data/hotel", {"hotelId": rate.hotel["id"]}), _times, allowance)).items
                )

        def stay(rate: _Rate) -> Stay:
            hotel, known = hotels[rate.hotel["id"]], times.get(rate.hotel["id"])
            (opens, closes), name = known or USUAL_TIMES, str(hotel.get("name") or f"Hotel {hotel['id']}")
            return Stay(
                id=rate.offer_id,
                name=f"{name} (bed in a dormitory)" if rate.shared else name,
                # The replies number the kinds of lodging without saying what the numbers mean.
                type="hostel" if rate.shared else type_by_name(name),
                begin=datetime.combine(search.check_in, opens, search.city.zone),
                end=datetime.combine(search.check_out, closes, search.city.zone),
                price=rate.price,
                stars=hotel.get("stars"),
                score=hotel.get("rating"),
                lat=hotel.get("latitude"),
                lon=hotel.get("longitude"),
                booking=rate.booking,
                assumed=() if known else ("check_in_times",),
            )

        return Batch.of(rates.items, stay) + Batch([], rates.skipped, rates.warnings, complete=rates.complete)

    async def check(self) -> str:
        await self.try_once(
            Request("/data/hotels", {"countryCode": "IT", "cityName": "Rome", "limit": 1}), _listed_hotels
        )
        return "It answers."

    async def _rates(self, search: StaySearch, allowance: Allowance) -> Batch[_Rate]:
        """Pages count the hotels searched, sold out or not, so only the city's number of hotels tells the last."""
        most, city = self.settings.hotels, search.city
        around: dict[str, Any] = {
            "latitude": city.lat,
            "longitude": city.lon,
            "radius": round(self.settings.radius_km * 1000),
        }
        # It lists the values wanted, in half stars.
        stars = [halves / 2 for halves in range(2, 11) if halves >= int(min(5, search.min_stars) * 2)]
        where = around | ({"starRating": stars} if search.min_stars else {})

        async def page(offset: int) -> Batch[_Rate]:
            asked = where | {"limit": min(_PAGE, most - offset)} | ({"offset": offset} if offset else {})
            return await self.call(self._request(search, asked), self._cheapest_rates, allowance)

        found = await page(0)
        try:
            if most < _PAGE or len(found.items) >= _FEW_HOTELS:
                total = sum((await self.call(Request("/data/hotels", around | {"limit": 1}), _total, allowance)).items)
                for offset in range(_PAGE, min(total, most), _PAGE):
                    found += await page(offset)
                if total > most:
                    found += _lacking(
                        f"only {most:,} of the {total:,} hotels in {city.name} were searched. "
                        "Raise the hotels setting, or lower radius_km."
                    )
            if hidden := _behind_dormitories(search, found.items):
                asked = {"hotelIds": hidden, "limit": len(hidden), "maxRatesPerHotel": _RATES_PER_DORMITORY}
                rooms = await self.call(self._request(search, asked), self._cheapest_rates, allowance)
                found += Batch([rate for rate in rooms.items if not rate.shared], rooms.skipped)
        except (ProviderError, SpentError):
            found += _lacking(f"some hotels in {city.name} may not have been searched.")
        return found

    def _request(self, search: StaySearch, where: dict[str, Any]) -> Request:
        asked = {
            "checkin": str(search.check_in),
            "checkout": str(search.check_out),
            "currency": search.currency,
            "guestNationality": self.settings.nationality or search.home_country or search.city.country or "US",
            "occupancies": _occupancies(search),
            "maxRatesPerHotel": _RATES_PER_HOTEL,
            "includeHotelData": True,
            "timeout": max(1, min(12, int(self.settings.timeout / 2))),
        }
        return Request("/hotels/rates", json=asked | where, long_list="data")

    def _cheapest_rates(self, reply: Any) -> Batch[_Rate]:
        """For each hotel, that of a room and that of a bed in a dormitory."""
        if reply.get("error"):
            raise ValueError("an error under a status of success")
        known, sandbox = dict(_listed_hotels({"data": reply.get("hotels")}).items), bool(reply.get("sandbox"))

        def cheapest(entry: Any) -> Batch[_Rate]:
            key = str(entry["hotelId"])
            rates = Batch.of(entry["roomTypes"] or [], partial(self._rate, known.get(key, {"id": key}), sandbox))
            lowest = {rate.shared: rate for rate in sorted(rates.items, key=_amount)[::-1]}
            return Batch(list(lowest.values()), rates.skipped)

        hotels = Batch.of(reply.get("data") or [], cheapest)
        return Batch(
            sorted((rate for hotel in hotels.items for rate in hotel.items), key=_amount),
            hotels.skipped + sum(hotel.skipped for hotel in hotels.items),
        )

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
        shared = any(is_shared(str(room.get("name") or "")) for room in offer["rates"])
        return _Rate(hotel, str(offer["offerId"]), price, shared, _booking(hotel, offer["rates"]))


def _occupancies(search: StaySearch) -> list[dict[str, Any]]:
    """The first rooms take the odd adults, and the last the odd children."""
    (each, extra), ages = divmod(search.adults, search.rooms), sorted(search.children)
    return [
        {"adults": max(1, each + (room < extra))}
        | ({"children": children} if (children := ages[search.rooms - 1 - room :: search.rooms]) else {})
        for room in range(search.rooms)
    ]


def _booking(hotel: Any, rooms: Any) -> Booking:
    """Without the offer's id, which is the stay's own and can be very long."""
    refundable, terms = None, None
    with suppress(*MALFORMED):
        policies = [room["cancellationPolicies"] for room in rooms]
        tags = {policy["refundableTag"] for policy in policies}
        refundable = False if "NRFN" in tags else tags == {"RFN"} or None
        fees = [fee for policy in policies for fee in policy["cancelPolicyInfos"] if fee["amount"]]
        if refundable and fees:
            terms = f"Cancelling costs a fee from {min(fee['cancelTime'] for fee in fees)[:16]} GMT."
    return Booking(ids={"hotelId": hotel["id"]}, refundable=refundable, refund_terms=terms)


def _amount(rate: _Rate) -> float:
    return rate.price.amount


def _lacking(warning: str) -> Batch[_Rate]:
    return Batch(warnings=[warning], complete=False)


def _behind_dormitories(search: StaySearch, rates: list[_Rate]) -> list[str]:
    """Hotels whose cheapest rates are all beds that the query rules out, while it would allow their rooms."""
    if search.allows("hostel"):
        return []
    allowed = {rate.hotel["id"] for rate in rates if search.allows(type_by_name(str(rate.hotel.get("name"))))}
    return sorted(allowed - {rate.hotel["id"] for rate in rates if not rate.shared})


def _total(reply: Any) -> Batch[int]:
    return Batch([int(reply["total"])])


def _one(money: Any) -> Any:
    """The spec has a list where the replies have an object."""
    return money[0] if isinstance(money, list) else money


def _listed_hotels(reply: Any) -> Batch[tuple[str, Any]]:
    def brief(hotel: Any) -> tuple[str, Any]:
        kept = {name: hotel[name] for name in ("name", "stars", "rating", "latitude", "longitude") if name in hotel}
        return str(hotel["id"]), kept | {"id": str(hotel["id"])}

    return Batch.of(reply["data"] or [], brief)


def _times(reply: Any) -> Batch[tuple[str, tuple[time, time]]]:
    def both(hotel: Any) -> tuple[str, tuple[time, time]]:
        given = hotel["checkinCheckoutTimes"]
        return str(hotel["id"]), (clock(given.get("checkin_start") or given["checkin"]), clock(given["checkout"]))

    return Batch.of([reply["data"]], both)

"""Concerts, matches and shows from Ticketmaster's Discovery API, v2."""

import asyncio
import re
import time
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Annotated, Any, ClassVar, NamedTuple

import pygeohash
from pydantic import Field

from adapters.api import (
    Allowance,
    Attraction,
    Batch,
    Booking,
    CitySearch,
    Credit,
    Price,
    Request,
    Service,
    WebProvider,
    WebSettings,
)
from adapters.interface.allowance import ProviderError, SpentError
from adapters.interface.searches import lacking_coordinates, midnight
from adapters.web.http import Reply
from adapters.web.pace import Quota
from adapters.web.settings import AtLeastOne, CacheSeconds
from schemas.distance import Point, distance_km
from schemas.ontology import Assumption
from schemas.text import without_spelling

_PATH = "/discovery/v2/events.json"
_SEGMENTS = {"concert": "Music", "match": "Sports", "theatre": "Arts & Theatre", "film": "Film"}
_HOURS = {"concert": 3, "match": 3}
_OTHER_HOURS = 2.5
_PAGE, _DEEPEST = 200, 1000
_CALLED_OFF = ("cancelled", "canceled", "postponed")
_EXTRAS = "baggage storage|parking|locker|shuttle|upsell|upgrade|voucher|add-?on|camping"
_PARTS_OF_A_NAME = re.compile(r"[|:()]| [-–] ")
_SAME_VENUE_KM = 1
_SAME_SHOW = timedelta(hours=2)
_ADD_ON = re.compile(rf"(?i) *(vip |premium )?({_EXTRAS})( pass| ticket)? *")


class TicketmasterSettings(WebSettings):
    needs_key: ClassVar[bool] = True

    base_url: str = "https://app.ticketmaster.com"
    max_calls: AtLeastOne = 50
    concurrency: AtLeastOne = 2
    cache_seconds: CacheSeconds = 3600
    remember_prices: bool = False
    radius_km: Annotated[int, Field(ge=1, le=200)] = 25
    hours: dict[str, Annotated[float, Field(ge=0.1, le=24)]] = {}

    def build(self) -> "Ticketmaster":
        return Ticketmaster(self)


class _Event(NamedTuple):
    offer: Attraction
    """Priced for one adult."""
    venue: Point | None


class Ticketmaster(WebProvider[TicketmasterSettings]):
    services = frozenset({Service.ENTERTAINMENT})
    types = frozenset(_SEGMENTS)
    credit = Credit(text="Events from Ticketmaster", url="https://www.ticketmaster.com")
    retried = frozenset({429, 500, 502, 503, 504})

    def params(self) -> dict[str, str]:
        return {"apikey": self.settings.key}

    def quota(self, reply: Reply) -> Quota | None:
        # A 429 is for the day's quota or for the second's, and only the first lasts until the reset.
        spent = reply.status == 429 and "QuotaViolation" in str(reply.json)
        if "Rate-Limit-Reset" not in reply.headers:
            return Quota(0, 3600) if spent else None
        return Quota(
            0 if spent else int(reply.headers["Rate-Limit-Available"]),
            int(reply.headers["Rate-Limit-Reset"]) / 1000 - time.time(),
        )

    def complaint(self, reply: Reply) -> str:
        return str(reply.json["fault"]["faultstring"] if "fault" in reply.json else reply.json["errors"][0]["detail"])

    def cannot_search(self, search: CitySearch) -> str | None:
        return lacking_coordinates(search.city)

    async def answer(self, search: CitySearch, allowance: Allowance) -> Batch[Attraction]:
        centre = search.city.point or (0, 0)
        asked: dict[str, str | int | float] = {
            "geoPoint": pygeohash.encode(centre[0], centre[1], precision=7),
            "radius": self.settings.radius_km,
            "unit": "km",
        }
        asked |= {"size": _PAGE, "sort": "id,asc", "locale": "*"}
        start, stop = (
            moment.astimezone(UTC)
            for moment in (midnight(search.first_day, search.city), midnight(search.last_day, search.city, 1))
        )
        found = Batch[_Event]()
        for segment in (
            [None] if None in search.types else [name for kind, name in _SEGMENTS.items() if kind in search.types]
        ):
            found += await self._between(
                asked | ({"classificationName": segment} if segment else {}), start, stop, allowance
            )
        offers = [
            offer.model_copy(update={"price": offer.price and offer.price.times(search.adults)})
            for offer, venue in await asyncio.to_thread(_without_twins, found.items)
            if start <= offer.begin < stop and (not venue or distance_km(centre, *venue) <= self.settings.radius_km + 1)
        ]
        if not found.complete and not found.items:
            raise ProviderError(found.error) if found.error else SpentError
        warnings = [] if found.complete or found.error else [f"not all events in {search.city.name} could be read."]
        return Batch(offers, found.skipped, warnings, complete=found.complete, error=found.error)

    async def check(self) -> str:
        await self.try_once(Request(_PATH, {"size": 1}), self._events)
        return "It answers."

    async def _between(
        self, asked: dict[str, Any], start: datetime, stop: datetime, allowance: Allowance
    ) -> Batch[_Event]:
        """Only the first 1,000 events of a search can be paged to, so a fuller span is halved."""
        window = {"startDateTime": f"{start:%Y-%m-%dT%H:%M:%SZ}", "endDateTime": f"{stop:%Y-%m-%dT%H:%M:%SZ}"}
        found = Batch[_Event]()
        try:
            found = await self.call(Request(_PATH, asked | window | {"page": 0}), self._events, allowance)
            events, pages = found.more
            if events > _DEEPEST and stop - start > timedelta(hours=1):
                middle = start + (stop - start) / 2
                halves = [await self._between(asked, *half, allowance) for half in ((start, middle), (middle, stop))]
                return Batch(found.items) + halves[0] + halves[1]
            for page in range(1, min(pages, _DEEPEST // _PAGE)):
                found += await self.call(Request(_PATH, asked | window | {"page": page}), self._events, allowance)
        except (ProviderError, SpentError) as failure:
            return found.cut_short(failure)
        return replace(found, complete=pages <= _DEEPEST // _PAGE)

    def _events(self, reply: Any) -> Batch[_Event]:
        events = Batch.of(reply.get("_embedded", {}).get("events", []), self._event)
        return replace(events, more=(int(reply["page"]["totalElements"]), int(reply["page"]["totalPages"])))

    def _event(self, event: Any) -> _Event | None:
        dates, labels = event["dates"], (event.get("classifications") or [{}])[0]
        status, start = dates.get("status", {}).get("code"), dates["start"]
        untimed = "dateTime" not in start or any(
            start.get(flag) for flag in ("timeTBA", "dateTBA", "dateTBD", "noSpecificTime")
        )
        add_on = any(
            map(_ADD_ON.fullmatch, [*_PARTS_OF_A_NAME.split(event["name"]), labels.get("type", {}).get("name", "")])
        )
        if untimed or add_on or status in _CALLED_OFF or dates.get("spanMultipleDays") or event.get("test"):
            return None
        kind = next(
            (kind for kind, name in _SEGMENTS.items() if name == labels.get("segment", {}).get("name")), "event"
        )
        begin, end = datetime.fromisoformat(start["dateTime"]), dates.get("end", {}).get("dateTime")
        assumed: tuple[Assumption, ...] = ("availability",) if status == "offsale" else ()
        if not end or datetime.fromisoformat(end) <= begin:
            end, assumed = (
                begin + timedelta(hours=self.settings.hours.get(kind, _HOURS.get(kind, _OTHER_HOURS))),
                ("duration", *assumed),
            )
        hall = (event.get("_embedded", {}).get("venues") or [{}])[0]
        at = hall.get("location") or {}
        venue = float(at.get("latitude") or 0), float(at.get("longitude") or 0)
        offer = Attraction(
            id=event["id"],
            name=event["name"],
            type=kind,
            begin=begin,
            end=end,
            price=_price(event),
            url=event.get("url"),
            assumed=assumed,
            lat=venue[0] if any(venue) else None,
            lon=venue[1] if any(venue) else None,
            booking=Booking(ids={"event_id": event["id"]} | ({"venue_id": str(hall["id"])} if "id" in hall else {})),
        )
        return _Event(offer, venue if any(venue) else None)


def _without_twins(events: list[_Event]) -> list[_Event]:
    """One show is often listed several times. A guess at a price must not beat the real one of the same show."""
    shows, kept = defaultdict[str, list[_Event]](list), []
    for event in events:
        shows[without_spelling(_PARTS_OF_A_NAME.split(event.offer.name)[0] or event.offer.name)].append(event)
    for listings in shows.values():
        for event in listings:
            offer, standing = event.offer, _standing(event.offer)
            better = [
                other
                for other, venue in listings
                if _standing(other) > standing and (other.name == offer.name or _is_same_venue(venue, event.venue))
            ]
            if better and (not any(standing) or any(abs(other.begin - offer.begin) < _SAME_SHOW for other in better)):
                continue
            if not offer.price and (prices := [other.price for other in better if other.price]):
                # On another day, the show's known price is a better guess than that for its type.
                highest = max(prices, key=lambda price: price.amount)
                offer = offer.model_copy(update={"price": highest.model_copy(update={"status": "estimated"})})
            kept.append(_Event(offer, event.venue))
    return kept


@lru_cache(maxsize=1024)
def _is_same_venue(one: Point | None, other: Point | None) -> bool:
    return not one or not other or bool(distance_km(one, *other) <= _SAME_VENUE_KM)


def _standing(offer: Attraction) -> tuple[bool, bool]:
    """Whether it is on sale, and whether it has a price."""
    return "availability" not in offer.assumed, offer.price is not None


def _price(event: Any) -> Price | None:
    """The cheapest seat, with fees where they are given."""
    ranges = [one for one in event.get("priceRanges") or [] if one.get("min")]
    ranges = [one for one in ranges if one.get("type") == "standard including fees"] or ranges
    return min(
        (Price(amount=one["min"], currency=one["currency"]) for one in ranges),
        key=lambda price: price.amount,
        default=None,
    )

"""Museums, restaurants and sights from OpenStreetMap, through Overpass."""

import asyncio
import re
from collections import Counter
from math import log1p
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field

from adapters.api import (
    Allowance,
    Attraction,
    Batch,
    CitySearch,
    Credit,
    Price,
    ProviderError,
    Request,
    Service,
    WebProvider,
    WebSettings,
)
from adapters.interface.searches import lacking_coordinates, midnight
from adapters.opening.hours import BY_DAY, holiday_warnings, is_opening_hours, open_spans
from adapters.providers.wikidata import MOST_ITEMS, Wikidata, WikidataSettings
from adapters.web.settings import AtLeastOne, CacheSeconds, Positive, plain_address
from schemas.clock import HOUR, day_of, local
from schemas.distance import Point, distance_km
from schemas.money import decimals
from schemas.ontology import Assumption
from schemas.text import caseless, quoted, web_link

_PATH = "/api/interpreter"
_PUBLIC_SERVER, _WIKIDATA = "https://overpass-api.de", "https://www.wikidata.org"
_QUEUE_SECONDS = 16
_MEALTIMES = "12:00-21:00"


class _Kind(NamedTuple):
    key: str
    value: str
    hours: float
    usual_opening: str = BY_DAY


_KINDS = {
    "museum": _Kind("tourism", "museum", 2),
    "gallery": _Kind("tourism", "gallery", 1),
    "zoo": _Kind("tourism", "zoo", 3),
    "aquarium": _Kind("tourism", "aquarium", 2),
    "castle": _Kind("historic", "castle", 2),
    "viewpoint": _Kind("tourism", "viewpoint", 0.5),
    "sight": _Kind("tourism", "attraction", 1),
    "park": _Kind("leisure", "park", 1),
    "restaurant": _Kind("amenity", "restaurant", 1.5, _MEALTIMES),
    "cafe": _Kind("amenity", "cafe", 1),
}
_ANY_TYPE = ("museum", "sight")
_FOOD = ("restaurant", "cafe")


class OverpassSettings(WebSettings):
    base_url: str = _PUBLIC_SERVER
    max_calls: AtLeastOne = 50
    concurrency: AtLeastOne = 1
    calls_per_minute: Positive = 30
    timeout: Positive = 41
    attempts: AtLeastOne = 2
    cache_seconds: CacheSeconds = 3 * 86400
    radius_km: Annotated[float, Field(gt=0, le=50)] = 5
    most_places: AtLeastOne = 200
    hours: dict[str, Annotated[float, Field(ge=0.1, le=24)]] = {}
    wikidata_url: Annotated[str, AfterValidator(lambda text: text and plain_address(text))] | None = None

    def build(self) -> "Overpass":
        return Overpass(self)

    def wikidata(self) -> Wikidata | None:
        """Whoever runs a server of their own may want no calls to others, so it is then asked only if it is named."""
        usual = _WIKIDATA if self.base_url.startswith(_PUBLIC_SERVER) else ""
        if not (url := usual if self.wikidata_url is None else self.wikidata_url):
            return None
        shared = self.model_dump(include={"kind", "name", "contact", "collectors"})
        return WikidataSettings(**shared, base_url=url, calls_per_minute=180 if self.contact else 10).build()


class _Sight(NamedTuple):
    id: str
    name: str
    types: list[str]
    point: Point
    opening: str | None
    price: Price | None
    url: str
    item: str | None
    """In Wikidata."""
    languages: int
    """In how many it is written about: its fame."""


class Overpass(WebProvider[OverpassSettings]):
    services = frozenset({Service.ENTERTAINMENT})
    types = frozenset(_KINDS)
    credit = Credit(text="Sights © OpenStreetMap contributors, ODbL", url="https://www.openstreetmap.org/copyright")
    retried = frozenset({429, 504})
    pause_after_429 = 30

    def __init__(self, settings: OverpassSettings) -> None:
        super().__init__(settings)
        self._wikidata = settings.wikidata()

    def cannot_search(self, search: CitySearch) -> str | None:
        return lacking_coordinates(search.city)

    async def answer(self, search: CitySearch, allowance: Allowance) -> Batch[Attraction]:
        untyped = () if None not in search.types else tuple(_KINDS) if search.names else _ANY_TYPE
        wanted = [name for name in _KINDS if name in search.types or name in untyped]
        parts = []
        for name in wanted:
            metres = round(self.settings.radius_km * (400 if name in _FOOD else 1000))
            parts.append(
                f'nwr["{_KINDS[name].key}"="{_KINDS[name].value}"](around:{metres},{search.city.lat},{search.city.lon});'
            )
        seconds = max(1, int(self.settings.timeout - _QUEUE_SECONDS))
        query = f"[out:json][timeout:{seconds}];({''.join(parts)});out center;"
        sights = await self.call(Request(_PATH, text=query), _sights, allowance)
        return await asyncio.to_thread(self._visits, search, wanted, await self._ranked(search, sights, allowance))

    async def check(self) -> str:
        await self.try_once(Request(_PATH, text="[out:json][timeout:5];node(1);out ids;"), _sights)
        return "It answers."

    async def close(self) -> None:
        await super().close()
        if self._wikidata:
            await self._wikidata.close()

    async def _ranked(self, search: CitySearch, sights: Batch[_Sight], allowance: Allowance) -> Batch[_Sight]:
        by_fame = sorted(sights.items, key=lambda sight: -sight.languages)
        items = list(dict.fromkeys(sight.item for sight in by_fame if sight.item))[:MOST_ITEMS]
        if not self._wikidata or not items:
            return sights
        found = await self._wikidata.answer(items, allowance)
        counts = dict[str | None, int](found.items)
        return Batch(
            [
                sight._replace(languages=max(1, counts[sight.item])) if sight.item in counts else sight
                for sight in by_fame
            ],
            sights.skipped,
            [] if found.complete else [f"Wikidata did not answer, so sights in {search.city.name} are ranked roughly."],
        )

    def _visits(self, search: CitySearch, wanted: list[str], sights: Batch[_Sight]) -> Batch[Attraction]:
        """Each time that a sight is open is an offer. The best known come first, and then those with known hours."""
        city, days = search.city, range(day_of(search.first_day), day_of(search.last_day) + 1)
        over = midnight(search.last_day, city, 1).timestamp()
        centre, taken, offers, doubts = city.point or (0, 0), Counter[str](), [], dict[str, None]()
        seen, away = set[tuple[str, str]](), {one.id: float(distance_km(centre, *one.point)) for one in sights.items}
        for sight in sorted(sights.items, key=lambda sight: (-sight.languages, not sight.opening, away[sight.id])):
            if away[sight.id] > 3 * self.settings.radius_km:
                continue
            # Places with the same item are one sight.
            for kind in (kind for kind in sight.types if kind in wanted and (sight.item or sight.id, kind) not in seen):
                seen.add((sight.item or sight.id, kind))
                taken[kind] += 1
                if taken[kind] > self.settings.most_places and not any(
                    caseless(part) in caseless(sight.name) for part in search.names
                ):
                    continue
                usual = _KINDS[kind].usual_opening
                doubts |= dict.fromkeys(holiday_warnings(sight.opening or "", city, days))
                price = sight.price and sight.price.times(search.adults)
                seconds = round(self.settings.hours.get(kind, _KINDS[kind].hours) * HOUR)
                offers += [
                    Attraction(
                        id=sight.id,
                        name=sight.name,
                        type=kind,
                        begin=local(opens, city.zone),
                        end=local(closes, city.zone),
                        seconds=seconds,
                        price=price,
                        score=round(min(10, 2 * log1p(sight.languages)), 1),
                        url=sight.url,
                        lat=sight.point[0],
                        lon=sight.point[1],
                        assumed=_assumed(hours=assumed or not sight.opening, score=sight.languages > 0),
                    )
                    for opens, closes, assumed in open_spans(sight.opening or usual, city, days, usual)
                    if closes - opens >= seconds and opens < over
                ]
        warnings = [
            f"of {count:,} places of the type {kind} in {city.name}, "
            f"only the {self.settings.most_places} best known or most central were kept. "
            "The most_places setting raises that."
            for kind, count in taken.items()
            if count > self.settings.most_places
        ]
        return Batch(
            offers,
            sights.skipped,
            [*sights.warnings, *warnings, *doubts],
            left_out=sum(max(0, count - self.settings.most_places) for count in taken.values()),
        )


def _sights(reply: Any) -> Batch[_Sight]:
    if "runtime error" in (remark := str(reply.get("remark", ""))):
        raise ProviderError(f"it gave up on the search ({quoted(remark, 200)}).")
    return Batch.of(reply["elements"], _sight)


def _sight(element: Any) -> _Sight | None:
    tags = element.get("tags", {})
    types = [name for name, kind in _KINDS.items() if tags.get(kind.key) == kind.value]
    if not types or not tags.get("name", "").strip() or tags.get("access") in ("private", "no"):
        return None
    at, key = element.get("center", element), f"{element['type']}/{int(element['id'])}"
    opening = tags.get("opening_hours", "")
    # An open end gives no time at which it is surely open, and a museum that never closes is more likely a mistake.
    doubtful = not is_opening_hours(opening) or "+" in opening or (opening.strip() == "24/7" and "museum" in types)
    url = web_link(tags.get("website", "")) or f"https://www.openstreetmap.org/{key}"
    food, point = bool(set(types) & set(_FOOD)), (float(at["lat"]), float(at["lon"]))
    # Few places to eat have an article, and those that do are no better to eat at.
    price, fame = (None, (None, 0)) if food else (_price(tags), _fame(tags))
    return _Sight(key, tags["name"], types, point, None if doubtful else opening, price, url, *fame)


def _fame(tags: dict[str, str]) -> tuple[str | None, int]:
    """Its item, and a first count of languages: its links to articles, and with those its translated names."""
    items = [part for part in map(str.strip, tags.get("wikidata", "").split(";")) if re.fullmatch("Q[1-9][0-9]*", part)]
    links = bool(items) + bool(tags.get("wikipedia"))
    names = sum(bool(re.fullmatch("name:[a-z]{2,3}", key)) for key in tags)
    return next(iter(items), None), links and links + names


def _price(tags: dict[str, str]) -> Price | None:
    """For one adult. Of a list of charges, that is taken to be the highest for one person."""
    charges = [
        re.fullmatch(r"(\d{1,9}(?:[.,]\d{1,2})?) ?([A-Z]{3})(?: ?/ ?(?:person|adult|visit|entry))?", part.strip())
        for part in tags.get("charge", "").split(";")
    ]
    prices = [
        Price(amount=float(found[1].replace(",", ".")), currency=found[2])
        for found in charges
        if found and decimals(found[2]) is not None
    ]
    if prices:
        return max((price for price in prices if price.currency == prices[0].currency), key=lambda price: price.amount)
    return Price(amount=0, currency="EUR") if tags.get("fee") == "no" and "fee:conditional" not in tags else None


def _assumed(*, hours: bool, score: bool) -> tuple[Assumption, ...]:
    words: dict[Assumption, bool] = {"duration": True, "opening_hours": hours, "score": score}
    return tuple(word for word, holds in words.items() if holds)

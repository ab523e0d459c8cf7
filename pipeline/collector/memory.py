"""The lowest price seen for each search. It is an estimate for later queries, and never an offer."""

import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from itertools import permutations
from typing import Any

from cachetools import LRUCache

from adapters.interface.offers import Price
from adapters.interface.provider import SearchingProvider
from adapters.prices.rates import Rates
from pipeline.collector.asking import Asking
from pipeline.collector.forecasts import EarlierPrices
from schemas.clock import DAY, day_of
from schemas.ontology import Place, Service
from schemas.prices import PricesSeen, SeenPrice
from schemas.trip import Trip

MOST_DAYS = 14
MOST_PRICES = 200_000
_MOST_IN_A_RECORD = 2000


class PriceMemory:
    def __init__(self, most_prices: int = MOST_PRICES, clock: Callable[[], float] = time.time) -> None:
        self._routes: LRUCache[str, dict[int, tuple[float, int]]] = LRUCache(most_prices, getsizeof=len)
        """For each day: the euros, and when they were seen."""
        self._clock = clock
        self.share: Callable[[PricesSeen], Awaitable[None]] | None = None

    def add(self, seen: PricesSeen) -> None:
        """The latest search counts, as its price may have gone up since an earlier one."""
        for price in seen.prices:
            days = self._fresh(price.route)
            if seen.time >= days.get(price.day, (0, 0))[1] and len(days) < self._routes.maxsize:
                self._routes[price.route] = days | {price.day: (price.euros, seen.time)}

    def prices_for(self, provider: SearchingProvider, service: Service, trip: Trip) -> EarlierPrices:
        if not provider.remember_prices or not self._routes or service == Service.ENTERTAINMENT:
            return {}
        places = range(len(trip.places))
        pairs = permutations(places, 2) if service == Service.TRAVEL else zip(places, places, strict=True)
        known = {pair: self._fresh(_route(provider, *(trip.places[at] for at in pair))) for pair in pairs}
        return {pair: {day: euros for day, (euros, _) in days.items()} for pair, days in known.items() if days}

    async def learn(self, query_id: str, askings: Sequence[Asking], rates: Rates) -> None:
        prices = [
            price
            for one in askings
            if one.provider.remember_prices and one.service != Service.ENTERTAINMENT
            for key, batch in one.answers.items()
            if key not in one.tried_to_reuse and (price := _lowest(one, one.search(key), batch.items, rates))
        ]
        if prices:
            self.add(seen := PricesSeen(id=query_id, time=int(self._clock()), prices=prices[:_MOST_IN_A_RECORD]))
            if self.share:
                await self.share(seen)

    def _fresh(self, route: str) -> dict[int, tuple[float, int]]:
        oldest = self._clock() - MOST_DAYS * DAY
        return {day: known for day, known in self._routes.get(route, {}).items() if known[1] >= oldest}


def with_hints(earlier: EarlierPrices, asking: Asking, hints: Sequence[Asking], rates: Rates) -> EarlierPrices:
    """The provider's own earlier prices count before hints."""
    found: dict[tuple[int, int], dict[int, float]] = {}
    for one in hints:
        types = one.provider.types, asking.provider.types
        if one.service == asking.service and (types[0] is None or types[1] is None or types[0] & types[1]):
            for (origin, destination, _), batch in one.answers.items():
                for hint in batch.items:
                    if euros := _euros(hint.price, rates):
                        found.setdefault((origin, destination), {})[day_of(hint.day)] = euros
    return {route: found.get(route, {}) | dict(earlier.get(route, {})) for route in {*found, *earlier}}


def _route(provider: SearchingProvider, *places: Place) -> str:
    names = (f"{place.lat:.1f},{place.lon:.1f}" if place.point else place.name for place in places)
    return " ".join([provider.name, *names])


def _lowest(asking: Asking, search: Any, offers: Iterable[Any], rates: Rates) -> SeenPrice | None:
    quoted = [
        euros
        for offer in offers
        if offer.price and offer.price.status == "quoted" and (euros := _euros(offer.price, rates))
    ]
    if not quoted:
        return None
    if asking.service == Service.TRAVEL:
        route = _route(asking.provider, search.origin, search.destination)
        return SeenPrice(
            route=route, day=day_of(search.day), euros=min(quoted) / (search.adults + len(search.children))
        )
    first, nights = day_of(search.check_in), (search.check_out - search.check_in).days
    route = _route(asking.provider, search.city, search.city)
    return SeenPrice(route=route, day=first + (nights - 1) // 2, euros=min(quoted) / nights / search.rooms)


def _euros(price: Price, rates: Rates) -> float | None:
    if price.currency == "EUR":
        return price.amount
    rate = rates.between(price.currency, "EUR")
    return price.amount * rate.value if rate else None

"""The calls to Duffel."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial
from itertools import chain, product
from typing import Any, ClassVar
from urllib.parse import quote

from adapters.api import Allowance, Batch, Credit, Fare, LegSearch, Request, ReturnSearch, Service, Ticket, WebProvider
from adapters.interface.allowance import ProviderError, SpentError
from adapters.interface.searches import legs_of
from adapters.providers.airports import Cabin, FlightSettings
from adapters.providers.duffel import bags, offers
from adapters.web.http import Reply
from adapters.web.pace import Quota
from adapters.web.settings import AtLeastOne, Positive

_PATH = "/air/offer_requests"


class DuffelSettings(FlightSettings):
    key_rates: ClassVar[dict[str, float]] = {"duffel_live_": 10}

    base_url: str = "https://api.duffel.com"
    max_calls: AtLeastOne = 60
    concurrency: AtLeastOne = 8
    calls_per_minute: Positive = 3000
    timeout: Positive = 25
    reply_megabytes: Positive = 256
    cabin_class: Cabin | None = None
    return_fares: bool = True

    def build(self) -> "Duffel":
        return Duffel(self)


class Duffel(WebProvider[DuffelSettings]):
    services = frozenset({Service.TRAVEL})
    types = frozenset({"plane"})
    credit = Credit(text="Flights from Duffel", url="https://duffel.com")
    retried = frozenset({429, 503, 504})
    prices_party = quotes_bags = True

    def __init__(self, settings: DuffelSettings) -> None:
        super().__init__(settings)
        self.sells_returns = settings.return_fares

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

    def cannot_search(self, search: LegSearch | ReturnSearch) -> str | None:
        reasons = (self.settings.cannot_fly(leg) for leg in legs_of(search))
        return next((reason for reason in reasons if reason is not None), None)

    async def answer(self, search: LegSearch, allowance: Allowance) -> Batch[Ticket]:
        return await self._offers(legs_of(search), allowance)

    async def answer_return(self, search: ReturnSearch, allowance: Allowance) -> Batch[Fare]:
        return await self._offers(legs_of(search), allowance)

    async def with_bags(self, search: LegSearch | ReturnSearch, offer: Any, allowance: Allowance) -> Any:
        legs = legs_of(search)
        request = Request(f"/air/offers/{quote(offer.id, safe='')}", {"return_available_services": "true"})
        ((found, extras),) = (await self.call(request, partial(bags.on_sale, len(legs)), allowance)).items
        priced = offers.offered(legs, bags.with_extras(found, extras, legs[0].bags))
        return offer.model_copy(update={name: getattr(priced, name) for name in ("price", "booking", "unpriced_bags")})

    async def check(self) -> str:
        request = self._request([("LHR", "JFK", date.today() + timedelta(days=30))], 1, (), with_offers=False)
        live = await self.try_once(request, lambda reply: Batch([reply["data"].get("live_mode")]))
        return "It answers." if live.items[0] else "It answers in test mode, so its prices are marked as demo."

    async def _offers(self, legs: Sequence[LegSearch], allowance: Allowance) -> Batch[Any]:
        found, failures, routes, party = Batch[Any](), list[ProviderError | SpentError](), self._routes(legs), legs[0]
        for route in routes:
            slices = [(*ends, leg.day) for ends, leg in zip(route, legs, strict=True)]
            try:
                request = self._request(slices, party.adults, party.children)
                quotes = await self.call(request, partial(offers.listed, len(legs)), allowance)
            except (ProviderError, SpentError) as failure:
                failures.append(failure)
                continue
            kept = offers.cheapest(quotes.items, lambda one: min(one.bags, party.bags))
            found += Batch.of(kept, partial(offers.offered, legs)) + Batch(skipped=quotes.skipped)
        if failures and len(failures) == len(routes):
            raise failures[0]
        return found.cut_short(failures[0]) if failures else found

    def _routes(self, legs: Sequence[LegSearch]) -> list[tuple[tuple[str, str], ...]]:
        """Each costs a call, so a place that is both left and reached has the same code both times."""
        places = [place for leg in legs for place in (leg.origin, leg.destination)]
        return [
            route
            for route in product(*map(self.settings.routes, legs))
            if len(set(zip(places, chain(*route), strict=True))) == len(set(places))
        ]

    def _request(
        self, slices: list[tuple[str, str, date]], adults: int, children: Sequence[int], *, with_offers: bool = True
    ) -> Request:
        asked: dict[str, Any] = {
            "slices": [
                {"origin": here, "destination": there, "departure_date": str(day)} for here, there, day in slices
            ],
            "passengers": [*[{"type": "adult"}] * adults, *({"age": age} for age in sorted(children))],
        }
        asked |= {"cabin_class": self.settings.cabin_class} if self.settings.cabin_class else {}
        # The airlines must be cut off before the call is.
        patience = min(60_000, max(2000, int(self.settings.timeout * 700))) if with_offers else 2000
        params: dict[str, Any] = {"return_offers": str(with_offers).lower(), "supplier_timeout": patience}
        return Request(_PATH, params, {"data": asked}, long_list="data.offers")

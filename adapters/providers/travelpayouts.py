"""Fares that other people saw lately, from Travelpayouts' Data API, v3. They are hints, never offers."""

from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Annotated, Any

from pydantic import StringConstraints

from adapters.api import Allowance, Batch, Hint, HintSearch, Price, Request, Service, WebProvider
from adapters.providers.airports import FlightSettings
from adapters.web.settings import CacheSeconds, Positive

_CURRENCY = "eur"
_MOST_ROWS = 1000


class TravelpayoutsSettings(FlightSettings):
    base_url: str = "https://api.travelpayouts.com"
    calls_per_minute: Positive = 600
    timeout: Positive = 10
    cache_seconds: CacheSeconds = 6 * 3600
    market: Annotated[str, StringConstraints(pattern="^[A-Za-z]{2}$", to_lower=True)] | None = None

    def build(self) -> "Travelpayouts":
        return Travelpayouts(self)


class Travelpayouts(WebProvider[TravelpayoutsSettings]):
    services = frozenset({Service.TRAVEL})
    types = frozenset({"plane"})
    gives_hints = True

    def headers(self) -> dict[str, str]:
        return {"X-Access-Token": self.settings.key}

    def cannot_search(self, search: HintSearch) -> str | None:
        return self.settings.cannot_fly(search)

    async def answer(self, search: HintSearch, allowance: Allowance) -> Batch[Hint]:
        """A hint is worth one call, so only a city's first code is asked for."""
        found = await self.call(self._request(*self.settings.routes(search)[0], search.month), self._hints, allowance)
        return replace(found, items=[hint for hint in found.items if hint.day.replace(day=1) == search.month])

    async def check(self) -> str:
        await self.try_once(self._request("LON", "BCN", date.today() + timedelta(days=30)), self._hints)
        return "It answers. It gives hints, and no offers."

    def _request(self, origin: str, destination: str, month: date) -> Request:
        asked = {"origin": origin, "destination": destination, "departure_at": f"{month:%Y-%m}", "one_way": "true"}
        asked |= {"currency": _CURRENCY} | ({"market": self.settings.market} if self.settings.market else {})
        return Request("/aviasales/v3/prices_for_dates", {**asked, "limit": _MOST_ROWS})

    def _hints(self, reply: Any) -> Batch[Hint]:
        if reply.get("success") is False:
            raise self.refusal(reply["error"])
        found = Batch.of(reply["data"], partial(_hint, reply.get("currency") or _CURRENCY))
        lowest = {hint.day: hint for hint in sorted(found.items, key=lambda hint: -hint.price.amount)}
        return replace(found, items=[lowest[day] for day in sorted(lowest)])


def _hint(currency: str, row: Any) -> Hint | None:
    if row.get("return_at"):
        return None
    price = Price(amount=row["price"], currency=currency, status="estimated")
    if not price.amount:
        raise ValueError("no flight is free of charge")
    return Hint(day=date.fromisoformat(row["departure_at"][:10]), price=price)

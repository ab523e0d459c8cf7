"""The demo provider."""

import asyncio
from collections.abc import Callable

from pydantic import Field

from adapters.interface.provider import BulkProvider, Found, Provider, ProviderSettings
from adapters.interface.scope import Scope
from adapters.providers.demo.attractions import invent_attractions
from adapters.providers.demo.fares import invent_fares
from adapters.providers.demo.stays import invent_stays
from adapters.providers.demo.travels import invent_tickets, is_thinned
from schemas.ontology import Offers, Service, Tickets

INVENTED = "Demo offers are invented: their times and prices are not real, and they cannot be booked."
_THINNED = "On a tour this long, the demo joins only nearby cities, and those that follow each other in the query."

_INVENT: dict[Service, Callable[[Scope, int], Offers]] = {
    Service.TRAVEL: invent_tickets,
    Service.STAY: invent_stays,
    Service.ENTERTAINMENT: invent_attractions,
}


class DemoProvider(BulkProvider):
    services = frozenset(Service)

    def __init__(self, name: str = "demo", density: int = 1, *, return_fares: bool = True) -> None:
        self.name, self._density, self._return_fares = name, density, return_fares

    async def offers(self, service: Service, scope: Scope) -> Found:
        return await asyncio.to_thread(self._offers, service, scope)

    def _offers(self, service: Service, scope: Scope) -> Found:
        offers = _INVENT[service](scope, self._density)
        fares = invent_fares(offers, scope) if self._return_fares and isinstance(offers, Tickets) else None
        return Found(
            offers.with_text(currency="EUR", price_status="demo"),
            [INVENTED, *[_THINNED] * is_thinned(scope, self._density)],
            fares=fares and fares.with_text(currency="EUR", price_status="demo"),
        )


class DemoSettings(ProviderSettings):
    density: int = Field(1, ge=1, le=50, description="Multiplies the number of offers.")
    return_fares: bool = True

    def build(self) -> Provider:
        return DemoProvider(self.name, self.density, return_fares=self.return_fares)

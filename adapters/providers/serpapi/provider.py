"""The calls to SerpApi. Each is paid for, and carries the key in its address."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field

from adapters.api import (
    Allowance,
    Batch,
    Credit,
    Fare,
    LegSearch,
    Request,
    ReturnSearch,
    Service,
    Stay,
    StaySearch,
    Ticket,
    WebProvider,
)
from adapters.interface.allowance import ProviderError, SpentError
from adapters.interface.searches import legs_of
from adapters.providers.airports import Cabin, Code, FlightSettings
from adapters.providers.serpapi import flights, hotels
from adapters.web.http import Reply
from adapters.web.settings import AtLeastOne, Positive
from schemas.ontology import Place

_ENOUGH_HOTELS = 5
_ONE_WAY_OUT = "return fares were read only for the cheapest flight out."


class SerpApiSettings(FlightSettings):
    base_url: str = "https://serpapi.com"
    max_calls: AtLeastOne = 20
    calls_per_minute: Positive = 600
    timeout: Positive = 30
    services: Annotated[frozenset[Literal["travel", "stay"]], Field(min_length=1)] = frozenset({"travel", "stay"})
    currency: Code = "EUR"
    cabin_class: Cabin | None = None
    return_fares: bool = True
    radius_km: Annotated[float, Field(ge=1, le=100)] = 15
    pages: Annotated[int, Field(ge=1, le=50)] = 3

    def build(self) -> "SerpApi":
        return SerpApi(self)


class SerpApi(WebProvider[SerpApiSettings]):
    types = frozenset({"plane", "hotel", "hostel", "apartment"})
    credit = Credit(text="Prices from Google Flights and Google Hotels, through SerpApi", url="https://serpapi.com")
    # Its 429 is for the hour's searches or the month's, so another attempt is of no use.
    retried = frozenset({500, 502, 503, 504})
    pause_after_429 = 300
    prices_party = True
    fresh_params: ClassVar[dict[str, str]] = {"no_cache": "true"}

    def __init__(self, settings: SerpApiSettings) -> None:
        super().__init__(settings)
        self.services = frozenset(map(Service, settings.services))
        self.sells_returns = settings.return_fares and "travel" in settings.services and settings.max_calls > 1

    def params(self) -> dict[str, str]:
        return {"api_key": self.settings.key}

    def is_empty(self, reply: Reply) -> bool:
        return reply.status == 200 and "hasn't returned any results" in reply.json["error"]

    def cannot_search(self, search: LegSearch | ReturnSearch | StaySearch) -> str | None:
        if isinstance(search, StaySearch):
            return None
        out, *home = legs_of(search)
        # Google's prices for open jaws are reported to come out far too high.
        if any((leg.origin, leg.destination) != (out.destination, out.origin) for leg in home):
            return ""
        return self.settings.cannot_fly(out) or (None if all(self._ends(out)) else "")

    async def answer(self, search: LegSearch | StaySearch, allowance: Allowance) -> Batch[Any]:
        if isinstance(search, LegSearch):
            return await self._flights(search, allowance)
        return await self._hotels(search, allowance)

    async def answer_return(self, search: ReturnSearch, allowance: Allowance) -> Batch[Fare]:
        """One call lists the flights out, and one more the flights home for the cheapest of them."""
        asked = self._route(search.out) | {"type": 1, "return_date": str(search.home.day)}
        read = partial(flights.listed, self.settings.currency, both_ways=True)
        # The first call is of no use alone, so the second is set aside.
        allowance.calls -= (aside := min(1, allowance.calls))
        try:
            listed = await self._search(asked, read, allowance)
        finally:
            allowance.calls += aside
        outs = Batch.of(listed.items, lambda one: (one, flights.ticket(search.out, one)))
        found = Batch[Fare](skipped=listed.skipped + outs.skipped, complete=len(outs.items) <= 1)
        if not (priced := [pair for pair in outs.items if pair[0].price and pair[0].departure_token]):
            return replace(found, complete=not outs.items)
        out, _ = min(priced, key=lambda pair: (pair[0].price.amount, pair[1].breaks))
        homes = await self._search(asked | {"departure_token": out.departure_token}, read, allowance)
        found += Batch.of(homes.items, partial(flights.fare, search, out)) + Batch(skipped=homes.skipped)
        return replace(found, warnings=[_ONE_WAY_OUT] * (not found.complete))

    async def check(self) -> str:
        """The account's page costs no search. It also holds the owner's address, so only a number is taken from it."""
        found = await self.try_once(
            Request("/account.json"), partial(self._unless_refused, lambda one: Batch([one["total_searches_left"]]))
        )
        if (left := int(found.items[0])) <= 0:
            raise ProviderError("the account has no searches left. Wait for the next month, or change its plan.")
        return f"It answers. Searches left: {left:,}."

    def _route(self, search: LegSearch) -> dict[str, Any]:
        (here, there), currency, cabin = self._ends(search), self.settings.currency, self.settings.cabin_class
        asked: dict[str, Any] = {"engine": "google_flights", "type": 2, "outbound_date": str(search.day)}
        asked |= {"departure_id": ",".join(here), "arrival_id": ",".join(there)}
        asked |= flights.party(search) | {"currency": currency}
        return asked | ({"travel_class": get_args(Cabin).index(cabin) + 1} if cabin else {})

    async def _flights(self, search: LegSearch, allowance: Allowance) -> Batch[Ticket]:
        found = await self._search(self._route(search), partial(flights.listed, self.settings.currency), allowance)
        return Batch.of(found.items, partial(flights.ticket, search)) + Batch(skipped=found.skipped)

    async def _hotels(self, search: StaySearch, allowance: Allowance) -> Batch[Stay]:
        """Cheapest first, and only until a few pass the filter: a city has a hundred pages."""
        found, token = Batch[Stay](), None
        for _ in range(self.settings.pages):
            asked = hotels.parameters(search) | ({"next_page_token": token} if token else {})
            try:
                page = await self._search(asked, partial(hotels.listed, search.currency), allowance)
            except (ProviderError, SpentError) as failure:
                if not token:
                    raise
                found = found.cut_short(failure)
                break
            found += Batch.of(page.items, partial(hotels.stay, search, self.settings.radius_km))
            found += Batch(skipped=page.skipped)
            if not (token := page.more):
                return found
            if sum(hotels.passes(search, stay) for stay in found.items) >= _ENOUGH_HOTELS:
                break
        return replace(found, complete=False, warnings=[f"only the cheapest hotels in {search.city.name} were read."])

    async def _search(
        self, asked: dict[str, Any], read: Callable[[Any], Batch[Any]], allowance: Allowance
    ) -> Batch[Any]:
        request = Request("/search.json", asked | {"hl": "en"})
        return await self.call(request, partial(self._unless_refused, read), allowance)

    def _unless_refused(self, read: Callable[[Any], Batch[Any]], reply: Any) -> Batch[Any]:
        if "error" in reply:
            raise self.refusal(reply["error"])
        return read(reply)

    def _ends(self, search: LegSearch) -> tuple[list[str], list[str]]:
        here, there = self._airports(search.origin), self._airports(search.destination)
        # An airport that serves both places is kept on the side that would have no other.
        others = [code for code in there if code not in here]
        return (here, others) if others else ([code for code in here if code not in there], there)

    def _airports(self, place: Place) -> list[str]:
        chosen = self.settings.own_codes(place) is not None
        spelled_out = (flights.airports_of(code, chosen=chosen) for code in self.settings.codes(place))
        return list(dict.fromkeys(code for codes in spelled_out for code in codes))

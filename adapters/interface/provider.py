"""What a collector needs of a provider."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo

from adapters.interface.allowance import Allowance
from adapters.interface.offers import Batch, Fare
from adapters.interface.scope import Scope
from adapters.interface.searches import LegSearch, ReturnSearch
from adapters.prices.rates import Rates
from schemas.fields import Name
from schemas.ontology import Fares, Offers, Service
from schemas.sources import Coverage, Credit


@dataclass(frozen=True)
class Found:
    """Offers of one service, priced for the whole party in their own currencies."""

    offers: Offers
    warnings: list[str] = field(default_factory=list)
    coverage: Coverage | None = None
    error: str | None = None
    """Why some searches got no answer."""
    left_out: int = 0
    fares: Fares | None = None
    """Of several of its tickets."""

    @property
    def count(self) -> int:
        return len(self.offers) + len(self.fares or ())


class Provider:
    name: str
    services: frozenset[Service]
    credit: Credit | None = None
    on_the_web = False
    rates: Rates | None = None
    """The collector's, for a price that comes in several currencies."""

    async def check(self) -> str:
        """Says how it is, after one small call at most. Raises ProviderError or BadInputError."""
        self.prepare()
        return "It is ready."

    def prepare(self) -> None:
        """Does the slow work of starting, and raises BadInputError if the provider could serve no trip."""

    async def close(self) -> None:
        """Lets go of connections."""


class BulkProvider(Provider, ABC):
    """It gives all its offers for a query at once."""

    @abstractmethod
    async def offers(self, service: Service, scope: Scope) -> Found:
        """Raises InvalidQueryError for what the traveller can mend, and BadInputError for what the operator can."""


class SearchingProvider(Provider, ABC):
    """It answers one search at a time. The collector chooses them."""

    types: ClassVar[frozenset[str] | None] = None
    """Those of its offers, so that it is not asked for others. None stands for any."""
    max_calls = 10**9
    at_once = 1
    gives_hints: ClassVar[bool] = False
    """It then answers a HintSearch with Hints, and has no offers."""
    prices_party: ClassVar[bool] = False
    """Whether it prices a search's children and bags. If not, children are asked for as adults, and bags estimated."""
    sells_returns = False
    """Whether it has `answer_return`."""
    quotes_bags: ClassVar[bool] = False
    """Whether it has `with_bags`."""
    caches = False
    """Whether it can answer a search again with no call."""
    remember_prices = False
    """Whether its prices may be kept, to guide later queries."""

    def calls_within(self, seconds: float) -> int:
        """How many calls its rate limit lets start in that time, as far as is known now."""
        return self.max_calls

    @abstractmethod
    async def answer(self, search: Any, allowance: Allowance) -> Batch[Any]:
        """Raises ProviderError."""

    async def answer_return(self, search: ReturnSearch, allowance: Allowance) -> Batch[Fare]:
        raise NotImplementedError

    async def with_bags(self, search: LegSearch | ReturnSearch, offer: Any, allowance: Allowance) -> Any:
        """A ticket or fare with unpriced bags, at the price with them, as far as a call can tell. Its id stays."""
        raise NotImplementedError

    def cannot_search(self, search: Any) -> str | None:
        """A warning, where the provider has nothing for such a search. An empty one says nothing.

        For a ReturnSearch it is asked once for each pair of routes, and the answer holds for all their days.
        """
        return None


def _from_settings_folder(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", "")) / path.expanduser()


SettingsPath = Annotated[Path, AfterValidator(_from_settings_folder)]


class ProviderSettings(BaseModel, ABC):
    """One [[providers]] table."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: str
    name: Name

    @abstractmethod
    def build(self) -> Provider: ...

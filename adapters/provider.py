"""What a collector needs of a provider."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo

from adapters.rates import Rates
from adapters.search import Search
from adapters.searching.plan import Leg
from schemas.fields import Name
from schemas.ontology import Offers, Service
from schemas.sources import Coverage, Credit


@dataclass(frozen=True)
class Found:
    """Offers of one service, priced for the whole party in their own currencies."""

    offers: Offers
    warnings: list[str] = field(default_factory=list)
    coverage: Coverage | None = None
    error: str | None = None
    """Why some searches got no answer."""
    legs: frozenset[Leg] = frozenset()
    """Those that were searched."""
    left_out: int = 0


class Provider(ABC):
    name: str
    services: frozenset[Service]
    credit: Credit | None = None
    on_the_web = False
    rates: Rates | None = None
    """The collector's, for a price that comes in several currencies."""

    @abstractmethod
    async def search(self, service: Service, search: Search) -> Found:
        """Raises InvalidQueryError for what the traveller can mend, and BadInputError for what the operator can."""

    def has_more(self, service: Service, search: Search) -> bool:
        """Whether it would now find more. `search` must then give all that it has found for the query."""
        return False

    async def check(self) -> str:
        """Says how it is, after one small call at most. Raises ProviderError or BadInputError."""
        self.prepare()
        return "It is ready."

    def prepare(self) -> None:  # noqa: B027
        """Does the slow work of starting, and raises BadInputError if the provider could serve no trip."""

    async def close(self) -> None:  # noqa: B027
        """Lets go of connections."""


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

"""What a collector needs of a provider."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo

from adapters.search import Search
from schemas.fields import Name
from schemas.ontology import Offers, Service


@dataclass(frozen=True)
class Found:
    """Offers of one service, priced for the whole party in their own currencies."""

    offers: Offers
    warnings: list[str] = field(default_factory=list)


class Provider(ABC):
    name: str
    services: frozenset[Service]

    @abstractmethod
    async def search(self, service: Service, search: Search) -> Found:
        """Raises InvalidQueryError for what the traveller can mend, and BadInputError for what the operator can."""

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

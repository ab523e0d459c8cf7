"""What a result says of where its offers came from."""

from pydantic import BaseModel, Field

from schemas.ontology import Service


class Coverage(BaseModel, frozen=True):
    """How much one provider searched for one service."""

    provider: str
    service: Service
    searches: int = Field(description="Those that a valid trip could use.")
    searched: int = Field(description="Those that were answered in full.")
    not_searched: list[str] = Field(default=[], description="The first 20 of the others, in words.")
    skipped: int = Field(0, description="Malformed offers.")


class Credit(BaseModel, frozen=True):
    """To be shown with the provider's offers."""

    text: str
    url: str | None = None

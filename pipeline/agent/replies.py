"""The bodies that only the HTTP API has."""

from typing import Literal

from pydantic import BaseModel, Field


class Links(BaseModel):
    """Paths on this agent. Each lets its holder read this one query, with no key."""

    result: str
    events: str
    calendar: str
    query: str
    page: str


class Accepted(BaseModel):
    """The query is stored, and will get a result."""

    id: str
    link: str = Field(description="The read-only link to the result.")
    links: Links


class Pending(BaseModel):
    id: str
    status: Literal["pending"]


class SuggestedPlace(BaseModel):
    name: str
    label: str = Field(description="What to write in a query.")
    town: str | None = Field(None, description="For an island, region or country: the town that stands for it.")
    country: str
    timezone: str
    lat: float
    lon: float


class Places(BaseModel):
    places: list[SuggestedPlace]

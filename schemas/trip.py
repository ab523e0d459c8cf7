"""A query with its places looked up."""

from functools import cached_property
from typing import Any, NamedTuple, Self

from pydantic import BaseModel, Field, model_validator

from schemas.errors import InvalidQueryError
from schemas.ontology import Place
from schemas.parsing import validate_query
from schemas.query import START, Query
from schemas.text import listed


class Site(NamedTuple):
    """A visit in one of its places."""

    visit: int
    city: int


class Trip(BaseModel, frozen=True):
    sent: dict[str, Any] = Field(description="The query as it was sent.")
    places: list[Place] = Field(description="Each place once. All other fields refer to places by index.")
    start: int | None = None
    end: int | None = None
    cities: list[int] = Field(description="The place of each visit; with one_of, the first.")
    one_of: list[list[int]] | None = Field(
        None, description="Where there is a choice: the places of each visit, then of the end, then of the start."
    )
    named: dict[str, list[int]] | None = Field(None, description="What the names in keep, avoid and booked stand for.")

    @cached_property
    def query(self) -> Query:
        return validate_query(self.sent)

    @cached_property
    def sites(self) -> list[Site]:
        return [Site(visit, city) for visit in range(len(self.cities)) for city in self.places_at(visit)]

    def places_at(self, stop: int) -> list[int]:
        """Of a visit, the start or the end. An open start or end has none."""
        if self.one_of:
            return self.one_of[stop]
        place = self.start if stop == START else self.end if stop == len(self.cities) else self.cities[stop]
        return [] if place is None else [place]

    def name_at(self, stop: int) -> str:
        return listed([self.places[place].name for place in self.places_at(stop)], "or")

    def places_named(self, name: str | None) -> list[int]:
        return (self.named or {}).get(name or "", [])

    def asking(self, sent: dict[str, Any], without: frozenset[int] = frozenset()) -> "Trip":
        """The same places under a changed query, which lacks these visits."""
        cities = [city for visit, city in enumerate(self.cities) if visit not in without]
        one_of = self.one_of and [places for stop, places in enumerate(self.one_of) if stop not in without]
        same = {"places": self.places, "start": self.start, "end": self.end, "named": self.named}
        return Trip.model_validate(same | {"sent": sent, "cities": cities, "one_of": one_of})

    @model_validator(mode="after")
    def _fits_the_query(self) -> Self:
        try:
            visits = self.query.visits
        except InvalidQueryError as error:
            raise ValueError(str(error)) from None
        lists = [self.cities, *(self.one_of or ()), *(self.named or {}).values(), [self.start or 0, self.end or 0]]
        counts_fit = len(self.cities) == len(visits) and (not self.one_of or len(self.one_of) == len(visits) + 2)
        if not counts_fit or not all(0 <= place < len(self.places) for places in lists for place in places):
            raise ValueError("the places do not fit the query")
        return self

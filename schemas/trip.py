"""A query with its places looked up."""

from functools import cached_property
from typing import Any, Self

from pydantic import BaseModel, Field, model_validator

from schemas.errors import InvalidQueryError
from schemas.ontology import Place
from schemas.parsing import validate_query
from schemas.query import START, Query


class Trip(BaseModel, frozen=True):
    sent: dict[str, Any] = Field(description="The query as it was sent.")
    places: list[Place] = Field(description="Each place once. All other fields refer to places by index.")
    start: int | None = None
    end: int | None = None
    cities: list[int] = Field(description="The place of each visit.")

    @cached_property
    def query(self) -> Query:
        return validate_query(self.sent)

    def city(self, visit: int) -> Place:
        return self.places[self.cities[visit]]

    def place_at(self, stop: int) -> int | None:
        """Of a visit, the start or the end."""
        return self.start if stop == START else self.end if stop == len(self.cities) else self.cities[stop]

    def asking(self, sent: dict[str, Any]) -> "Trip":
        """The same places under a changed query."""
        return Trip(sent=sent, places=self.places, start=self.start, end=self.end, cities=self.cities)

    @model_validator(mode="after")
    def _fits_the_query(self) -> Self:
        try:
            visits = self.query.visits
        except InvalidQueryError as error:
            raise ValueError(str(error)) from None
        used = [place for place in (self.start, self.end, *self.cities) if place is not None]
        if len(self.cities) != len(visits) or not all(0 <= place < len(self.places) for place in used):
            raise ValueError("the places do not fit the query")
        return self

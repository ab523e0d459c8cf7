"""The parts of a query that change a plan: what to keep or avoid, and what is booked already."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from schemas.fields import NUMERIC, CurrencyCode, Name, Number, Strict, Word, ZonedMoment, wrong

Kind = Literal["travel", "stay", "attraction"]
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000)]
PlaceName = Annotated[Name, BeforeValidator(lambda given: given.get("name") if isinstance(given, dict) else given)]
Rating = Annotated[float, Field(ge=0, le=100), NUMERIC]


class Placed(Strict):
    kind: Kind
    city: PlaceName | None = None
    origin: PlaceName | None = Field(None, alias="from")
    destination: PlaceName | None = Field(None, alias="to")

    @property
    def places(self) -> dict[str, str | None]:
        """The fields that an item of its kind has."""
        return {"from": self.origin, "to": self.destination} if self.kind == "travel" else {"city": self.city}

    def require_places(self, *path: Any) -> None:
        for name, place in self.places.items():
            if place is None:
                raise wrong(f'Say where: add "{name}".', *path, name)

    @model_validator(mode="after")
    def _places_fit_the_kind(self) -> Self:
        if self.kind == "travel" and self.city:
            raise wrong('A leg has "from" and "to", and no city.', "city")
        if self.kind != "travel" and (self.origin or self.destination):
            raise wrong('Only a leg has "from" and "to". Use "city".', "from" if self.origin else "to")
        return self


class Pattern(Placed):
    """It matches the items that have all of its fields."""

    name: Annotated[Text, StringConstraints(min_length=1)] | None = Field(None, description="A part, in any case.")
    type: Word | None = None
    begin: ZonedMoment | None = Field(None, description="A date, or a local time to the minute.")
    provider: Name | None = None
    offer_id: Annotated[str, StringConstraints(min_length=1, max_length=20_000)] | None = None


class Booked(Placed):
    """What the traveller already holds, with the columns of an offer file."""

    id: Text = ""
    name: Text = ""
    type: Word | None = None
    begin: ZonedMoment
    end: ZonedMoment
    price: Number = Field(description="What was paid, for the whole party.")
    currency: CurrencyCode | None = None
    url: Text = ""
    breaks: Annotated[int, Field(ge=0, le=100), NUMERIC] = 0
    from_station: Text = ""
    to_station: Text = ""
    stars: Rating = 0
    score: Rating = 0

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        self.require_places()
        moments: dict[str, date] = {"begin": self.begin, "end": self.end}
        for name, moment in moments.items():
            if self.kind != "stay" and not isinstance(moment, datetime):
                raise wrong(f'Give the time of day too, as in "{moment}T08:30".', name)
        if self.kind == "attraction" and not self.name:
            raise wrong("Add its name.", "name")
        return self

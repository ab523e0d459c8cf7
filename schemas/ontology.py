"""The ontology. The services Travel, Stay and Entertainment provide tickets, accommodations and attractions."""

from enum import StrEnum
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import BaseModel, Field

from schemas.arrays import Floats
from schemas.columns import FloatColumn, IntColumn, Table, TextColumn
from schemas.fields import Timezone

PriceStatus = Literal["quoted", "estimated", "demo"]
Assumption = Literal[
    "duration", "opening_hours", "check_in_times", "timetable", "request_stop", "availability", "score", "bags"
]


class Service(StrEnum):
    TRAVEL = "travel"
    STAY = "stay"
    ENTERTAINMENT = "entertainment"


class Place(BaseModel, frozen=True):
    name: str
    timezone: Timezone
    lat: float | None = None
    lon: float | None = None
    country: str | None = Field(None, description="ISO 3166 code.")
    region: str | None = Field(None, description="ISO 3166-2 code, such as DE-BY.")
    geoname_id: int | None = None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def point(self) -> tuple[float, float] | None:
        return None if self.lat is None or self.lon is None else (self.lat, self.lon)


def _blank(columns: dict[str, Any]) -> TextColumn:
    """For a column that the first release did not write, here and below."""
    return TextColumn.filled("", len(columns["begin"]))


def _zeros(columns: dict[str, Any]) -> Floats:
    return np.zeros(len(columns["begin"]))


class Offers(Table):
    """What offers of every service have."""

    provider: TextColumn
    id: TextColumn
    name: TextColumn
    type: TextColumn
    url: TextColumn
    begin: IntColumn = Field(description="Seconds since 1970, UTC.")
    end: IntColumn = Field(description="Seconds since 1970, UTC.")
    amount: FloatColumn = Field(description="The price for the whole party, in the offer's own currency.")
    currency: TextColumn
    price_status: TextColumn
    assumed: TextColumn = Field(description="What the provider did not say, as words with spaces between them.")
    estimated: FloatColumn = Field(
        default_factory=_zeros, description="Where only a part of the amount is estimated: that part."
    )
    booking: TextColumn = Field(default_factory=_blank, description="What a booking system needs, as JSON.")


class Tickets(Offers):
    """Offers of the Travel service."""

    origin: IntColumn = Field(description="An index into the trip's places.")
    destination: IntColumn = Field(description="An index into the trip's places.")
    breaks: IntColumn
    from_station: TextColumn
    to_station: TextColumn
    modes: TextColumn = Field(
        default_factory=_blank,
        description="For a journey of several modes: the types of its parts, in order, with commas between them.",
    )
    sold_alone: IntColumn = Field(
        default_factory=lambda columns: np.ones(len(columns["begin"]), dtype=np.int64), description="0: only in a fare."
    )


class Fares(Offers):
    """Offers of several legs for one price."""

    legs: TextColumn = Field(description="The ids of its provider's tickets, with spaces between them.")


class CityOffers(Offers):
    city: IntColumn = Field(description="An index into the trip's places.")
    score: FloatColumn
    lat: FloatColumn = Field(default_factory=_zeros, description="With lon. Both are 0 where they are not known.")
    lon: FloatColumn = Field(default_factory=_zeros)


class Accommodations(CityOffers):
    """Offers of the Stay service."""

    stars: FloatColumn
    nightly: IntColumn = Field(
        description="1: the amount is for one night, and any nights from the date of begin to that of end can be had."
    )


class Attractions(CityOffers):
    """Offers of the Entertainment service."""

    seconds: IntColumn = Field(
        description="How long it takes, at any time from begin to end. An event fills that span; a museum need not."
    )


TABLES: dict[Service, type[Offers]] = {
    Service.TRAVEL: Tickets,
    Service.STAY: Accommodations,
    Service.ENTERTAINMENT: Attractions,
}

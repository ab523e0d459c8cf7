"""Prices that one query's searches found, for collectors to choose later searches by."""

from pydantic import BaseModel, Field

from schemas.message import Message


class SeenPrice(BaseModel, frozen=True):
    route: str = Field(max_length=1000, description="The provider and two places. A hotel's city stands twice.")
    day: int = Field(description="Days since 1970: of departure, or the middle night of a stay.")
    euros: float = Field(gt=0, lt=1e15, description="The lowest, for one adult or for one room and night.")


class PricesSeen(Message):
    """The lowest quoted price of each search."""

    time: int = Field(description="Seconds since 1970, UTC.")
    prices: list[SeenPrice]

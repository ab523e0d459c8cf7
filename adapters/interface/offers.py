"""Offers one at a time, as an adapter makes them. Making one that is malformed raises ValueError."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import AwareDatetime, BaseModel, BeforeValidator, Field, StringConstraints, WrapValidator, model_validator

from adapters.interface.allowance import ProviderError, SpentError
from schemas import limits
from schemas.booking import Booking
from schemas.ontology import Assumption, PriceStatus

MALFORMED = (KeyError, IndexError, TypeError, ValueError, AttributeError, ArithmeticError)
"""What reading a provider's JSON raises where it is not as documented."""

Text = Annotated[str, BeforeValidator(lambda given: given[:300].strip() if isinstance(given, str) else given or "")]
Rating = Annotated[float, Field(ge=0, le=10), BeforeValidator(lambda given: given or 0)]


class Price(BaseModel, frozen=True):
    """For the whole party."""

    amount: float = Field(ge=0, le=limits.AMOUNT)
    currency: Annotated[str, StringConstraints(pattern="^[A-Za-z]{3}$", to_upper=True)]
    status: PriceStatus = "quoted"

    def times(self, adults: int) -> "Price":
        return Price(amount=self.amount * adults, currency=self.currency, status=self.status)


class Offer(BaseModel, frozen=True):
    id: str = Field(min_length=1)
    name: Text = ""
    type: Text
    begin: AwareDatetime
    end: AwareDatetime
    price: Price | None = Field(description="None where the provider gives none. It is then estimated.")
    url: str | None = None
    assumed: tuple[Assumption, ...] = ()
    booking: Booking | None = None

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if (
            self.end.timestamp() <= self.begin.timestamp()
            or self.begin.year < limits.FIRST_YEAR
            or self.end.year >= limits.LAST_YEAR
        ):
            raise ValueError("the times cannot be right")
        return self


class Ticket(Offer):
    breaks: int = Field(0, ge=0, le=100)
    from_station: Text = ""
    to_station: Text = ""
    modes: tuple[str, ...] = Field((), description="The type of each part, in order. `type` is that of the longest.")
    unpriced_bags: int = Field(0, ge=0, description="Those of the search's bags that the price does not cover.")


class Fare(BaseModel, frozen=True):
    """Several legs for one price. The legs' own prices and bags are not read."""

    id: str = Field(min_length=1)
    legs: tuple[Ticket, ...] = Field(min_length=2)
    price: Price
    url: str | None = None
    booking: Booking | None = None
    unpriced_bags: int = Field(0, ge=0, description="Summed over its legs.")


def _or_unknown(given: Any, validate: Callable[[Any], Any]) -> Any:
    """An offer can do without its position."""
    try:
        return validate(given)
    except ValueError:
        return None


class InCity(Offer):
    lat: Annotated[float | None, Field(ge=-90, le=90), WrapValidator(_or_unknown)] = None
    lon: Annotated[float | None, Field(ge=-180, le=180), WrapValidator(_or_unknown)] = None


class Stay(InCity):
    price: Price
    stars: Rating = 0
    score: Rating = 0


class Attraction(InCity):
    score: Rating = 0
    seconds: int | None = Field(
        None, gt=0, description="For a sight that is open from begin to end: how long it takes."
    )


class Hint(BaseModel, frozen=True):
    """A fare that someone saw lately. It guides the searches, and is never an offer."""

    day: date
    """Of departure, by the origin's clock."""
    price: Price
    """For one adult."""


Item = TypeVar("Item")


@dataclass(frozen=True)
class Batch(Generic[Item]):
    """What one search or call gave."""

    items: list[Item] = field(default_factory=list)
    skipped: int = 0
    """Malformed entries."""
    warnings: list[str] = field(default_factory=list)
    keep_seconds: float | None = None
    """How long it holds, if that is less than the provider's cache_seconds."""
    complete: bool = True
    error: str | None = None
    """Why a later call of the search failed."""
    left_out: int = 0
    more: Any = None
    """What the adapter needs for the next page."""

    @classmethod
    def of(cls, entries: Iterable[Any], read: Callable[[Any], Item | None]) -> "Batch[Item]":
        """`read` gives None for an entry that is sound but of no use."""
        if isinstance(entries, str | dict):
            raise TypeError("expected a list")
        items, skipped = [], 0
        for entry in entries:
            try:
                if (item := read(entry)) is not None:
                    items.append(item)
            except MALFORMED:
                skipped += 1
        return cls(items, skipped)

    def cut_short(self, cause: ProviderError | SpentError) -> "Batch[Item]":
        """What a search has so far, when a further call cannot be had."""
        return replace(self, complete=False, error=str(cause) or None)

    def __add__(self, other: "Batch[Item]") -> "Batch[Item]":
        return Batch(
            self.items + other.items,
            self.skipped + other.skipped,
            self.warnings + other.warnings,
            complete=self.complete and other.complete,
            error=self.error or other.error,
            left_out=self.left_out + other.left_out,
        )

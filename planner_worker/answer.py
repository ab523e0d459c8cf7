"""What a planner is asked, and what it returns: rows of the bundle, and how sure it is."""

from dataclasses import dataclass
from typing import Protocol

from schemas.query import Weights
from schemas.trip import Trip

THE_END = -1
BY_PRICE = Weights(price=1)


@dataclass(frozen=True)
class Outing:
    """An attraction, the wish that it meets, and when it begins."""

    row: int
    wish: int
    begin: int


@dataclass(frozen=True)
class Stop:
    """One visit. `ticket` brings the traveller there, unless the trip begins in this city."""

    visit: int
    ticket: int | None
    stay: int | None
    check_in: int
    nights: int
    outings: tuple[Outing, ...]


@dataclass(frozen=True)
class Selection:
    """The offers of one plan. `price` is in minor units."""

    stops: tuple[Stop, ...]
    last_ticket: int | None
    first_day: int
    last_day: int
    price: int
    quality: float

    def outline(self, trip: Trip) -> list[tuple[int, int]]:
        """Where each leg goes, and the day on which it leaves. Alternatives differ in this."""
        days = [self.first_day, *(stop.check_in + stop.nights for stop in self.stops)]
        return list(zip([*(trip.cities[stop.visit] for stop in self.stops), THE_END], days, strict=True))


@dataclass(frozen=True)
class Answer:
    """With `proved`, the selection is the best, or there is none. Without, the search stopped early."""

    selection: Selection | None
    proved: bool
    bound: float | None = None
    least_price: int | None = None
    """Where only the budget stands in the way: no trip costs less."""
    least_price_reached: bool = False


@dataclass(frozen=True)
class Task:
    """The best trip under these weights."""

    weights: Weights
    unlike: tuple[Selection, ...] = ()
    """It must differ from each in its outline."""
    first_day: int | None = None
    any_will_do: bool = False


class Planner(Protocol):
    """For one bundle and one deadline. It may keep what one task worked out for the next."""

    def plan(self, task: Task) -> Answer: ...

"""What a planner returns: rows of the bundle, and how sure it is."""

from dataclasses import dataclass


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


@dataclass(frozen=True)
class Answer:
    """With `proved`, the selection is the best, or there is none. Without, the search stopped early."""

    selection: Selection | None
    proved: bool
    bound: float | None = None
    least_price: int | None = None
    """Where only the budget stands in the way: no trip costs less."""
    least_price_reached: bool = False

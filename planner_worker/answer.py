"""What a planner is asked, and what it returns: rows of the bundle, and how sure it is."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple, Protocol

from schemas.query import Weights

THE_END = -1
BY_PRICE = Weights(price=1)


class ScheduledAttraction(NamedTuple):
    row: int
    wish: int
    begin: int


@dataclass(frozen=True)
class Stop:
    """One visit."""

    visit: int
    city: int
    stay: int | None
    check_in: int
    nights: int
    attractions: tuple[ScheduledAttraction, ...]


@dataclass(frozen=True)
class Selection:
    """The offers of one plan. `price` is in minor units."""

    stops: tuple[Stop, ...]
    tickets: tuple[int | None, ...]
    """To each stop, and to the end. An open start or end has none."""
    fares: tuple[int | None, ...]
    """The one that each ticket is bought in."""
    first_day: int
    last_day: int
    price: int
    quality: float
    legs: tuple[int, ...] = ()
    """In the planner's own numbers."""

    def route_and_dates(self) -> list[tuple[int, int]]:
        """Where each leg goes, and the day on which it leaves. Alternatives differ in this."""
        days = [self.first_day, *(stop.check_in + stop.nights for stop in self.stops)]
        return list(zip([*(stop.city for stop in self.stops), THE_END], days, strict=True))


class Restrictions(NamedTuple):
    """What rules out legs and sights beyond the query's filters."""

    direct_only: bool = False
    """Rule 6."""
    as_typed: bool = False
    banned: frozenset[tuple[int, int]] = frozenset()
    """Sites, each with a sight that it must not have."""


@dataclass(frozen=True)
class Task:
    """The best trip under these weights."""

    weights: Weights
    budget: int | None = None
    """In minor units."""
    restrictions: Restrictions = Restrictions()  # noqa: RUF009
    unlike: tuple[Selection, ...] = ()
    """It must differ from each in route or dates."""
    first_day: int | None = None
    cutoff: float = -inf
    """Only a trip of more quality is of interest. A planner may ignore this."""
    any_will_do: bool = False


@dataclass(frozen=True)
class Answer:
    """With `proved`, the selection is the best, or there is none. Without, the search stopped early."""

    selection: Selection | None
    proved: bool
    bound: float | None = None


class Planner(Protocol):
    """For one bundle and one deadline. It may keep what one task worked out for the next."""

    def plan(self, task: Task) -> Answer: ...


class WrongBoundError(Exception):
    """A trip beat what no trip could. A proof from such a bound is worth nothing."""


def tolerance(quality: float, scale: float = 0) -> float:
    """Qualities this close are equal. Gains and losses can cancel, so errors also go by the `scale` of the terms."""
    return 1e-10 * (abs(quality) + scale) if quality > -inf else 0


def check_bound(bound: float, quality: float, scale: float) -> None:
    if quality > bound + 100 * tolerance(quality, scale):
        raise WrongBoundError(f"a trip has the quality {quality}, above the bound of {bound}")

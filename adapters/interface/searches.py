"""One search, as an adapter sees it. It knows nothing of the rest of the trip, so queries can share its answer."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from schemas.ontology import Place


def midnight(day: date, place: Place, days_later: int = 0) -> datetime:
    return datetime.combine(day + timedelta(days=days_later), time(), place.zone)


@dataclass(frozen=True)
class LegSearch:
    origin: Place
    destination: Place
    day: date
    """Of departure, by the origin's clock."""
    adults: int
    types: frozenset[str] | None = None
    """Those that the query allows, or None for any. Offers of others are welcome where they cost no more calls."""
    children: tuple[int, ...] = ()
    """Their ages."""
    bags: int = 0

    def __str__(self) -> str:
        return f"{self.origin.name} to {self.destination.name} on {self.day}"


@dataclass(frozen=True)
class ReturnSearch:
    """For one ticket out and home. The way home may leave from another city."""

    out: LegSearch
    home: LegSearch

    def __str__(self) -> str:
        return f"{self.out}, with {self.home}"


@dataclass(frozen=True)
class StaySearch:
    city: Place
    check_in: date
    check_out: date
    adults: int
    rooms: int
    currency: str
    home_country: str | None
    needs_times: bool
    """Whether the times of check-in and check-out matter to the query."""
    min_stars: float = 0
    min_score: float = 0
    types: frozenset[str] | None = None
    """With the two above, what the query allows; None for any type. Other offers need not be sought."""
    children: tuple[int, ...] = ()

    def allows(self, kind: str) -> bool:
        return self.types is None or kind in self.types

    def __str__(self) -> str:
        return f"{self.city.name} from {self.check_in} to {self.check_out}"


@dataclass(frozen=True)
class CitySearch:
    city: Place
    first_day: date
    last_day: date
    types: frozenset[str | None]
    """Those wished for. None stands for a wish of any type."""
    names: frozenset[str]
    """Parts of names that wishes ask for."""
    adults: int
    children: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.city.name} from {self.first_day} to {self.last_day}"


@dataclass(frozen=True)
class HintSearch:
    origin: Place
    destination: Place
    month: date
    """Its first day."""

    def __str__(self) -> str:
        return f"{self.origin.name} to {self.destination.name} in {self.month:%B %Y}"


AnySearch = LegSearch | StaySearch | CitySearch


def legs_of(search: LegSearch | ReturnSearch) -> tuple[LegSearch, ...]:
    return (search.out, search.home) if isinstance(search, ReturnSearch) else (search,)


def lacking_coordinates(*places: Place) -> str | None:
    """The warning of a provider that searches by them."""
    return next((f"{place.name} needs lat and lon to be searched." for place in places if not place.point), None)

"""What all providers of flights share: which airports stand for a place."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import Annotated, ClassVar, Literal

from pydantic import StringConstraints

from adapters.interface.searches import HintSearch, LegSearch
from adapters.places.flying import codes_of
from adapters.places.names import folded
from adapters.web.settings import WebSettings
from schemas.distance import Point, distance_km
from schemas.ontology import Place

_FARTHEST_AIRPORT_KM = 200
Code = Annotated[str, StringConstraints(pattern="^[A-Za-z]{3}$", to_upper=True)]
Cabin = Literal["economy", "premium_economy", "business", "first"]


class FlightSettings(WebSettings):
    needs_key: ClassVar[bool] = True

    airports: dict[str, list[Code]] = {}

    def own_codes(self, place: Place) -> list[str] | None:
        return next((codes for name, codes in self.airports.items() if _is_same(name, place.name)), None)

    def codes(self, place: Place) -> list[str]:
        """Of airports, or of cities."""
        own = self.own_codes(place)
        return codes_of(place) if own is None else own

    def routes(self, search: LegSearch | HintSearch) -> list[tuple[str, str]]:
        pairs = product(self.codes(search.origin), self.codes(search.destination))
        return [(here, there) for here, there in pairs if here != there]

    def cannot_fly(self, search: LegSearch | HintSearch) -> str | None:
        """For `cannot_search`."""
        for place in (search.origin, search.destination):
            if not self.codes(place):
                return f"no airport is known for {place.name}. If it has one, name it in the airports setting."
        return None if self.routes(search) else ""


@lru_cache(maxsize=16384)
def _is_same(name: str, other: str) -> bool:
    return folded(name) == folded(other)


def check_ends(search: LegSearch, airports: Sequence[Point | None]) -> None:
    for place, airport in zip((search.origin, search.destination), airports, strict=True):
        if place.point and airport and distance_km(place.point, *airport) > _FARTHEST_AIRPORT_KM:
            raise ValueError("the flight is between other cities")


def flight_name(airline: str, flights: Sequence[tuple[str, str | None]]) -> str:
    """Each flight is its number, and who operates it."""
    shown = (f"{number} (operated by {by})" if by and by != airline else number for number, by in flights)
    return f"{airline} {', '.join(shown)}"


def station_name(airport: str | None, code: str) -> str:
    return f"{airport} ({code})" if airport else code

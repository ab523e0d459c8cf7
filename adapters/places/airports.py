"""The town that an airport code stands for."""

from functools import lru_cache

from adapters.places.geonames import cities
from adapters.places.names import folded
from adapters.places.towns import Town, fame

SERVES_KM = 100
_NEXT_DOOR_KM = 25


@lru_cache(maxsize=16384)
def town_of_code(code: str) -> Town | None:
    """The town or island that it is named for, or else the best-known town beside it, or else the airport itself."""
    if len(code) != 3 or not code.isascii() or not (found := cities().airports.named(code)):
        return None
    airport = found[0]
    names = airport.cities.split("\n")
    listed = [area.town for name in names for area in cities().areas.named(name) if area.listed]
    listed = [town for town in listed if town.country == airport.country]
    named = [town for name in names for town in cities().named(name)]
    if near := [town for town in named + listed if town.km_from(airport.point) <= SERVES_KM]:
        return near[0]
    if near := [town for town in cities().around(airport.point, _NEXT_DOOR_KM) if town.country == airport.country]:
        return near[0]
    name = names[0].removesuffix(" Island")
    known = fame(0, 0, airport.size)
    return Town(None, name, *airport.point, airport.country, "", None, 0, airport.timezone, airport.cities, known)


def towns_of_airport_called(name: str) -> list[Town]:
    """Heathrow is London, and so is "LHR Airport"."""
    bare = folded(name).removesuffix(" airport").removesuffix(" international")
    codes = [airport.code for airport in cities().airports_by_title.named(bare)]
    codes += [bare] if bare != folded(name) else []
    return [town for town in dict.fromkeys(map(town_of_code, codes)) if town]


def towns_with_airport(name: str) -> list[Town]:
    """Finds small islands and resorts that no other source has."""
    found = (town_of_code(airport.code) for airport in cities().airports_by_city.named(name))
    return [town for town in dict.fromkeys(found) if town]

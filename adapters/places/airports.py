"""The city that an airport code stands for."""

from functools import cache, lru_cache

import airportsdata
from airportsdata import Airport

from adapters.places.geonames import Town, cities
from adapters.places.names import folded
from schemas.distance import distance_km

_SERVES_KM = 100
_NEXT_DOOR_KM = 25


@cache
def _airports() -> dict[str, Airport]:
    """By IATA code. A city's own code counts too, and its airports carry its name: NYC and LGA are New York."""
    airports = airportsdata.load("IATA")
    for code, area in airportsdata.load_iata_macs().items():
        for member, airport in area["airports"].items():
            airports[member] = airport.copy()
            airports[member]["city"] = area["name"]
            airports.setdefault(code, airports[member])
    return airports


@lru_cache(maxsize=16384)
def town_of_code(code: str) -> Town | None:
    if len(code) != 3 or not code.isascii() or not (airport := _airports().get(code.upper())):
        return None
    point = airport["lat"], airport["lon"]
    for name in dict.fromkeys((airport["city"], airport["city"].split("/")[0])):
        near = [town for town in cities().named(name) if distance_km(point, *town.point) <= _SERVES_KM]
        if near:
            return near[0]
    if near := [town for town in cities().around(point, _NEXT_DOOR_KM) if town.country == airport["country"]]:
        return near[0]
    name = airport["city"].removesuffix(" Island") or airport["name"]
    return Town(None, name, *point, airport["country"], "", 0, airport["tz"], f"{name}\n{airport['city']}")


def towns_with_airport(name: str) -> list[Town]:
    """Finds islands and resorts, which GeoNames does not list as towns."""
    return list(dict.fromkeys(town for code in _codes_by_city().get(folded(name), []) if (town := town_of_code(code))))


@cache
def _codes_by_city() -> dict[str, list[str]]:
    codes: dict[str, list[str]] = {}
    for code, airport in _airports().items():
        codes.setdefault(folded(airport["city"].removesuffix(" Island")), []).append(code)
    return codes

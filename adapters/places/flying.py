"""The IATA codes to search for a city."""

from functools import lru_cache

from adapters.places.airports import SERVES_KM, town_of_code
from adapters.places.geo import landmass, widest_water_km
from adapters.places.geonames import Airport, cities
from schemas.distance import Point
from schemas.ontology import Place

_NEARBY_KM = 60
_GATEWAY_KM = 150
_SAME_TOWN_KM = 5
_BRIDGE_KM = 8
_MOST_CODES = 2
_SIZES = ("large", "medium", "small")
_SCHENGEN = "AT BE BG CH CZ DE DK EE ES FI FR GR HR HU IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK"
_SHARING_AIRPORTS = [group.split() for group in (f"{_SCHENGEN} AD GI MC SM VA", "GB IE", "MF SX", "IL PS")]
"""Countries whose visitors commonly fly into one of the others."""


@lru_cache(maxsize=4096)
def codes_of(place: Place) -> list[str]:
    """Those that destinations.csv gives; or else the city's own, with a larger one nearby; or else the best nearby.

    A city code covers all of a city's airports.
    """
    if not (point := place.point):
        return [place.name] if place.name.isupper() and town_of_code(place.name) else []
    if listed := cities().listed_airports(place):
        return listed
    around = cities().airports_around(point, _GATEWAY_KM)
    own = [airport for airport, km in around.items() if km <= SERVES_KM and _serves(airport, place)]
    if shared := [airport.city_code for airport in own if airport.city_code]:
        return shared[:1]
    nearby = sorted((airport for airport, km in around.items() if km <= _NEARBY_KM), key=_size)
    country = place.country or next((town.country for town in cities().around(point, _SAME_TOWN_KM)), None)
    if own:
        largest = min(map(_size, own))
        larger = [airport for airport in nearby if _size(airport) < largest and airport.country == country]
        chosen = [airport for airport in own if _size(airport) == largest]
        chosen += [airport for airport in larger if _by_land(airport, point)][:1]
    else:
        # Islands, parks and regions are often hours from the airport that everyone uses for them.
        farther = sorted(around, key=lambda airport: around[airport] * (1 + _size(airport)))
        if chosen := _best_reached(nearby if listed is None else nearby + farther, point, country):
            # A longer drive beats a ferry to some island's airfield.
            chosen = chosen if _by_land(chosen[0], point) else _best_reached(chosen + farther, point, country)
    return list(dict.fromkeys(airport.city_code or airport.code for airport in chosen))[:_MOST_CODES]


def _best_reached(airports: list[Airport], point: Point, country: str | None) -> list[Airport]:
    """By land if possible, also over a border that visitors commonly cross. By ferry only within the country."""
    countries = next((group for group in _SHARING_AIRPORTS if country in group), [country])
    allowed = [airport for airport in airports if country is None or airport.country in countries]
    by_land = next((airport for airport in allowed if _by_land(airport, point)), None)
    return [by_land] if by_land else [airport for airport in allowed if country in (None, airport.country)][:1]


def _serves(airport: Airport, place: Place) -> bool:
    town = town_of_code(airport.code)
    return town is not None and (town.name, town.point) == (place.name, place.point)


def _size(airport: Airport) -> int:
    return _SIZES.index(airport.size)


def _by_land(airport: Airport, point: Point) -> bool:
    here = landmass(point)
    return here is not None and (here == landmass(airport.point) or widest_water_km(point, airport.point) <= _BRIDGE_KM)

"""The IATA codes to search for a city."""

from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import airportsdata
import numpy as np

from adapters.places.airports import town_of_code
from schemas.distance import distance_km
from schemas.ontology import Place

_OWN_KM = 100
_NEARBY_KM = 60
_MOST_CODES = 2
_SIZES = ("large", "medium", "small")


@cache
def _airports() -> tuple[list[tuple[str, int]], Any, dict[str, str]]:
    """Those with scheduled flights, each with its size; their points; and the city codes."""
    lines = map(str.split, (files("adapters.places") / "data" / "scheduled-airports.txt").read_text().splitlines())
    known = airportsdata.load("IATA")
    airports = [(code, _SIZES.index(size)) for size, *codes in lines for code in codes if code in known]
    areas = {member: code for code, area in airportsdata.load_iata_macs().items() for member in area["airports"]}
    return airports, np.array([(known[code]["lat"], known[code]["lon"]) for code, _ in airports]).T, areas


@lru_cache(maxsize=4096)
def codes_of(place: Place) -> list[str]:
    """A city code, which covers all of a city's airports; or else its largest airports; or else the best nearby."""
    if not place.point:
        return [place.name] if place.name.isupper() and town_of_code(place.name) else []
    airports, points, areas = _airports()
    km = distance_km(place.point, *points)
    near = [(*airports[index], km[index]) for index in np.argsort(km)[:20].tolist() if km[index] <= _OWN_KM]
    own = [(code, size) for code, size, _ in near if (town := town_of_code(code)) and town.place() == place]
    nearby = sorted(((code, size) for code, size, away in near if away <= _NEARBY_KM), key=lambda airport: airport[1])
    if area := next((areas[code] for code, _ in own if code in areas), None):
        return [area]
    largest = min((size for _, size in own), default=len(_SIZES))
    codes = [code for code, size in own if size == largest] + [code for code, size in nearby[:1] if size < largest]
    return list(dict.fromkeys(areas.get(code, code) for code in codes))[:_MOST_CODES]

"""The indexes of towns, areas and airports, opened when first used."""

import threading
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from mmap import ACCESS_READ, mmap

import numpy as np
import orjson
from numpy.typing import NDArray

from adapters.places import indexing
from adapters.places.geonames_files import ALL_TOWNS, Entry, entry_at
from adapters.places.index_file import Arrays, opened
from adapters.places.name_table import NameTable, folded_names, numbers_under
from adapters.places.names import folded
from adapters.places.towns import Area, Town
from schemas.distance import Point, distance_km
from schemas.ontology import Place

_LOADING, _LOADING_VILLAGES = threading.Lock(), threading.Lock()


@dataclass(frozen=True, slots=True)
class Airport:
    code: str
    city_code: str
    """Such as LON, where a city has one for all its airports."""
    size: str
    """Large, medium or small; empty without scheduled flights."""
    cities: str
    """Names of what it serves, one to a line."""
    lat: float
    lon: float
    country: str
    timezone: str

    @classmethod
    def of(cls, entry: Entry) -> "Airport":
        names = "code", "city_code", "size", "cities", "latitude", "longitude", "countrycode", "timezone"
        return cls(*[entry[name] for name in names])

    @property
    def point(self) -> Point:
        return self.lat, self.lon


class Cities(NameTable[Town]):
    """Towns of 15,000 people or more and those that areas stand for, best known first; with areas and airports."""

    def __init__(self, arrays: Arrays) -> None:
        super().__init__("towns", arrays, lambda row: Town(*row))
        self.areas = NameTable("areas", arrays, lambda row: Area(row[0], row[1], row[2], self[row[3]], *row[4:]))
        self.areas_by_code = NameTable("codes", arrays, self.areas.__getitem__)
        self.areas_by_short_name = NameTable("short", arrays, self.areas.__getitem__)
        self.airports = NameTable("airports", arrays, Airport.of)
        self.airports_by_city = NameTable("served", arrays, Airport.of)
        self.airports_by_title = NameTable("titles", arrays, self.airports.__getitem__)
        self._arrays = arrays

    @property
    def spellings(self) -> str:
        """All names of all towns, one to a line."""
        return "\n".join(town.spellings for town in self)

    def around(self, point: Point, km: float) -> list[Town]:
        away = distance_km(point, *self._arrays["town_points"].reshape(2, -1))
        return [self[row] for row in np.flatnonzero(away <= km).tolist()]

    def airports_around(self, point: Point, km: float) -> dict[Airport, float]:
        """Those with scheduled flights, nearest first, each with its distance."""
        away = distance_km(point, *self._arrays["scheduled_points"].reshape(2, -1))
        rows = sorted(np.flatnonzero(away <= km).tolist(), key=away.__getitem__)
        return {self.airports[row]: away[row] for row in rows}

    def listed_airports(self, place: Place) -> list[str] | None:
        """The codes that destinations.csv gives a town; None if the town stands for no area."""
        return self._listed_towns.get(f"{place.country} {place.name} {place.lat}")

    def town_of(self, entry: Entry) -> Town:
        airports = NameTable("served", self._arrays, dict).named(entry["name"])
        return Town(*indexing.town_fields(entry, folded_names([entry["spellings"]])[0], self._iso_codes, airports))

    @cached_property
    def _iso_codes(self) -> dict[str, str]:
        return dict(orjson.loads(self._arrays["iso_codes"].data))

    @cached_property
    def _listed_towns(self) -> dict[str, list[str]]:
        return dict(orjson.loads(self._arrays["listed_towns"].data))


def cities() -> Cities:
    with _LOADING:
        return _cities()


@lru_cache(maxsize=4096)
def villages_named(name: str) -> list[Town]:
    """Among towns of 500 to 15,000 people."""
    with _LOADING_VILLAGES:
        keys, file = _villages()
    entries = [entry_at(file, start) for start in numbers_under(folded(name).encode(errors="replace"), keys)]
    return [town for town in map(cities().town_of, entries) if folded(name) in town.names]


@cache
def _cities() -> Cities:
    return Cities(opened("places", indexing.version(), indexing.main_index))


@cache
def _villages() -> tuple[NDArray[np.uint64], mmap]:
    keys = opened("villages", indexing.version(), indexing.village_index)["keys"]
    with ALL_TOWNS.open("rb") as file:
        return keys, mmap(file.fileno(), 0, access=ACCESS_READ)

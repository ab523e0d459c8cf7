"""Which stops count as a city's own."""

from dataclasses import dataclass
from functools import lru_cache
from math import pi, sqrt
from typing import Any

import numpy as np

from adapters.places.geonames import cities
from schemas.arrays import Floats, Ints
from schemas.distance import Point, distance_km
from schemas.text import quoted

CENTRAL_KM = 5
WALK_KM = 0.5
"""Stops as close as this are one place to change."""
_REACH_KM = 15
_BESIDE_THE_MAIN_KM = 3
_OWN_TERMINAL_KM = 10
_LARGEST_RADIUS_KM = 30
_PEOPLE_PER_KM2 = 4000


@dataclass(frozen=True)
class City:
    centre: Point
    radius_km: float
    """Of its built-up area, going by its population."""
    neighbours: tuple[Point, ...]
    """Towns that are too large to be its districts or suburbs."""

    @property
    def reach_km(self) -> float:
        """No stop farther out is its station."""
        return max(_REACH_KM, self.radius_km)

    def contains(self, lat: Any, lon: Any) -> Any:
        km = distance_km(self.centre, lat, lon)
        inside = km <= max(_OWN_TERMINAL_KM, self.radius_km)
        for town in self.neighbours:
            inside &= km <= distance_km(town, lat, lon)
        return inside


@lru_cache(maxsize=1024)
def city_at(centre: Point) -> City:
    towns = [
        (float(distance_km(centre, *town.point)), town.population, town.point)
        for town in cities().around(centre, 2 * _LARGEST_RADIUS_KM)
    ]
    people = max((people for km, people, _ in towns if km <= _BESIDE_THE_MAIN_KM), default=0)
    return City(
        centre,
        min(max(sqrt(people / _PEOPLE_PER_KM2 / pi), CENTRAL_KM), _LARGEST_RADIUS_KM),
        tuple(point for km, size, point in towns if km > _BESIDE_THE_MAIN_KM and size >= people / 2),
    )


def main_stations(city: City, lat: Floats, lon: Floats, calls: Ints, long_distance: Ints) -> list[int]:
    """The main one first. `calls` has a row for each kind of transport, and says how often it stops at each place.
    `long_distance` has such rows for services that busier local ones must not push out.

    The main station is busy and central. Others count if they are hardly farther out, so that a stop in the next town
    never does, unless the city has no other. Each kind may have a terminal of its own a little farther away, and
    long-distance services anywhere in the city.
    """
    km = distance_km(city.centre, lat, lon)
    near = np.flatnonzero((km <= city.reach_km) & calls.any(axis=0))
    if not len(near):
        return []
    km = km[near]
    weight, far_weight = (rows[:, near] / (1 + (km / 2) ** 3) for rows in (calls, long_distance))
    order = np.argsort(-weight.sum(axis=0), kind="stable")

    def beside(station: int) -> Any:
        return km <= max(CENTRAL_KM, km[station] + _BESIDE_THE_MAIN_KM)

    def busy(row: Floats) -> Any:
        return (row > 0) & (row >= row.max() / 50)

    counts = beside(order[0]) & np.any([busy(row) for row in (*weight, *far_weight)], axis=0)
    for row in weight:
        counts[row.argmax()] |= row.any() and km[row.argmax()] <= _OWN_TERMINAL_KM
    inside = city.contains(lat[near], lon[near])
    for row in far_weight:
        if not (counts & busy(row)).any():
            counts |= inside & busy(row) & beside(row.argmax())
    return [int(station) for station in near[order[counts[order]]]]


def far_out(station: str, point: Point, city: str, centre: Point) -> list[str]:
    """A warning, where getting to the station is a journey of its own."""
    km = distance_km(centre, *point)
    return [f"the stop {quoted(station)} is {km:.0f} km from the centre of {city}."] if km > _OWN_TERMINAL_KM else []

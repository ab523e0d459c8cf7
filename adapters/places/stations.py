"""Which stops count as a city's own."""

import numpy as np

from schemas.arrays import Floats, Ints
from schemas.distance import Point, distance_km

REACH_KM = 15
_CENTRAL_KM = 5
_BESIDE_THE_MAIN_KM = 3
_OWN_TERMINAL_KM = 10


def main_stations(centre: Point, lat: Floats, lon: Floats, calls: Ints) -> list[int]:
    """The main one first. `calls` has a row for each kind of transport, and says how often it stops at each place.

    The main station is busy and central. Others count if they are hardly farther out, so that a stop in the next town
    never does, unless the city has no other. Coaches and ships may have a terminal of their own a little farther away.
    """
    km = distance_km(centre, lat, lon)
    near = np.flatnonzero((km <= REACH_KM) & calls.any(axis=0))
    if not len(near):
        return []
    km, weight = km[near], calls[:, near] / (1 + (km[near] / 2) ** 3)
    order = np.argsort(-weight.sum(axis=0), kind="stable")
    counts = km <= max(_CENTRAL_KM, km[order[0]] + _BESIDE_THE_MAIN_KM)
    counts &= (weight >= weight.max(axis=1, keepdims=True) / 50).any(axis=0, where=weight > 0)
    for own in weight:
        counts[own.argmax()] |= own.any() and km[own.argmax()] <= _OWN_TERMINAL_KM
    return [int(station) for station in near[order[counts[order]]]]

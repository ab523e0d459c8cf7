"""Whether two places are joined by land."""

from functools import cache, lru_cache
from importlib.resources import files
from itertools import chain

import numpy as np
import orjson

from schemas.arrays import Floats, Ints
from schemas.distance import Point, distance_km

OUTLINES = files("adapters.places") / "data" / "countries-50m.json"
_OUTLINE_ERROR_KM = 5


def widest_water_km(here: Point, there: Point) -> float:
    """The longest stretch of sea on the straight line between two points on the map."""
    length = float(distance_km(here, *there))
    if abs(here[1] - there[1]) > 180:
        return length
    lat, lon, lat_step, lon_step, _ = _coast()
    south, north, west, east = _coast_boxes()
    (low, high), (left, far) = sorted((here[0], there[0])), sorted((here[1], there[1]))
    near = np.flatnonzero((north >= low) & (south <= high) & (east >= left) & (west <= far))
    lat, lon, lat_step, lon_step = lat[near], lon[near], lat_step[near], lon_step[near]
    up, right = there[0] - here[0], there[1] - here[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        turn = up * lon_step - right * lat_step
        along_line = ((lat - here[0]) * lon_step - (lon - here[1]) * lat_step) / turn
        along_coast = ((lat - here[0]) * right - (lon - here[1]) * up) / turn
    crossings = along_line[(along_line > 0) & (along_line < 1) & (along_coast >= 0) & (along_coast < 1)]
    stretches = np.diff(np.sort(crossings), prepend=0, append=1)
    return float(stretches[len(_coasts_around(here)) % 2 :: 2].max(initial=0)) * length


@lru_cache(maxsize=4096)
def landmass(point: Point) -> int | None:
    """A number for its island or continent. None at sea, or on an island too small for the map."""
    if len(around := _coasts_around(point)):
        return int(around[0])
    lat, lon, lat_step, lon_step, coast = _coast()
    near = np.flatnonzero((np.abs(lat - point[0]) < 1) & (np.abs(lon - point[1]) < 1))
    along = np.linspace(0, 1, 9)[:, None]
    km = distance_km(point, lat[near] + along * lat_step[near], lon[near] + along * lon_step[near]).min(axis=0)
    return int(coast[near[km.argmin()]]) if km.min(initial=np.inf) <= _OUTLINE_ERROR_KM else None


@lru_cache(maxsize=4096)
def _coasts_around(point: Point) -> Ints:
    """The North Pole is at sea, so a coast lies around a point if the way north crosses it an odd number of times."""
    lat, lon, lat_step, lon_step, coast = _coast()
    passing = np.flatnonzero((lon <= point[1]) != (lon + lon_step <= point[1]))
    crossed_at = lat[passing] + lat_step[passing] * (point[1] - lon[passing]) / lon_step[passing]
    return np.flatnonzero(np.bincount(coast[passing[crossed_at > point[0]]]) % 2)


@cache
def _coast_boxes() -> tuple[Floats, ...]:
    """How far south, north, west and east each piece reaches."""
    lat, lon, lat_step, lon_step, _ = _coast()
    return tuple(
        start + edge(step, 0) for start, step in ((lat, lat_step), (lon, lon_step)) for edge in (np.minimum, np.maximum)
    )


@cache
def _coast() -> tuple[Floats, Floats, Floats, Floats, Ints]:
    """Each straight piece of coast: where it starts, how far it goes, and the number of its landmass."""
    world = orjson.loads(OUTLINES.read_bytes())
    scale, shift = world["transform"]["scale"], world["transform"]["translate"]
    land = world["objects"]["land"]["geometries"][0]["arcs"]
    arcs = [
        np.fromiter(chain.from_iterable(world["arcs"][max(arc, ~arc)]), np.int64).reshape(-1, 2)
        for polygon in land
        for ring in polygon
        for arc in ring
    ]
    start = np.concatenate([np.cumsum(arc, axis=0)[:-1] for arc in arcs]) * scale + shift
    step = np.concatenate([arc[1:] for arc in arcs]) * scale
    numbers = [number for number, polygon in enumerate(land) for ring in polygon for _ in ring]
    coast, kept = np.repeat(numbers, [len(arc) - 1 for arc in arcs]), np.abs(step[:, 0]) < 180
    start, step = start[kept], step[kept]
    return start[:, 1].copy(), start[:, 0].copy(), step[:, 1].copy(), step[:, 0].copy(), coast[kept]

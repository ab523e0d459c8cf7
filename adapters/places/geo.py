"""Whether two places are joined by land."""

from functools import cache
from importlib.resources import files

import numpy as np
import orjson

from schemas.arrays import Floats
from schemas.distance import Point, distance_km

OUTLINES = files("adapters.places") / "data" / "countries-50m.json"


def widest_water_km(here: Point, there: Point) -> float:
    """The longest stretch of sea on the straight line between two points on the map."""
    length = float(distance_km(here, *there))
    if abs(here[1] - there[1]) > 180:
        return length
    lat, lon, lat_step, lon_step = _coast()
    up, right = there[0] - here[0], there[1] - here[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        turn = up * lon_step - right * lat_step
        along_line = ((lat - here[0]) * lon_step - (lon - here[1]) * lat_step) / turn
        along_coast = ((lat - here[0]) * right - (lon - here[1]) * up) / turn
    crossings = along_line[(along_line > 0) & (along_line < 1) & (along_coast >= 0) & (along_coast < 1)]
    stretches = np.diff(np.sort(crossings), prepend=0, append=1)
    return float(stretches[int(_on_land(here)) :: 2].max(initial=0)) * length


def _on_land(point: Point) -> bool:
    """The North Pole is at sea, so land is where the way north crosses the coast an odd number of times."""
    lat, lon, lat_step, lon_step = _coast()
    passing = np.flatnonzero((lon <= point[1]) != (lon + lon_step <= point[1]))
    crossed_at = lat[passing] + lat_step[passing] * (point[1] - lon[passing]) / lon_step[passing]
    return bool(np.count_nonzero(crossed_at > point[0]) % 2)


@cache
def _coast() -> tuple[Floats, Floats, Floats, Floats]:
    """Each straight piece of coast: where it starts, and how far it goes."""
    world = orjson.loads(OUTLINES.read_bytes())
    scale, shift = world["transform"]["scale"], world["transform"]["translate"]
    land = world["objects"]["land"]["geometries"][0]["arcs"]
    arcs = [np.array(world["arcs"][max(arc, ~arc)]) for polygon in land for ring in polygon for arc in ring]
    start = np.concatenate([np.cumsum(arc, axis=0)[:-1] for arc in arcs]) * scale + shift
    step = np.concatenate([arc[1:] for arc in arcs]) * scale
    start, step = start[np.abs(step[:, 0]) < 180], step[np.abs(step[:, 0]) < 180]
    return start[:, 1].copy(), start[:, 0].copy(), step[:, 1].copy(), step[:, 0].copy()

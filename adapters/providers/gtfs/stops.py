"""Stops, their stations, and which of those are close to each other."""

from typing import Any, NamedTuple

import numpy as np

from adapters.places.stations import WALK_KM
from adapters.providers.gtfs.source import Source
from schemas.arrays import Floats, Ints, Mask, spread
from schemas.distance import EARTH_RADIUS_KM, distance_km


def km_between(lat: Floats, lon: Floats, here: Ints, there: Ints) -> Floats:
    """Pair by pair."""
    points: Any = lat[here], lon[here]
    return np.asarray(distance_km(points, lat[there], lon[there]))


class Stops(NamedTuple):
    number: dict[str, int]
    names: list[str]
    fare_zones: list[str]
    lat: Floats
    """NaN where the feed does not say."""
    lon: Floats
    station_of: Ints

    def km(self, here: Ints, there: Ints) -> Floats:
        return km_between(self.lat, self.lon, here, there)

    def are_close(self, here: Ints, there: Ints) -> Mask:
        here, there = self.station_of[here], self.station_of[there]
        return np.asarray((here == there) | (self.km(here, there) <= WALK_KM))

    def close_pairs(self, stations: Ints) -> Ints:
        """Both ways round, and each station with itself."""
        placed = stations[~np.isnan(self.lat[stations])]
        degrees = np.degrees(WALK_KM / EARTH_RADIUS_KM)
        # Sorted by band of latitude and then by longitude, a station's neighbours lie in three short stretches.
        position = self.lat[placed] // degrees * 1000 + self.lon[placed]
        order = np.argsort(position)
        placed, position = placed[order], position[order]
        width = degrees / np.maximum(np.cos(np.radians(self.lat[placed])), 0.01)
        pairs = [np.stack([stations, stations], axis=1)]
        for band in (-1000, 0, 1000):
            low, high = (np.searchsorted(position, position + band + side) for side in (-width, width))
            here, there = (placed[side] for side in spread(low, high - low))
            pairs.append(np.stack([here, there], axis=1)[self.are_close(here, there)])
        return np.concatenate(pairs)


def read_stops(source: Source) -> Stops:
    rows = source.keyed("stops.txt", lambda *row: row, "stop_id stop_lat stop_lon", "stop_name parent_station zone_id")
    number = {key: index for index, key in enumerate(rows)}
    parent = np.array([number.get(row[3] or key, number[key]) for key, row in rows.items()], dtype=np.int64)
    station_of = parent[parent]  # A boarding area's parent is a platform.
    points = np.array([_point(*row[:2]) for row in rows.values()]).reshape(-1, 2)
    # A station without coordinates is where one of its platforms is, and the other way round.
    lends = ~np.isnan(points[:, 0]) & np.isnan(points[station_of, 0])
    points[station_of[lends]] = points[lends]
    points = np.where(np.isnan(points), points[station_of], points)
    zones = [row[4] for row in rows.values()]
    return Stops(
        number,
        [row[2] or key for key, row in rows.items()],
        [zone or zones[station] for zone, station in zip(zones, station_of.tolist(), strict=True)],
        points[:, 0].copy(),
        points[:, 1].copy(),
        station_of,
    )


def _point(lat: str, lon: str) -> tuple[float, float]:
    """Feeds write 0, 0 for a stop whose place they do not know."""
    try:
        north, east = float(lat), float(lon)
    except ValueError:
        return np.nan, np.nan
    return (north, east) if abs(north) <= 90 and abs(east) <= 180 and (north or east) else (np.nan, np.nan)

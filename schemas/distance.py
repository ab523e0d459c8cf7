"""Distances on the globe."""

from typing import Any

import numpy as np

EARTH_RADIUS_KM = 6371.0

Point = tuple[float, float]
"""Latitude and longitude."""


def distance_km(here: Point, lat: Any, lon: Any) -> Any:
    """To one point, or to arrays of them."""
    lat_here, lat_there = np.radians(here[0]), np.radians(lat)
    across = np.cos(lat_here) * np.cos(lat_there) * np.sin(np.radians(lon - here[1]) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(1, np.sin((lat_there - lat_here) / 2) ** 2 + across)))

"""The stations at either end of a search."""

from typing import NamedTuple

import numpy as np

from adapters.places.stations import city_at, main_stations
from adapters.providers.gtfs.feed import NO, TYPES, Feed
from schemas.arrays import Floats, Ints, Mask
from schemas.distance import distance_km
from schemas.ontology import Place

_LONG_DISTANCE_KM = 80


class End(NamedTuple):
    stations: list[int]
    """The main one first."""
    around: Mask
    """For each stop: whether it is in the place or near it."""
    calls: Ints
    """Those at its stations, without the trips that stay in the city."""


def ends(feed: Feed, origin: Place, destination: Place) -> tuple[End, End]:
    km_from, km_to = _km(feed, origin), _km(feed, destination)
    around_from, around_to = km_from <= _reach(origin), km_to <= _reach(destination)
    return (
        _end(feed, origin, km_from, around_from, around_to & (km_to < km_from), leaving=True),
        _end(feed, destination, km_to, around_to, around_from & (km_from < km_to), leaving=False),
    )


def _reach(place: Place) -> float:
    return city_at(place.point).reach_km if place.point else 0


def _km(feed: Feed, place: Place) -> Floats:
    """To each stop. Where either has no coordinates, a stop is the place if it has its name, and else far away."""
    km = distance_km(place.point, feed.lat, feed.lon) if place.point else np.full(len(feed.lat), np.nan)
    unknown, name = np.flatnonzero(np.isnan(km)), place.name.casefold()
    km[unknown] = np.inf
    km[feed.station_of[[stop for stop in unknown.tolist() if feed.words["stops"][stop].casefold() == name]]] = 0
    return np.asarray(km)


def _end(feed: Feed, place: Place, km: Floats, around: Mask, other: Mask, *, leaving: bool) -> End:
    calls = np.flatnonzero(around[feed.station])
    stations = np.unique(feed.station[calls])
    if place.point:
        city, trip, starts = city_at(place.point), feed.trip[calls], feed.trip_starts[:-1]
        farthest = np.maximum.reduceat(km[feed.station], starts)[trip]
        there = np.append(0, np.cumsum(other[feed.station]))
        low, high = (calls + 1, feed.trip_starts[trip + 1]) if leaving else (starts[trip], calls)
        usable = (feed.boards if leaving else feed.alights)[calls] != NO
        direct = usable & (there[high] > there[low])
        intercity = direct | (farthest > city.radius_km)
        intercity |= not intercity.any()

        def counts(chosen: Mask) -> Ints:
            cell = feed.type[calls[chosen]] * len(km) + feed.station[calls[chosen]]
            return np.bincount(cell, minlength=len(TYPES) * len(km)).reshape(-1, len(km))

        far = np.concatenate([counts(direct), counts(usable & (farthest > _LONG_DISTANCE_KM))])
        named = stations[np.isnan(feed.lat[stations])]
        stations = np.append(named, main_stations(city, feed.lat, feed.lon, counts(intercity), far)).astype(np.int64)
        calls = calls[intercity & np.isin(feed.station[calls], stations)]
    return End(stations.tolist(), around, calls)

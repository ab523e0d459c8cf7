"""Chance that depends only on what it is asked about, so that an offer is the same in every query."""

import hashlib
import random
from collections.abc import Sequence

import numpy as np

from schemas.arrays import Floats, Ints
from schemas.clock import date_of
from schemas.ontology import Place

_DEGREES_AROUND = 0.015


def seed_of(*subjects: str | Place) -> int:
    names = [f"{subject.name}/{subject.country}" if isinstance(subject, Place) else subject for subject in subjects]
    return int.from_bytes(hashlib.blake2b("|".join(names).encode(), digest_size=7).digest())


def dice(*subjects: str | Place) -> random.Random:
    return random.Random(seed_of(*subjects))


def chance(seeds: Ints, days: Ints) -> Floats:
    """From 0 to 1, for each seed on its day."""
    mixed = seeds.astype(np.uint64) + days.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(factor)
    return (mixed >> np.uint64(11)) / 2.0**53


def positions(place: Place, names: Sequence[str], index: Ints) -> dict[str, Floats]:
    """The columns lat and lon, near the centre."""
    if not place.point:
        return {}
    seeds = np.array([seed_of(place, name) for name in names])[:, None]
    points = place.point + (2 * chance(seeds, np.arange(2)) - 1) * _DEGREES_AROUND
    lat, lon = np.round(np.clip(points, (-90, -180), (90, 180)), 5)[index].T
    return {"lat": lat, "lon": lon}


def weekday(days: Ints) -> Ints:
    """Monday is 0."""
    return (days + 3) % 7


def dated_ids(codes: list[str], index: Ints, days: Ints) -> list[str]:
    dates = {day: f"{date_of(day):%y%m%d}" for day in np.unique(days).tolist()}
    return [f"{codes[code]}-{dates[day]}" for code, day in zip(index.tolist(), days.tolist(), strict=True)]

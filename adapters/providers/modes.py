"""The type of a journey of several modes."""

from math import isnan
from typing import NamedTuple

from schemas.distance import Point, distance_km


class Stretch(NamedTuple):
    """The part of a journey in one vehicle."""

    type: str
    start: Point
    end: Point
    seconds: float


def main_type(stretches: list[Stretch]) -> str:
    """That of the longest part: by distance, on which a missing price is estimated, or by time without coordinates."""
    if len({one.type for one in stretches}) == 1:
        return stretches[0].type
    lengths = [float(distance_km(one.start, *one.end)) for one in stretches]
    if any(map(isnan, lengths)):
        lengths = [one.seconds for one in stretches]
    return stretches[lengths.index(max(lengths))].type

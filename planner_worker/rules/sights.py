"""Where a sight may be seen only once (rule 5)."""

from itertools import combinations

from schemas.distance import distance_km
from schemas.trip import Trip

_NEIGHBOURS_KM = 50


def neighbours(trip: Trip) -> list[tuple[int, int]]:
    """The pairs of visits with wishes that are in one place, or near each other."""

    def are_near(one: int, other: int) -> bool:
        here, there = trip.city(one), trip.city(other)
        return here == there or bool(
            here.point and there.point and distance_km(here.point, *there.point) <= _NEIGHBOURS_KM
        )

    wishful = [index for index, visit in enumerate(trip.query.visits) if visit.attractions]
    return [pair for pair in combinations(wishful, 2) if are_near(*pair)]

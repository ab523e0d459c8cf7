"""Where a sight may be seen only once (rule 5)."""

from schemas.distance import distance_km
from schemas.ontology import Place

_NEAR_KM = 50


def are_near(here: Place, there: Place) -> bool:
    return here == there or bool(here.point and there.point and distance_km(here.point, *there.point) <= _NEAR_KM)

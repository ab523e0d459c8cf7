"""Prices for offers that come without one. They are round guesses, in euros for one adult, and are marked as such."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from schemas.distance import distance_km
from schemas.ontology import Place

Euros = Annotated[float, Field(gt=0, le=1e6)]
_OTHER = "other"
_KM_AN_HOUR = 70
_LONG_FLIGHT_HOURS = 6
_DEARER_BY_STAR = 1.5


class Estimates(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    exclude: bool = False
    per_leg: dict[str, Euros] = {"bus": 4, "ship": 10, "plane": 50, _OTHER: 5}
    per_km: dict[str, Euros] = {"bus": 0.06, "ship": 0.2, "plane": 0.08, _OTHER: 0.14}
    per_bag: Euros = 35
    """On a short flight. A long one costs twice that."""
    per_night: Euros = 90
    """For a room with three stars."""
    per_attraction: dict[str, Euros] = {
        "concert": 60,
        "match": 50,
        "theatre": 45,
        "restaurant": 30,
        "park": 2,
        "viewpoint": 2,
        _OTHER: 15,
    }

    @field_validator("per_leg", "per_km", "per_attraction")
    @classmethod
    def _on_top_of_the_defaults(cls, given: dict[str, float], info: ValidationInfo) -> Any:
        return cls.model_fields[str(info.field_name)].default | given

    def leg(self, kind: str, origin: Place, destination: Place, hours: float) -> float:
        km = (
            distance_km(origin.point, *destination.point) if origin.point and destination.point else hours * _KM_AN_HOUR
        )
        return round(float(self.by_distance(kind, km)), 2)

    def by_distance(self, kind: str, km: Any) -> Any:
        return self.per_leg.get(kind, self.per_leg[_OTHER]) + km * self.per_km.get(kind, self.per_km[_OTHER])

    def bag(self, kind: str, hours: float) -> float:
        return self.per_bag * (1 + (hours > _LONG_FLIGHT_HOURS)) if kind == "plane" else 0

    def night(self, stars: float = 3) -> float:
        return round(self.per_night * float(_DEARER_BY_STAR ** (min(max(stars, 1), 5) - 3)), 2)

    def attraction(self, kind: str) -> float:
        return self.per_attraction.get(kind, self.per_attraction[_OTHER])

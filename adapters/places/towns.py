"""Towns, and the areas that a traveller may name in place of one."""

from dataclasses import dataclass, field

from adapters.places.names import folded_lines
from schemas.distance import Point, distance_km
from schemas.ontology import Place

_AIRPORT_FAME = {"large": 4, "medium": 2}
_AREA_KM = 250


def fame(population: int, names: int, airport: str = "") -> int:
    """How likely a traveller is to mean a town. The better known it is, the more languages have a name for it."""
    return round(max(population, 500) * (1 + names / 20) ** 2 * _AIRPORT_FAME.get(airport, 1))


@dataclass(frozen=True, slots=True)
class Town:
    geoname_id: int | None
    name: str
    lat: float
    lon: float
    country: str
    admin1: str = field(compare=False)
    """GeoNames' code for its region. In the US it is the postal one."""
    region: str | None = field(compare=False)
    """The ISO 3166-2 code."""
    population: int = field(compare=False)
    timezone: str = field(compare=False)
    spellings: str = field(compare=False)
    """All its names, one to a line."""
    fame: int = field(compare=False)

    @property
    def point(self) -> Point:
        return self.lat, self.lon

    @property
    def label(self) -> str:
        """A name that tells it from most namesakes, and that a query can use."""
        return f"{self.name}, {self.where}"

    @property
    def where(self) -> str:
        return f"{self.admin1}, US" if self.country == "US" and self.admin1 else self.country

    @property
    def names(self) -> set[str]:
        return set(folded_lines(self.spellings).strip().split("\n")) - {""}

    def km_from(self, point: Point) -> float:
        return float(distance_km(point, self.lat, self.lon))

    def place(self) -> Place:
        return Place(
            name=self.name,
            timezone=self.timezone,
            lat=self.lat,
            lon=self.lon,
            country=self.country,
            region=self.region,
            geoname_id=self.geoname_id,
        )


@dataclass(frozen=True, slots=True)
class Area:
    """A row of regions.csv or destinations.csv."""

    kind: str
    """Island, region, coast, lake, park, country, town; or large, if no one town can stand for it."""
    names: list[str]
    rarer_names: list[str]
    """Those that more often mean another place, or are foreign."""
    town: Town
    """The one to stay in."""
    listed: bool
    """Whether it is in destinations.csv, which has no borders."""
    country: str
    admin1: str = ""
    box: list[float] | None = None
    """South, west, north and east, for a part of a region."""
    population: int = 0

    def holds(self, town: Town) -> bool:
        if town.country != self.country or self.admin1 not in ("", town.admin1):
            return False
        if self.box:
            return self.box[0] <= town.lat <= self.box[2] and self.box[1] <= town.lon <= self.box[3]
        return not self.listed or self.kind in ("country", "large") or town.km_from(self.town.point) <= _AREA_KM

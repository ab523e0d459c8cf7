"""From the names in a query to places."""

from dataclasses import dataclass
from typing import Any

from adapters.places.airports import town_of_code
from adapters.places.geonames import Town, cities
from adapters.places.lookup import lies_in, namesakes, near_matches, split_regions
from adapters.places.names import folded
from schemas.distance import Point, distance_km
from schemas.errors import Fault, InvalidQueryError
from schemas.ontology import Place
from schemas.parsing import validate_query
from schemas.query import OwnPlace
from schemas.text import listed, quoted
from schemas.trip import Trip

_CLEAR_LEAD = 10
_MOST_UNKNOWN = 3


@dataclass(frozen=True)
class Resolved:
    trip: Trip
    towns: list[Town | None]
    """For each place; None for one of the user's own."""
    typed: list[set[str]]
    """For each place, the names that the query gave it, folded."""
    warnings: list[str]

    def places_named(self, text: str) -> list[int]:
        """The trip's places that go by this name. The query's own word comes first, then a main name, then others."""
        name, regions = split_regions(text)
        towns = {index: town for index, town in enumerate(self.towns) if town and lies_in(town, regions)}
        key = folded(name)
        found = [index for index, names in enumerate(self.typed) if folded(text) in names]
        found = found or [index for index, town in towns.items() if folded(town.name) == key]
        if found or not towns:
            return found
        served = [index for index, town in towns.items() if town == town_of_code(name)]
        # Amman was once Philadelphia, but a row for Philadelphia means the city that is called so now.
        rivals = [town for town in cities().named(name) if folded(town.name) == key and lies_in(town, regions)]
        least = rivals[0].population * _CLEAR_LEAD if rivals else 0
        named = [index for index, town in towns.items() if key in town.names and town.population >= least]
        return served or named if name.isupper() else named or ([] if cities().named(name) else served)


def resolve(sent: dict[str, Any]) -> Resolved:
    """Raises InvalidQueryError for a query that is malformed or names an unknown place."""
    query = validate_query(sent)
    given = {"/start": query.start, "/end": query.destination}
    given |= {f"/visits/{index}/city": visit.city for index, visit in enumerate(query.visits)}
    refs: dict[str | OwnPlace, str] = {}
    for pointer, ref in given.items():
        if ref is not None:
            refs.setdefault(ref, pointer)
    towns, warnings = _choose(_candidates(refs), [ref for ref in refs if isinstance(ref, OwnPlace)])

    place_of = {ref: towns[ref].place() if isinstance(ref, str) else Place(**dict(ref)) for ref in refs}
    town_at = {place: towns[ref] if isinstance(ref, str) else None for ref, place in place_of.items()}
    places = list(town_at)
    typed: list[set[str]] = [set() for _ in places]
    for ref, place in place_of.items():
        typed[places.index(place)].add(folded(ref if isinstance(ref, str) else ref.name))
    start, end = (None if ref is None else places.index(place_of[ref]) for ref in (query.start, query.destination))
    if not query.visits and start == end:
        raise InvalidQueryError.at("/end", "The start and the end are the same place. Add a visit, or change the end.")
    visited = [places.index(place_of[visit.city]) for visit in query.visits]
    trip = Trip(sent=sent, places=places, start=start, end=end, cities=visited)
    return Resolved(trip, list(town_at.values()), typed, warnings)


def _candidates(refs: dict[str | OwnPlace, str]) -> dict[str, list[Town]]:
    candidates = {}
    faults: list[Fault] = []
    for name, pointer in refs.items():
        if isinstance(name, str) and len(faults) < _MOST_UNKNOWN:
            candidates[name] = namesakes(name)
            if not candidates[name]:
                near = listed([f'"{town.label}"' for town in near_matches(name)], "or")
                hint = f"Did you mean {near}?" if near else "Check the spelling."
                own = 'A place of your own is {"name": …, "timezone": …}.'
                faults.append(Fault(pointer=pointer, message=f"No place is called {quoted(name)}. {hint} {own}"))
    if faults:
        raise InvalidQueryError(*faults)
    return candidates


def _choose(candidates: dict[str, list[Town]], own: list[OwnPlace]) -> tuple[dict[str, Town], list[str]]:
    def lead(name: str) -> float:
        first, *others = candidates[name]
        return first.population / max(others[0].population, 1) if others else _CLEAR_LEAD

    chosen = {name: towns[0] for name, towns in candidates.items() if lead(name) >= _CLEAR_LEAD}
    rest: list[Point] = [town.point for town in chosen.values()]
    rest += [(place.lat, place.lon) for place in own if place.lat is not None and place.lon is not None]
    warnings = []
    for name in sorted(candidates.keys() - chosen.keys(), key=lambda name: (-lead(name), name)):
        town = min(candidates[name], key=lambda town: sum(distance_km(point, *town.point) for point in rest))
        why = "nearest the rest of the trip" if rest else "largest"
        other = next(other for other in candidates[name] if other != town)
        fix = f'write it like "{other.label}"' if other.label != town.label else "give its name, timezone, lat and lon"
        warnings.append(
            f"Several places are called {quoted(name)}. {town.label} was taken, as the {why}. For another, {fix}."
        )
        chosen[name] = town
        rest.append(town.point)
    return chosen, warnings

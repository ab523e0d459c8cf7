"""From the names in a query to places."""

from dataclasses import dataclass, replace
from typing import Any

from adapters.places.airports import town_of_code
from adapters.places.choosing import choose
from adapters.places.geonames import cities
from adapters.places.lookup import CLEAR_LEAD, Meaning, known_meanings, main_cities, meanings
from adapters.places.names import folded, without_kind
from adapters.places.qualifiers import Qualifiers, lies_in, split, splits_at_spaces
from adapters.places.suggesting import near_matches
from adapters.places.towns import Town
from schemas.errors import Fault, InvalidQueryError
from schemas.ontology import Place
from schemas.parsing import validate_query
from schemas.query import OneOf, OwnPlace
from schemas.text import listed, quoted
from schemas.trip import Trip

_MOST_UNKNOWN = 3
_MOST_LISTED = 6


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
        found = self._places_named(text, *split(text))
        if found or " " not in text or known_meanings(*split(text)):
            return found
        # "Paris France" is Paris, but "New Mexico" is not read as a town called New.
        return next(filter(None, (self._places_named(text, *reading) for reading in splits_at_spaces(text))), [])

    def _places_named(self, text: str, name: str, within: Qualifiers) -> list[int]:
        towns = {index: town for index, town in enumerate(self.towns) if town and lies_in(town, within)}
        key = folded(name)
        found = [index for index, names in enumerate(self.typed) if folded(text) in names]
        found = found or [index for index, town in towns.items() if folded(town.name) == key]
        if found or not towns:
            return found
        served = [index for index, town in towns.items() if town == town_of_code(name)]
        if served and name.isupper():
            return served
        known = known_meanings(name, within) or known_meanings(without_kind(name), within)
        if meant := self._meant(known, towns):
            return meant
        # Amman was once Philadelphia, but a row for Philadelphia means the city that is called so now.
        rivals = [town for town in cities().named(name) if folded(town.name) == key and lies_in(town, within)]
        least = max((town.population for town in rivals), default=0) * CLEAR_LEAD
        named = [index for index, town in towns.items() if key in town.names and town.population >= least]
        return named or ([] if known else served)

    def _meant(self, known: list[Meaning], towns: dict[int, Town]) -> list[int]:
        """Bali is Denpasar, unless the trip has another place on Bali: then a row must say which."""
        for meaning in known:
            if meaning.weight * CLEAR_LEAD >= known[0].weight and meaning.town in towns.values():
                area = meaning.area
                if not area:
                    return [index for index, town in towns.items() if town == meaning.town]
                inside = [index for index, town in towns.items() if area.holds(town)]
                asked = [index for index in inside if self.typed[index] & set(map(folded, area.names))]
                return asked or (inside if len(inside) == 1 and area.kind != "large" else [])
        return []


def resolve(sent: dict[str, Any]) -> Resolved:
    """Raises InvalidQueryError for a query that is malformed or names an unknown place."""
    query = validate_query(sent)
    stops = {f"/visits/{index}/city": visit.city for index, visit in enumerate(query.visits)}
    options = {
        pointer: _options(pointer, ref)
        for pointer, ref in ({"/start": query.start, "/end": query.destination} | stops).items()
    }
    refs: dict[str | OwnPlace, str] = {}
    for pointer, ref in (pair for pairs in options.values() for pair in pairs):
        refs.setdefault(ref, pointer)
    own = [
        (ref.lat, ref.lon) for ref in refs if isinstance(ref, OwnPlace) and ref.lat is not None and ref.lon is not None
    ]
    towns, warnings = choose(_candidates(refs), own)

    place_of = {ref: towns[ref].place() if isinstance(ref, str) else Place(**dict(ref)) for ref in refs}
    town_at = {place: towns[ref] if isinstance(ref, str) else None for ref, place in place_of.items()}
    places = list(town_at)
    typed: list[set[str]] = [set() for _ in places]
    for ref, place in place_of.items():
        typed[places.index(place)].add(folded(ref if isinstance(ref, str) else ref.name))
    starts, ends, *visited = (
        list(dict.fromkeys(places.index(place_of[ref]) for _, ref in pairs)) for pairs in options.values()
    )
    if not query.visits and len({*starts, *ends}) == 1:
        raise InvalidQueryError.at("/end", "The start and the end are the same place. Add a visit, or change the end.")
    trip = Trip(
        sent=sent,
        places=places,
        start=next(iter(starts), None),
        end=next(iter(ends), None),
        cities=[cities[0] for cities in visited],
        one_of=[*visited, ends, starts] if any(len(cities) > 1 for cities in (*visited, ends, starts)) else None,
    )
    return _with_named(Resolved(trip, list(town_at.values()), typed, warnings))


def _options(pointer: str, ref: str | OwnPlace | OneOf | None) -> list[tuple[str, str | OwnPlace]]:
    if isinstance(ref, OneOf):
        return [(f"{pointer}/one_of/{index}", one) for index, one in enumerate(ref.one_of)]
    return [] if ref is None else [(pointer, ref)]


def _with_named(resolved: Resolved) -> Resolved:
    """Looks up the places in keep, avoid and booked among the trip's."""
    trip, named = resolved.trip, {}
    known = listed([quoted(place.name) for place in trip.places[:_MOST_LISTED]], "or")
    for field in ("keep", "avoid", "booked"):
        for number, item in enumerate(getattr(trip.query, field)):
            for column, name in ((column, name) for column, name in item.places.items() if name):
                pointer = f"/{field}/{number}/{column}"
                named[name] = found = resolved.places_named(name)
                if not found and field == "avoid":
                    resolved.warnings.append(
                        f"{pointer}: {quoted(name)} is no place of this trip, so nothing is avoided."
                    )
                elif not found:
                    raise InvalidQueryError.at(
                        pointer, f"{quoted(name)} is no place of this trip. Use one such as {known}."
                    )
                elif len(found) > 1 and field == "booked":
                    raise InvalidQueryError.at(
                        pointer, f"{quoted(name)} fits several places. Write it as the visit does."
                    )
    return replace(resolved, trip=trip.model_copy(update={"named": named})) if named else resolved


def _candidates(refs: dict[str | OwnPlace, str]) -> dict[str, list[Meaning]]:
    candidates = {}
    faults: list[Fault] = []
    for name, pointer in refs.items():
        if isinstance(name, str) and len(faults) < _MOST_UNKNOWN:
            candidates[name] = meanings(name)
            if problem := _problem(name, candidates[name]):
                faults.append(Fault(pointer=pointer, message=problem))
    if faults:
        raise InvalidQueryError(*faults)
    return candidates


def _problem(name: str, found: list[Meaning]) -> str | None:
    if not found:
        near = listed([f'"{meaning.label}"' for meaning in near_matches(name)], "or")
        hint = f"Did you mean {near}?" if near else "Check the spelling."
        return f'No place is called {quoted(name)}. {hint} A place of your own is {{"name": …, "timezone": …}}.'
    if (area := found[0].area) and area.kind == "large":
        labels = [f'"{town.label}"' for town in main_cities(area)]
        return (
            f"{quoted(name)} is too large to plan as one place. Name a city, such as {listed(labels, 'or')}; "
            f'or let the planner pick, with {{"one_of": [{", ".join(labels[:3])}]}}.'
        )
    return None

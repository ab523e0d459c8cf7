"""The towns that a name may mean."""

from functools import lru_cache
from itertools import islice

from adapters.places.airports import town_of_code, towns_with_airport
from adapters.places.geonames import Town, cities, regions, villages_named
from adapters.places.names import folded

_MOST_WEIGHED = 200


def split_regions(text: str) -> tuple[str, list[str]]:
    """ "Portland, ME, US" is Portland, with "me" and "us"."""
    name, *rest = text.split(",")
    found = [folded(region) for region in rest]
    return (name.strip(), found) if all(region in regions() for region in found) else (text, [])


def lies_in(town: Town, wanted: list[str]) -> bool:
    return all(regions()[region] & {(town.country, None), (town.country, town.region)} for region in wanted)


@lru_cache(maxsize=4096)
def namesakes(text: str) -> list[Town]:
    """Largest first. Villages count only where no city has the name, so that "Roma" is not one in Lesotho."""
    name, wanted = split_regions(text)

    if not folded(name):
        return []

    def by_code(name: str) -> list[Town]:
        return [town] if (town := town_of_code(name)) else []

    first = (by_code, cities().named) if name.isupper() else (cities().named, by_code)
    for search in (*first, villages_named, towns_with_airport):
        if towns := [town for town in search(name) if lies_in(town, wanted)]:
            return [town for town in towns if folded(town.name) == folded(name)] or towns
    return []


def suggestions(text: str, count: int = 8) -> list[Town]:
    """For a name that is still being typed. Towns by their main name count for more than by another."""
    name, *rest = (part.strip() for part in text.split(","))
    if not folded(name):
        return []
    weights: dict[Town, float] = {}
    for weight, towns in (
        (0.02, islice(cities().beginning(name, main_name=False), _MOST_WEIGHED)),
        (1, islice(cities().beginning(name, main_name=True), _MOST_WEIGHED)),
        (1, cities().named(name)),
        (3, [town for town in cities().named(name) if folded(town.name) == folded(name)]),
    ):
        weights |= {town: weight * town.population for town in towns}
    if airport := town_of_code(name):
        weights[airport] = float("inf") if name.isupper() else max(weights.get(airport, 0), 0.1 * airport.population)
    wanted = [region for region in map(folded, rest) if region in regions()]
    found = [town for town in sorted(weights, key=weights.__getitem__, reverse=True) if lies_in(town, wanted)]
    found = found or [town for town in namesakes(text) if town.geoname_id] or near_matches(text)
    return list({town.label: town for town in reversed(found[:count])}.values())[::-1]


def near_matches(text: str) -> list[Town]:
    name = text.split(",")[0]
    return cities().named(name)[:3] or cities().similar(name)

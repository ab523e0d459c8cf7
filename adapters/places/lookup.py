"""The towns that a name may mean."""

from functools import lru_cache

from adapters.places.airports import town_of_code, towns_with_airport
from adapters.places.geonames import Town, cities, regions, villages_named
from adapters.places.names import folded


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


def near_matches(text: str) -> list[Town]:
    name = text.split(",")[0]
    return cities().named(name)[:3] or cities().similar(name)

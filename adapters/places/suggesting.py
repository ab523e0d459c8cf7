"""Places for a name that is still being typed, or is misspelt."""

from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from itertools import islice

from adapters.places.airports import town_of_code
from adapters.places.geonames import cities
from adapters.places.lookup import (
    WELL_KNOWN,
    Meaning,
    exact_label,
    known_meanings,
    main_cities,
    meaning_as_code,
    meanings,
)
from adapters.places.names import folded
from adapters.places.qualifiers import areas_called, lies_in

_MOST_WEIGHED = 60
_TELLING_LETTERS, _FINISHED_LETTERS = 4, 6
_WHOLE_NAME, _OTHER_NAME, _CODE = 3, 1 / 300, 1 / 10
_CITIES_BY_ALL_NAMES = 600


def suggestions(text: str, count: int = 8) -> dict[str, Meaning]:
    """By label. Each weighs what its full name would in a query, but a name that looks finished comes first."""
    name, *rest = (part.strip() for part in text.split(",", 3))
    if not (typed := folded(name)):
        return {}
    within = list(filter(None, map(areas_called, rest)))
    towns = (town.name for town in cities().beginning(name, main_name=True) if lies_in(town, within))
    areas = (
        known
        for area in cities().areas.beginning(name)
        if lies_in(area.town, within) and (area.kind != "large" or len(typed) >= _TELLING_LETTERS)
        for known in area.names + area.rarer_names * area.listed
        if folded(known).startswith(typed)
    )
    names = dict.fromkeys([*islice(towns, _MOST_WEIGHED), *islice(areas, 3 * _MOST_WEIGHED)])
    whole = known_meanings(name, within)
    found = [replace(meaning, weight=meaning.weight * _WHOLE_NAME) for meaning in whole]
    found += [meaning for known in names for meaning in known_meanings(known, within) if not meaning.secondary]
    others = [(town, _OTHER_NAME) for town in islice(cities().beginning(name), _MOST_WEIGHED)]
    others += [(town, _CODE) for town in [town_of_code(name)] if town]
    found += [Meaning(town, town.fame * share) for town, share in others if lies_in(town, within)]
    found.sort(key=lambda meaning: -meaning.weight)
    finished = [meaning for meaning in whole[:1] if meaning.weight >= WELL_KNOWN or len(typed) >= _FINISHED_LETTERS]
    first = [meaning_as_code(name, within), *finished]
    if not whole and len(found) < count:
        found += meanings(text)
    offered = _distinct([*filter(None, first), *found] or near_matches(text))[:count]
    return {exact_label(meaning): meaning for meaning in offered}


def near_matches(text: str, count: int = 3) -> list[Meaning]:
    """The name without what follows it; or else the closest spelling, and then the best known of the others."""
    name = text.split(",")[0]
    if found := known_meanings(name, []):
        return _distinct(found)[:count]
    wanted = folded(name)
    close = [known for known in _spellings() if abs(len(known) - len(wanted)) <= 2]
    matches = get_close_matches(wanted, close, n=4 * count, cutoff=0.75)
    found = [meaning for known in matches for meaning in known_meanings(known, [])[:1]]
    return _distinct(found[:1] + sorted(found[1:], key=lambda meaning: -meaning.weight))[:count]


def _distinct(found: list[Meaning]) -> list[Meaning]:
    """An area is offered under one of its names, and one that is too large as its main cities."""
    offered: dict[object, Meaning] = {}
    for meaning in found:
        if meaning.area and meaning.area.kind == "large":
            for town in main_cities(meaning.area):
                offered.setdefault(town.label, Meaning(town, meaning.weight))
        else:
            offered.setdefault((meaning.town, meaning.area.kind) if meaning.area else meaning.label, meaning)
    return list({meaning.label: meaning for meaning in reversed(offered.values())}.values())[::-1]


@cache
def _spellings() -> list[str]:
    return [*dict.fromkeys(cities().names(_CITIES_BY_ALL_NAMES) + cities().areas.names(len(cities().areas)))]

"""What may follow a name to say where it is: a country, a region or an island, by name or code."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from adapters.places.airports import town_of_code
from adapters.places.geonames import cities
from adapters.places.names import folded, without_kind
from adapters.places.towns import Area, Town

Qualifiers = list[list[Area]]
"""For each, the areas that it may mean."""

_POSTAL_CODES = ("US", "CA", "AU", "BR")
"""Countries whose regions' codes are in such wide use that they count beside a country's: CA is also California."""
_TERRITORIES = {
    "US": "PR VI GU AS MP",
    "FR": "GP MQ RE GF YT PF NC BL MF PM WF",
    "NL": "AW CW SX BQ",
    "GB": "GI JE GG IM BM KY VG TC AI MS FK SH",
    "CN": "HK MO",
    "DK": "FO GL",
    "NO": "SJ",
    "FI": "AX",
    "AU": "NF CX CC",
}
_MOST_QUALIFIERS = 3
_MOST_WORDS = 8
_WITH_CODE = re.compile(r"(.+) \(([A-Z]{3})\)")


def split(text: str) -> tuple[str, Qualifiers]:
    """ "Portland, ME, US" is Portland, with Maine and the United States. "Rome (FCO)" is FCO."""
    if (coded := _WITH_CODE.fullmatch(text)) and (town := town_of_code(coded[2])) and folded(coded[1]) in town.names:
        return coded[2], []
    name, *rest = text.split(",", _MOST_QUALIFIERS)
    found = [areas_called(part) for part in rest if part.strip()]
    return (name.strip(), found) if all(found) and not (rest and cities().areas.named(text)) else (text, [])


def splits_at_spaces(text: str) -> Iterator[tuple[str, Qualifiers]]:
    """The ways to read "Portland Maine USA", longest name first."""
    name, outer = split(text)
    words = name.split()
    if len(words) <= _MOST_WORDS:
        after: dict[int, Qualifiers] = {len(words): outer}
        for cut in range(len(words) - 1, 0, -1):
            for end, rest in after.items():
                if areas := areas_called(" ".join(words[cut:end])):
                    after[cut] = [areas, *rest]
                    yield " ".join(words[:cut]), after[cut]
                    break


def lies_in(town: Town, qualifiers: Qualifiers) -> bool:
    return all(any(area.holds(town) for area in areas) for areas in qualifiers)


@lru_cache(maxsize=4096)
def areas_called(text: str) -> list[Area]:
    code = folded(text).replace(" ", "")
    coded = cities().areas_by_code.named(code) if code.isalpha() else []
    if any(not area.admin1 for area in coded):
        coded = [area for area in coded if not area.admin1 or area.country in _POSTAL_CODES]
    named = cities().areas.named(text) or cities().areas.named(without_kind(text))
    with_borders = {area.country for area in coded + named if not area.listed}
    areas = coded + [area for area in named if not area.listed or area.country not in with_borders]
    countries = [area for area in areas if area.kind in ("country", "large")]
    return areas + [
        replace(area, country=territory)
        for area in countries
        for territory in _TERRITORIES.get(area.country, "").split()
    ]

"""What a name may mean, and how likely each meaning is."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import lru_cache

from adapters.places.airports import SERVES_KM, town_of_code, towns_of_airport_called, towns_with_airport
from adapters.places.geonames import cities, villages_named
from adapters.places.geonames_files import CITY_PEOPLE
from adapters.places.names import folded, without_kind
from adapters.places.qualifiers import Qualifiers, lies_in, split, splits_at_spaces
from adapters.places.towns import Area, Town

# Weights are on the scale of a town's fame: about 100,000 for a town of 25,000, and 100 million for a capital.
CLEAR_LEAD = 10
WELL_KNOWN = 1_000_000
_COUNTRY = 200_000_000
_LEAST_LISTED, _LISTED_TIMES = 20_000_000, 20
_LEAST_REGION, _REGION_TIMES = 300_000, 3
_ABOVE_VILLAGES = 300_000
_SIZEABLE_PEOPLE = 50_000
_MAJOR_CITY = 10_000_000
_PART_OF_NAME, _OTHER_NAME_OF_MAJOR, _OTHER_NAME, _RARER_NAME = 1 / 2, 1 / 30, 1 / 300, 1 / 50
_CODE = 1 / 100
_NEGLIGIBLE = 1 / 300
_SAME_PLACE_KM, _SPANS_KM = 20, 150
_FEW_NAMES, _DISTINCTIVE_LETTERS = 8, 8


@dataclass(frozen=True)
class Meaning:
    town: Town
    weight: float
    area: Area | None = None
    """Where the name is not the town's own."""
    name: str = ""
    """The area's, as it is properly spelt."""
    doubtful: bool = False
    """The town is little known, or little known by this name."""
    secondary: bool = False
    """The name is only one of the town's many in other languages and times."""
    minor: bool = False
    """A small town, named without its country or region. Far from the rest of a trip, it is hardly what was meant."""

    @property
    def label(self) -> str:
        return f"{self.name or self.town.name}, {self.town.where}"


def namesakes(text: str) -> list[Town]:
    return [meaning.town for meaning in meanings(text)]


@lru_cache(maxsize=4096)
def meanings(text: str) -> list[Meaning]:
    """Likeliest first. Three letters in capitals are an airport's code; otherwise they are a place's name first."""
    name, within = split(text)
    if not folded(name):
        return []
    if coded := meaning_as_code(name, within):
        return [coded]
    # Whoever types without capitals also writes "waw" for WAW.
    if name.islower() and any(airport.size == "large" for airport in cities().airports.named(name)):
        served = [town for town in [town_of_code(name)] if town and lies_in(town, within)]
        return _ranked(_with_villages(name, within) + [Meaning(town, town.fame * _CODE) for town in served])
    return (
        _with_short_names(name, within)
        or _of_towns(towns_with_airport(name), within)
        or _of_towns(filter(None, [town_of_code(name)]), within)
        or _without_kind(name, within)
        or next(
            filter(None, (_with_villages(*reading) or _without_kind(*reading) for reading in splits_at_spaces(text))),
            [],
        )
    )


def meaning_as_code(name: str, within: Qualifiers) -> Meaning | None:
    town = town_of_code(name) if name.isupper() else None
    # USA is also the code of an airfield in North Carolina.
    if town and lies_in(town, within) and not any(name in area.names for area in cities().areas.named(name)):
        return Meaning(town, town.fame)
    return None


def known_meanings(name: str, within: Qualifiers, more: Iterable[Town] = ()) -> list[Meaning]:
    """Among cities and areas, and any more towns of the name."""
    key = folded(name)
    towns = [town for town in dict.fromkeys([*cities().named(name), *more]) if lies_in(town, within)]
    found = [meaning for town in towns if (meaning := _of_town(town, name, placed=bool(within)))]
    areas = _areas_within(name, within)
    listed = [area for area in areas if area.listed]
    usual = [area for area in listed if key in map(folded, area.names)]
    found += [_of_region(area, key, found, listed=bool(usual)) for area in areas if not area.listed]
    # Antalya was once Olbia, but another city is called so now.
    called_so = [town for town in towns if folded(town.name) == key and town.population >= CITY_PEOPLE]
    if called_so:
        small = called_so[0].population < _SIZEABLE_PEOPLE
        least = called_so[0].fame * CLEAR_LEAD if small else float("inf")
        found = [one for one in found if not one.secondary or (one.weight > least and _resembles(key, one.town))]
    top = max([meaning.weight for meaning in found] + [_listed_weight(area) for area in usual] + [_LEAST_LISTED])
    found = [_of_area(area, key, top if area in usual else top / CLEAR_LEAD) for area in listed] + found
    return _ranked(found)


def _listed_weight(area: Area) -> float:
    return max(_LEAST_LISTED, _LISTED_TIMES * area.town.fame, _COUNTRY * (area.kind in ("country", "large")))


def exact_label(meaning: Meaning) -> str:
    """Its label, with its region's name if the label alone would mean a better-known namesake."""
    town = meaning.town
    likeliest = known_meanings(*split(meaning.label), [] if meaning.area else [town])[:1]
    if likeliest and likeliest[0].town != town and town.region:
        for region in cities().areas_by_code.named(town.region[3:]):
            if region.admin1 and region.holds(town):
                return f"{meaning.name or town.name}, {region.names[0]}, {town.country}"
    return meaning.label


def main_cities(area: Area) -> list[Town]:
    """Those to choose from, in an area that is too large for one to stand for it."""
    rows = [row for name in area.names for row in cities().areas.named(name) if row.listed and row.kind == "large"]
    return list(dict.fromkeys(row.town for row in rows))


def _with_villages(name: str, within: Qualifiers) -> list[Meaning]:
    found = known_meanings(name, within)
    if found and (found[0].weight >= _ABOVE_VILLAGES or (within and folded(found[0].town.name) == folded(name))):
        return found
    return known_meanings(name, within, villages_named(name))


def _with_short_names(name: str, within: Qualifiers) -> list[Meaning]:
    """Heathrow is an airport, and Harris an island, before either is a small town far from it. Garda is the town."""
    found = _with_villages(name, within)
    if found and (found[0].area or found[0].weight >= _ABOVE_VILLAGES):
        return found
    areas = [area for area in cities().areas_by_short_name.named(name) if area.kind not in ("town", "large")]
    more = [Meaning(area.town, WELL_KNOWN, area, area.names[0]) for area in areas]
    more += [Meaning(town, town.fame * _CODE, doubtful=True) for town in towns_of_airport_called(name)]
    more = [one for one in more if lies_in(one.town, within)]
    return _ranked(found + [one for one in more if all(m.town.km_from(one.town.point) > SERVES_KM for m in found)])


def _without_kind(name: str, within: Qualifiers) -> list[Meaning]:
    """Reads "Crete island" as Crete. The words left out show that an area is meant, if one has the name."""
    if (bare := without_kind(name)) == folded(name):
        return []
    found = known_meanings(bare, within)
    areas = [meaning for meaning in found if meaning.area]
    return areas or [replace(meaning, doubtful=True) for meaning in found if folded(meaning.town.name) == bare]


def _of_towns(towns: Iterable[Town], within: Qualifiers) -> list[Meaning]:
    return _ranked([Meaning(town, town.fame, doubtful=True) for town in towns if lies_in(town, within)])


def _of_town(town: Town, typed: str, *, placed: bool) -> Meaning | None:
    key, main, spellings = folded(typed), folded(town.name), town.spellings.split("\n")
    minor = town.fame < _ABOVE_VILLAGES and not placed
    misspelt = not placed and not _has_accents_of(typed, spellings)
    obscure = town.population < CITY_PEOPLE and len(spellings) < _FEW_NAMES and not placed
    if f" {key} " in f" {main} ":
        doubtful = obscure and (key != main or len(key) < _DISTINCTIVE_LETTERS)
        return Meaning(
            town, town.fame * (1 if key == main else _PART_OF_NAME), doubtful=doubtful or misspelt, minor=minor
        )
    # GeoNames lists an airport's code among its town's names.
    if len(key) == 3 and key.isascii() and not any(folded(name) == key and not name.isupper() for name in spellings):
        return None
    unlike = not _resembles(key, town) and town.fame < WELL_KNOWN
    share = _OTHER_NAME_OF_MAJOR if town.fame >= _MAJOR_CITY else _OTHER_NAME
    return Meaning(town, town.fame * share, doubtful=obscure or unlike or misspelt, secondary=True, minor=minor)


def _has_accents_of(typed: str, spellings: list[str]) -> bool:
    """People leave accents out, but seldom add any: Fanø is not Fano."""
    accented = {letter for letter in unicodedata.normalize("NFC", typed).lower() if "à" <= letter <= "ž"}
    return not accented or any(accented <= set(name.lower()) for name in spellings if folded(typed) in folded(name))


def _resembles(key: str, town: Town) -> bool:
    """Whether it is the town's name in another spelling, language or script, as Milano is."""
    return not key.isascii() or SequenceMatcher(None, key, folded(town.name)).ratio() >= 0.6


def _areas_within(name: str, within: Qualifiers) -> list[Area]:
    """A lake or park may span a border: Yellowstone is in Wyoming, and its town to stay in is not."""
    areas = cities().areas.named(name)
    return [area for area in areas if lies_in(area.town, within)] or [
        area
        for area in areas
        if area.listed
        and area.kind in ("lake", "park", "region")
        and any(lies_in(town, within) for town in cities().around(area.town.point, _SPANS_KM))
    ]


def _of_region(area: Area, key: str, towns: list[Meaning], *, listed: bool) -> Meaning:
    """A region that is named after one of its towns, as Salzburg is, means that town.

    `listed` says that destinations.csv has the usual meaning of the name.
    """
    weight: float = max(_LEAST_REGION, _REGION_TIMES * area.population) if area.admin1 else _COUNTRY
    if key in area.town.names or key in folded(area.town.name):
        # "Oklahoma" is the state before it is short for Oklahoma City.
        weight += area.town.fame
    if listed or key not in map(folded, area.names):
        weight *= _RARER_NAME
    for town in [meaning.town for meaning in towns if area.admin1 and meaning.town.country == area.country]:
        named_so = folded(town.name) == key and town.population >= CITY_PEOPLE
        # The province of Buenos Aires only surrounds the city.
        if not area.holds(town) and not (named_so and town.fame >= area.town.fame):
            continue
        alike = _resembles(key, town) and folded(town.name) != f"{key} city"
        if named_so or 2 * town.population >= area.population or (alike and town.fame * CLEAR_LEAD >= area.town.fame):
            return Meaning(town, min(weight, town.fame * _REGION_TIMES))
    return _of_area(area, key, weight)


def _of_area(area: Area, key: str, weight: float) -> Meaning:
    if area.kind == "town" or folded(area.town.name) == key:
        return Meaning(area.town, weight)
    name = next(name for name in area.names + area.rarer_names if folded(name) == key)
    return Meaning(area.town, weight, area, name)


def _ranked(found: list[Meaning]) -> list[Meaning]:
    """One meaning for each town, and none that lies within a likelier one."""
    kept: list[Meaning] = []
    for meaning in sorted(found, key=lambda meaning: -meaning.weight):
        if kept and meaning.weight < kept[0].weight * _NEGLIGIBLE:
            break
        outranked = meaning.secondary and any(not likelier.secondary for likelier in kept)
        if not outranked and not any(_covers(likelier, meaning.town) for likelier in kept):
            kept.append(meaning)
    return kept


def _covers(meaning: Meaning, town: Town) -> bool:
    if meaning.area and meaning.area.kind == "large":
        return town in main_cities(meaning.area)
    inside = meaning.area is not None and meaning.area.holds(town)
    return inside or (town.country == meaning.town.country and town.km_from(meaning.town.point) <= _SAME_PLACE_KM)

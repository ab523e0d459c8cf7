"""Builds the indexes of places from GeoNames, airportsdata and the files in data/."""

import csv
import hashlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from adapters.places import geonames_files
from adapters.places.geonames_files import ALL_TOWNS, CITIES, CITY_PEOPLE, Entry, package_folder
from adapters.places.index_file import Arrays
from adapters.places.name_table import folded_names, keys_of, packed
from adapters.places.names import short_name
from adapters.places.towns import fame
from schemas.distance import distance_km

_HERE = Path(__file__).parent
_AIRPORTS = package_folder("airportsdata")
_SERVES_DEGREES = 1
_AIRPORT_WORDS = re.compile(r"\b(International|Intl|Airport)\b")


def version() -> str:
    """Changes with the code and the data. Other packages' files are too large to read for this."""
    digest = hashlib.sha256(unicodedata.unidata_version.encode())
    code = ("indexing.py", "geonames_files.py", "index_file.py", "name_table.py", "names.py", "towns.py")
    for name in (*code, "data/regions.csv", "data/destinations.csv", "data/scheduled-airports.txt"):
        digest.update((_HERE / name).read_bytes())
    for path in (CITIES, ALL_TOWNS, _AIRPORTS / "airports.csv", _AIRPORTS / "iata_macs.csv"):
        digest.update(f"{path.stat().st_size} {path.stat().st_mtime_ns}".encode())
    return digest.hexdigest()[:16]


def main_index() -> Arrays:
    """Cities, the smaller towns that areas stand for, areas and airports. Towns are in order of fame."""
    regions, listed, airports = _table("regions.csv"), _table("destinations.csv"), _airports()
    entries = {_key(e): e for _, block in geonames_files.blocks(CITIES) for e in geonames_files.entries(block)}
    _add_towns_of(regions + listed, entries, airports)
    whole = [row for row in regions if row["admin1"] and row["iso"] and not row["box"]]
    iso_codes = {f"{row['country']}.{row['admin1']}": row["iso"] for row in whole}
    served = folded_names([airport["cities"] for airport in airports])
    serving = defaultdict(list)
    for airport, lines in zip(airports, served, strict=True):
        for city in lines.split(b"\n"):
            serving[city].append(airport)
    names = dict(zip(entries, folded_names([entry["spellings"] for entry in entries.values()]), strict=True))
    towns = {}
    for key, lines in names.items():
        own = [airport for city in serving.keys() & lines.split(b"\n") for airport in serving[city]]
        towns[key] = town_fields(entries[key], lines, iso_codes, own)
    order = sorted(towns, key=lambda key: -towns[key][-1])
    areas = _areas(regions, listed, {key: row for row, key in enumerate(order)})
    codes = [(row["iso"][3:] if row["admin1"] else f"{row['country']}\n{row['iso']}") for row in regions]
    airport_rows = list(map(_json, airports))
    scheduled = [(airport["latitude"], airport["longitude"]) for airport in airports if airport["size"]]
    short = ["\n".join(map(short_name, area[1])).encode() for area in areas[: len(listed)]]
    titled = [(row, airport["titles"]) for row, airport in enumerate(airports) if airport["titles"]]
    return {
        **packed("towns", [_json(towns[key]) for key in order], [names[key] for key in order]),
        **packed("areas", list(map(_json, areas)), folded_names(["\n".join(area[1] + area[2]) for area in areas])),
        **packed("short", list(map(_json, range(len(listed)))), short),
        **packed("codes", [_json(len(listed) + index) for index in range(len(regions))], folded_names(codes)),
        **packed("airports", airport_rows, folded_names([airport["codes"] for airport in airports])),
        **packed("served", airport_rows, served),
        **packed("titles", [_json(row) for row, _ in titled], folded_names([titles for _, titles in titled])),
        "town_points": np.array([towns[key][2:4] for key in order]).T.ravel(),
        "scheduled_points": np.array(scheduled).T.ravel(),
        "iso_codes": np.frombuffer(_json(iso_codes), np.uint8),
        "listed_towns": np.frombuffer(_json(_airports_of(listed + regions, entries)), np.uint8),
    }


def village_index() -> Arrays:
    """For towns below 15,000 people, only where each name is in GeoNames' file. Most queries never need this."""
    keys = []
    for offset, block in geonames_files.blocks(ALL_TOWNS):
        found = zip(geonames_files.starts(block), geonames_files.entries(block), strict=True)
        villages = {
            offset + start: entry["spellings"] for (_, start), entry in found if entry["population"] < CITY_PEOPLE
        }
        keys += [keys_of(folded_names(list(villages.values())), list(villages))] if villages else []
    return {"keys": np.sort(np.concatenate(keys))}


def _json(row: object) -> bytes:
    # orjson's own result holds on to a kilobyte or more.
    return memoryview(orjson.dumps(row)).tobytes()


def _table(name: str) -> list[dict[str, str]]:
    lines = (_HERE / "data" / name).read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def _key(row: Entry) -> str:
    return str(row.get("geonameid") or row["geoname_id"] or (row["town"], row["lat"]))


def _add_towns_of(areas: list[dict[str, str]], entries: dict[str, Entry], airports: list[Entry]) -> None:
    """One that GeoNames lacks is in the region of its country's nearest town, and the zone of that or of an airport."""
    wanted = {_key(area).encode() for area in areas if _key(area) not in entries}
    for _, block in geonames_files.blocks(ALL_TOWNS):
        found = (geonames_files.entry_at(block, start) for key, start in geonames_files.starts(block) if key in wanted)
        entries |= {_key(entry): entry for entry in found}
    known = [*entries.values(), *airports]
    lats, lons, countries = (np.array([e[name] for e in known]) for name in ("latitude", "longitude", "countrycode"))
    for area in areas:
        if _key(area) not in entries:
            lat, lon, home = float(area["lat"]), float(area["lon"]), np.flatnonzero(countries == area["country"])
            order = home[np.argsort(distance_km((lat, lon), lats[home], lons[home]))]
            town = next(known[index] for index in order if "geonameid" in known[index])
            own = {"name": area["town"], "spellings": area["town"], "latitude": lat, "longitude": lon, "population": 0}
            entries[_key(area)] = town | own | {"geonameid": None, "timezone": known[order[0]]["timezone"]}


def town_fields(entry: Entry, names: bytes, iso_codes: dict[str, str], airports: Iterable[Entry]) -> tuple[Any, ...]:
    """Those of a Town, given its folded names and the airports that are named after any of them."""
    lat, lon, country, admin1 = entry["latitude"], entry["longitude"], entry["countrycode"], entry["admin1code"]
    sizes = [
        airport["size"]
        for airport in airports
        if airport["size"] and abs(airport["latitude"] - lat) + abs(airport["longitude"] - lon) < _SERVES_DEGREES
    ]
    where = lat, lon, country, admin1, iso_codes.get(f"{country}.{admin1}")
    known = fame(entry["population"], names.count(b"\n"), min(sizes, default=""))
    return entry["geonameid"], entry["name"], *where, entry["population"], entry["timezone"], entry["spellings"], known


def _areas(regions: list[dict[str, str]], listed: list[dict[str, str]], row_of: dict[str, int]) -> list[list[Any]]:
    """The fields of each Area. A region that is also listed takes the list's town, under all its names."""
    areas = []
    chosen: dict[tuple[str, bytes], dict[str, str]] = {}
    for row, lines in zip(listed, folded_names([row["names"].replace("|", "\n") for row in listed]), strict=True):
        names = row["names"].split("|")
        usual, rarer = [name for name in names if name[-1] != "?"], [name[:-1] for name in names if name[-1] == "?"]
        areas.append([row["kind"], usual, rarer, row_of[_key(row)], True, row["country"]])
        if row["kind"] != "town":
            for name in lines.replace(b"?", b"").split(b"\n"):
                chosen.setdefault((row["country"], name), row)
    for row, lines in zip(regions, folded_names([row["names"].replace("|", "\n") for row in regions]), strict=True):
        same = [chosen[key] for name in lines.split(b"\n") if (key := (row["country"], name)) in chosen]
        kind = "region" if row["admin1"] else "country"
        twin = next((twin for twin in same if (twin["kind"] in ("country", "large")) == (kind == "country")), row)
        foreign = row["foreign_names"].split("|") if row["foreign_names"] else []
        borders = row["country"], row["admin1"], list(map(float, row["box"].split())), int(row["population"])
        areas.append([twin.get("kind", kind), row["names"].split("|"), foreign, row_of[_key(twin)], False, *borders])
    return areas


def _airports_of(areas: list[dict[str, str]], entries: dict[str, Entry]) -> dict[str, list[str]]:
    """For each area's town, by its country, name and latitude: the airports that the list gives it."""
    found: dict[str, list[str]] = {}
    for row in areas:
        town = entries[_key(row)]
        key = f"{town['countrycode']} {town['name']} {town['latitude']}"
        found[key] = found.get(key) or row.get("airports", "").split()
    return found


def _airports() -> list[Entry]:
    """Those with scheduled flights come first. A city's code counts too: NYC and LGA are both New York."""
    import airportsdata

    lines = map(str.split, (_HERE / "data" / "scheduled-airports.txt").read_text().splitlines())
    sizes = {code: size for size, *codes in lines for code in codes}
    known, cities = airportsdata.load("IATA"), airportsdata.load_iata_macs()
    city_of = {member: code for code, city in cities.items() for member in city["airports"]}
    airports: list[Entry] = []
    for code in sorted(known, key=lambda code: code not in sizes):
        airport, shared = known[code], city_of.get(code, "")
        city = cities[shared]["name"] if shared else airport["city"] or airport["name"]
        names = [city, *re.split(r"/|, ", city)]
        names = list(dict.fromkeys(form.strip() for name in names for form in (name, name.removesuffix(" Island"))))
        first = shared and shared not in known and code == next(iter(cities[shared]["airports"]))
        airports.append(
            {"code": code, "city_code": shared, "size": sizes.get(code, ""), "cities": "\n".join(names)}
            | {"titles": _titles(airport["name"], names) if sizes.get(code) == "large" else ""}
            | {"codes": f"{code}\n{shared}" if first else code, "timezone": airport["tz"]}
            | {"latitude": airport["lat"], "longitude": airport["lon"], "countrycode": airport["country"]}
        )
    return airports


def _titles(name: str, cities: list[str]) -> str:
    """What an airport is called, with and without its city: Heathrow, and London Heathrow."""
    own = _AIRPORT_WORDS.sub("", name)
    for city in cities:
        own = re.sub(rf"\b{re.escape(city)}\b", "", own)
    own = own.strip(" -/")
    return "\n".join([own, *(f"{city} {own}" for city in cities)]) if own else ""

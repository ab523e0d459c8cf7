"""The model-labelled list of destinations, against data that did not come from it."""

import csv
from importlib.resources import files

import airportsdata

from adapters.places.geonames import cities
from adapters.places.lookup import main_cities, meanings

LINES = (files("adapters.places") / "data" / "destinations.csv").read_text(encoding="utf-8").splitlines()
ROWS = list(csv.DictReader(LINES[1:]))


def towns_meant(name):
    found = meanings(name)
    large = found and found[0].area and found[0].area.kind == "large"
    return main_cities(found[0].area) if large else [meaning.town for meaning in found]


def test_the_list_is_long_and_says_who_labelled_it():
    assert LINES[0].startswith("# Model-labelled")
    assert len([row for row in ROWS if row["kind"] not in ("town", "large")]) > 800


def test_each_name_resolves_to_its_town_inside_its_country():
    def resolves(name, row):
        towns = towns_meant(f"{name.rstrip('?')}, {row['country']}")
        point = float(row["lat"]), float(row["lon"])
        return any(town.country == row["country"] and town.km_from(point) < 2 for town in towns)

    assert [name for row in ROWS for name in row["names"].split("|") if not resolves(name, row)] == []


def test_a_usual_meaning_comes_first_without_its_country():
    countries = {}
    for row in ROWS:
        for name in row["names"].split("|"):
            countries.setdefault(name.replace("é", "e"), set()).add(row["country"])
    usual = [name for name in countries if not name.endswith("?")]
    assert [name for name in usual if towns_meant(name)[0].country not in countries[name]] == []


def test_a_town_that_geonames_lacks_lies_near_a_town_or_an_airport_of_its_country():
    def at_home(row):
        point = float(row["lat"]), float(row["lon"])
        near = [town for town in cities().around(point, 200) if town.geoname_id]
        return row["country"] in {place.country for place in [*near, *cities().airports_around(point, 200)]}

    assert [row["town"] for row in ROWS if not row["geoname_id"] and not at_home(row)] == []


def test_listed_airports_exist_and_are_within_a_days_drive():
    known = airportsdata.load("IATA")
    known |= {code: next(iter(city["airports"].values())) for code, city in airportsdata.load_iata_macs().items()}
    listed = [(row, known[code]) for row in ROWS for code in row["airports"].split()]
    far = [
        (row["town"], airport["iata"])
        for row, airport in listed
        if abs(float(row["lat"]) - airport["lat"]) + abs(float(row["lon"]) - airport["lon"]) > 3.5
    ]
    assert (far, len(listed) > 100) == ([], True)


def test_every_country_resolves_to_itself_by_each_of_its_own_names():
    countries = [area for area in cities().areas if not area.listed and not area.admin1]
    wrong = [name for area in countries for name in area.names if towns_meant(name)[0].country != area.country]
    assert (wrong, len(countries) > 240) == ([], True)

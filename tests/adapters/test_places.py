import pytest

from adapters.places.geo import widest_water_km
from adapters.places.lookup import namesakes
from adapters.places.resolving import resolve
from schemas.errors import InvalidQueryError
from tests.trips import trip


def visiting(*cities, **fields):
    return resolve(trip(*({"city": city, "nights": 1} for city in cities), **fields))


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("Kraków", "Kraków, PL"),
        ("krakow", "Kraków, PL"),
        ("LODZ", "Łódź, PL"),
        ("Wien", "Vienna, AT"),
        ("Roma", "Rome, IT"),
        ("北京", "Beijing, CN"),
        ("Москва", "Moscow, RU"),
        ("Porto, PT", "Porto, PT"),
        ("Paris, Texas", "Paris, TX, US"),
        ("Portland, ME, US", "Portland, ME, US"),
        ("London, Canada", "London, CA"),
        ("Washington, D.C.", "Washington, DC, US"),
        ("St. Petersburg", "Saint Petersburg, RU"),
        ("WAW", "Warsaw, PL"),
        ("LGA", "New York City, NY, US"),
        ("TYO", "Tokyo, JP"),
        ("Hallstatt", "Hallstatt, AT"),
        ("cesky krumlov", "Český Krumlov, CZ"),
        ("Santorini", "Santorini, GR"),
    ],
)
def test_a_name_in_any_language_or_a_code_finds_the_city(text, label):
    assert namesakes(text)[0].label == label


def test_a_namesake_ten_times_as_large_wins_without_a_warning():
    resolved = visiting("Paris", start="Dallas")
    assert (resolved.trip.city(0).timezone, resolved.warnings) == ("Europe/Paris", [])


@pytest.mark.parametrize(("start", "country"), [("Lisbon", "ES"), ("Buenos Aires", "AR")])
def test_otherwise_the_nearest_wins_with_a_warning(start, country):
    resolved = visiting("Cordoba", start=start)
    assert resolved.trip.city(0).country == country
    assert f"Córdoba, {country} was taken" in resolved.warnings[0]


def test_a_main_name_outranks_the_other_name_of_a_larger_city():
    assert visiting("Venice", start="Rome").trip.city(0).country == "IT"
    assert "Dayton" not in [town.name for town in namesakes("Venice")]


@pytest.mark.parametrize(
    ("text", "hint"),
    [("Berlinn", '"Berlin, DE"'), ("Kraków, FR", '"Kraków, PL"'), ("\0", "spelling"), ("...", "spelling")],
)
def test_an_unknown_name_is_refused_with_near_matches(text, hint):
    with pytest.raises(InvalidQueryError) as refusal:
        visiting("Prague", text)
    assert refusal.value.faults[0].pointer == "/visits/1/city"
    assert hint in refusal.value.faults[0].message


def test_two_names_of_one_city_are_one_place():
    resolved = visiting("Wien", "Berlin", start="VIE")
    assert (resolved.trip.start, resolved.trip.cities) == (0, [0, 1])
    assert [resolved.places_named(name) for name in ("Vienna", "Вена", "BER", "Berlin, DE", "Berlin, US")] == [
        [0],
        [0],
        [1],
        [1],
        [],
    ]


@pytest.mark.parametrize(
    ("here", "there", "dry"),
    [
        ("Warsaw", "Berlin", True),
        ("Tokyo", "Kyoto", True),
        ("Helsinki", "Tallinn", False),
        ("Barcelona", "Palma", False),
    ],
)
def test_the_sea_between_two_cities(here, there, dry):
    assert (widest_water_km(namesakes(here)[0].point, namesakes(there)[0].point) < 30) == dry

import pytest

from adapters.places.flying import codes_of
from adapters.places.geo import widest_water_km
from adapters.places.lookup import namesakes
from adapters.places.resolving import resolve
from adapters.places.suggesting import suggestions
from schemas.errors import InvalidQueryError
from schemas.ontology import Place
from tests.trips import trip


def first_city(resolved):
    return resolved.trip.places[resolved.trip.cities[0]]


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
        ("Santorini", "Firá, GR"),
        ("JTR", "Firá, GR"),
        ("waw", "Warsaw, PL"),
        ("SPA", "Spartanburg, SC, US"),
    ],
)
def test_a_name_in_any_language_or_a_code_finds_the_city(text, label):
    assert namesakes(text)[0].label == label


def test_a_namesake_ten_times_as_large_wins_without_a_warning():
    resolved = visiting("Paris", start="Dallas")
    assert (first_city(resolved).timezone, resolved.warnings) == ("Europe/Paris", [])


@pytest.mark.parametrize(("start", "country"), [("Lisbon", "ES"), ("Buenos Aires", "AR")])
def test_otherwise_the_nearest_wins_with_a_warning(start, country):
    resolved = visiting("Cordoba", start=start)
    assert first_city(resolved).country == country
    assert f"Córdoba, {country} was taken" in resolved.warnings[0]


def test_a_main_name_outranks_the_other_name_of_a_larger_city():
    assert first_city(visiting("Venice", start="Rome")).country == "IT"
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


def from_london(text):
    resolved = visiting(text, start="London")
    return resolved.towns[resolved.trip.cities[0]].label, resolved.warnings


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("Barcelona", "Barcelona, ES"),
        ("Venice", "Venice, IT"),
        ("Florence", "Florence, IT"),
        ("Naples", "Naples, IT"),
        ("Valencia", "Valencia, ES"),
        ("Canterbury", "Canterbury, GB"),
        ("Newcastle", "Newcastle upon Tyne, GB"),
        ("San Sebastian", "Donostia / San Sebastián, ES"),
        ("Singapore", "Singapore, SG"),
        ("Salzburg", "Salzburg, AT"),
        ("Genova", "Genoa, IT"),
        ("Olbia", "Olbia, IT"),
        ("Puno", "Puno, PE"),
        ("Riquewihr", "Riquewihr, FR"),
        ("Krk", "Krk, HR"),
        ("Ios", "Íos, GR"),
        ("Eze", "Èze, FR"),
        ("Spa", "Spa, BE"),
        ("Ulm", "Ulm, DE"),
        ("Garda", "Garda, IT"),
        ("Timișoara", "Timişoara, RO"),
        ("Rome (FCO)", "Rome, IT"),
        ("Toronto, ON", "Toronto, CA"),
        ("Sydney, NSW", "Sydney, AU"),
        ("Sydney, Nova Scotia", "Sydney, CA"),
        ("Perth, Scotland", "Perth, GB"),
        ("Paris France", "Paris, FR"),
        ("Portland Maine USA", "Portland, ME, US"),
        ("Italy, Texas", "Italy, TX, US"),
        ("Lagos, Algarve", "Lagos, PT"),
        ("Wien, Österreich", "Vienna, AT"),
        ("San Juan, USA", "San Juan, PR"),
    ],
)
def test_an_obvious_name_gives_no_warning(text, label):
    assert from_london(text) == (label, [])


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("Bali", "Denpasar, ID"),
        ("Bali, Indonesia", "Denpasar, ID"),
        ("Majorca", "Palma, ES"),
        ("Goa", "Panjim, IN"),
        ("Tuscany", "Florence, IT"),
        ("Toscana", "Florence, IT"),
        ("Lombardy", "Milan, IT"),
        ("Ceará", "Fortaleza, BR"),
        ("Oklahoma", "Oklahoma City, OK, US"),
        ("Florida", "Miami, FL, US"),
        ("the Algarve", "Faro, PT"),
        ("Lago di Como", "Como, IT"),
        ("Kruger National Park", "Hazyview, ZA"),
        ("Yellowstone, Wyoming", "West Yellowstone, MT, US"),
        ("Italy", "Rome, IT"),
        ("Mexico", "Mexico City, MX"),
        ("Cuba", "Havana, CU"),
        ("Holland", "Amsterdam, NL"),
        ("Schweiz", "Zürich, CH"),
        ("日本", "Tokyo, JP"),
    ],
)
def test_an_area_means_a_town_and_the_result_says_which(text, label):
    taken, (warning,) = from_london(text)
    assert taken == label
    assert f"{label} was taken as the town to stay in" in warning


@pytest.mark.parametrize(
    ("text", "city"), [("Brazil", "Rio de Janeiro"), ("Brasil", "São Paulo"), ("USA", "Chicago"), ("Alps", "Innsbruck")]
)
def test_a_very_large_area_is_refused_with_its_main_cities(text, city):
    with pytest.raises(InvalidQueryError) as refusal:
        visiting(text)
    assert city in refusal.value.faults[0].message


@pytest.mark.parametrize(
    ("text", "start", "taken", "other"),
    [
        ("Georgia", "London", "Tbilisi, GE", "Atlanta, GA, US"),
        ("Georgia", "New York", "Atlanta, GA, US", "Tbilisi, GE"),
        ("Perth", "London", "Perth, AU", "Perth, GB"),
        ("Portland", "Boston", "Portland, ME, US", "Portland, OR, US"),
        ("Lagos", "Lisbon", "Lagos, PT", "Lagos, NG"),
        ("Barcelona", "Caracas", "Barcelona, ES", "Barcelona, VE"),
        ("GOA", "London", "Genoa, IT", "Panjim, IN"),
    ],
)
def test_a_second_likely_meaning_is_offered_in_words_that_find_it(text, start, taken, other):
    resolved = visiting(text, start=start)
    assert resolved.towns[1].label == taken
    assert namesakes(resolved.warnings[0].split('"')[-2])[0].label == other


@pytest.mark.parametrize(("text", "label"), [("Münster", "Münster, DE"), ("Alessandria", "Alessandria, IT")])
def test_a_city_outranks_a_small_region_and_a_foreign_name_of_a_larger_city(text, label):
    assert from_london(text)[0] == label


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("Heathrow", "London, GB"),
        ("London Gatwick Airport", "London, GB"),
        ("JFK Airport", "New York City, NY, US"),
        ("LaGuardia", "New York City, NY, US"),
        ("Harris", "Tarbert, GB"),
        ("Mafia", "Kilindoni, TZ"),
        ("Toba", "Parapat, ID"),
        ("Atlas", "Imlil, MA"),
        ("Hellas", "Athens, GR"),
        ("한국", "Seoul, KR"),
        ("Fanø", "Fano, IT"),
    ],
)
def test_a_short_or_unusual_name_is_found_and_the_result_says_how(text, label):
    taken, (warning,) = from_london(text)
    assert taken == label
    assert label.split(",")[0] in warning


@pytest.mark.parametrize(
    ("text", "start", "warns"), [("Yukon, OK", "London", 0), ("Owasso", "London", 1), ("Owasso", "Dallas", 0)]
)
def test_a_small_town_far_from_the_trip_is_named_unless_the_query_placed_it(text, start, warns):
    assert len(visiting(text, start=start).warnings) == warns


def test_a_row_may_name_a_place_with_its_code_or_country():
    resolved = visiting("Rome", start="Paris")
    rows = ["Rome (FCO)", "Rome Italy", "Paris (FRA)", "Rome Georgia", "Paris Texas"]
    assert [resolved.places_named(row) for row in rows] == [[1], [1], [0], [], []]


def test_a_little_known_place_is_not_taken_silently():
    label, (warning,) = from_london("Apt")
    assert f"was taken to mean {label}" in warning


@pytest.mark.parametrize("asked", ["Bali", "Denpasar", "DPS", "Bali, Indonesia"])
def test_an_island_and_its_town_are_one_place_in_offer_files(asked):
    resolved = visiting(asked, start="London")
    rows = ["Bali", "Denpasar", "DPS", "Bali, ID", "Bali island", "Bali, India"]
    assert [resolved.places_named(row) for row in rows] == [[1]] * 5 + [[]]


def test_an_area_with_two_of_the_trips_towns_matches_only_the_one_that_the_query_calls_so():
    assert visiting("Denpasar", "Ubud").places_named("Bali") == []
    assert visiting("Majorca", "Sóller").places_named("Mallorca") == [1]


@pytest.mark.parametrize(
    ("city", "codes"),
    [
        ("Rhodes", "RHO"),
        ("Atami", "TYO"),
        ("Monemvasia", "KLX"),
        ("Ceuta", "AGP"),
        ("Kos", "KGS"),
        ("Samos", "SMI"),
        ("Aqaba", "AQJ"),
        ("Amritsar", "ATQ"),
        ("New Haven", "HVN"),
        ("Basel", "BSL"),
        ("Geneva", "GVA"),
        ("Monaco", "NCE"),
        ("Lindos", "RHO"),
        ("Kaş", "DLM"),
        ("Gjirokastër", ""),
        ("Bali", "DPS"),
        ("Cinque Terre", "PSA GOA"),
    ],
)
def test_an_airport_can_be_reached_from_its_city(city, codes):
    assert codes_of(namesakes(city)[0].place()) == codes.split()


@pytest.mark.parametrize(
    ("city", "region"),
    [("Munich", "DE-BY"), ("Toronto", "CA-ON"), ("Edinburgh", "GB-SCT"), ("Eguisheim", "FR-GES"), ("Hong Kong", None)],
)
def test_a_town_has_its_region(city, region):
    assert first_city(visiting(city)).region == region


def test_a_place_stored_without_its_region_keeps_its_airports():
    stored = namesakes("Milan")[0].place().model_dump(exclude={"region"})
    assert codes_of(Place(**stored)) == ["MIL"]


@pytest.mark.parametrize(
    ("text", "first"),
    [("Bal", "Bali, ID"), ("Tusc", "Tuscany, IT"), ("spa", "Spa, BE"), ("Braz", "Rio de Janeiro, BR")],
)
def test_suggestions_rank_as_queries_do(text, first):
    assert next(iter(suggestions(text))) == first


@pytest.mark.parametrize("text", ["Halle", "Georgia", "Lake C", "San", "Washington", "Victoria"])
def test_each_suggestion_finds_the_town_that_it_shows(text):
    offered = suggestions(text)
    assert [namesakes(label)[0] for label in offered] == [meaning.town for meaning in offered.values()] != []

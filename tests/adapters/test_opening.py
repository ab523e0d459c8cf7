"""Opening hours, from offer files and from Overpass alike."""

import re
from datetime import date

import pytest

from adapters.opening.hours import holiday_warnings, open_spans
from schemas.clock import day_of, local
from schemas.ontology import Place
from tests.adapters.test_web import provider
from tests.adapters.test_web_adapters import sight, wishing
from tests.providers import rows
from tests.trips import SIGHTS, TRAVELS, plan, trip


def town(name, region, timezone="Europe/Berlin", **fields):
    return Place(name=name, timezone=timezone, **{"country": region[:2], "region": region} | fields)


MUNICH, BERLIN = town("Munich", "DE-BY", lat=48.14, lon=11.58), town("Berlin", "DE-BE")
MONDAY, CORPUS_CHRISTI = "2027-05-10", "2027-05-27"


def days(first):
    return range(day := day_of(date.fromisoformat(first)), day + 1)


def two_days(text, place=MUNICH, first=MONDAY):
    return ", ".join(
        f"{local(opens, place.zone):%a %H:%M}-{local(closes, place.zone):%H:%M}{'?' * assumed}"
        for opens, closes, assumed in open_spans(text, place, days(first))
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[(text, "Tue 10:00-17:00?") for text in ("Tu-Su", "Tu-Su open", "Apr-Oct: Tu,We", "Mo off", 'Tu "tours; 9:00"')],
        *[(text, "Mon 10:00-17:00?, Tue 10:00-17:00?") for text in ("Mo-Su; PH off", "May", "open", "Mo, Tu")],
        ("Mo 09:00-20:00; Tu", "Mon 09:00-20:00, Tue 10:00-17:00?"),
        ("Mo 09:00-20:00, Tu", "Mon 09:00-20:00, Tue 10:00-17:00?"),
        ("Mo; Mo 12:00-13:00 off", "Mon 10:00-12:00?, Mon 13:00-17:00?"),
        ("Mo, Tu 08:00-09:00", "Mon 08:00-09:00, Tue 08:00-09:00"),
        ("08:00-09:00; May 10, May 12 off", "Tue 08:00-09:00"),
        ('Mo 08:00-09:00 || "by appointment"', "Mon 08:00-09:00"),
        ("24/7", "Mon 00:00-00:00"),
        ("24/7; Mo off", "Tue 00:00-00:00"),
        ("Tu-Su 00:00-24:00", "Tue 00:00-00:00"),
        ("Mo 22:00-02:00", "Mon 22:00-02:00"),
        ("closed", ""),
    ],
)  # fmt: skip
def test_days_without_times_are_taken_as_daytime_and_marked(text, expected):
    assert two_days(text) == expected


@pytest.mark.parametrize(
    ("text", "place", "first", "expected"),
    [
        ("10:00-17:00; PH off", MUNICH, CORPUS_CHRISTI, "Fri 10:00-17:00"),
        ("10:00-17:00; PH off", BERLIN, CORPUS_CHRISTI, "Thu 10:00-17:00, Fri 10:00-17:00"),
        ("10:00-17:00; Su, PH off", BERLIN, "2027-03-08", "Tue 10:00-17:00"),
        ("10:00-17:00; PH off", MUNICH, "2027-03-27", "Sat 10:00-17:00"),
        ("10:00-17:00; Jan-Mar PH off", MUNICH, CORPUS_CHRISTI, "Thu 10:00-17:00, Fri 10:00-17:00"),
        ("10:00-17:00; PH -1 day off", MUNICH, "2027-05-26", "Thu 10:00-17:00"),
        ("Sa-Su PH 11:00-12:00", MUNICH, CORPUS_CHRISTI, "Thu 11:00-12:00"),
        ("PH,SH,Mo 22:00-02:00", MUNICH, CORPUS_CHRISTI, "Thu 22:00-02:00"),
        ("10:00-17:00; PH off", town("Edinburgh", "GB-SCT", "Europe/London"), "2027-08-02", "Tue 10:00-17:00"),
        ("10:00-17:00; PH off", town("Torino", "IT-21"), "2027-06-24", "Fri 10:00-17:00"),
    ],
)
def test_public_holidays_are_those_of_the_region(text, place, first, expected):
    assert two_days(text, place, first) == expected


@pytest.mark.parametrize(
    ("text", "place", "day", "words"),
    [
        ("PH off", MUNICH.model_copy(update={"region": None}), CORPUS_CHRISTI, "2027-05-27 may be a regional"),
        ("PH off", MUNICH, "2027-08-15", "2027-08-15 may be a regional"),
        ("PH off", town("Strasbourg", "FR-GES"), "2027-03-26", "2027-03-26 may be a regional"),
        ("PH off", Place(name="Home", timezone="UTC"), MONDAY, "public holidays in Home are not known"),
        ("PH off", town("Nowhere", "ZZ-1"), MONDAY, "public holidays in Nowhere are not known"),
        ("SH off", MUNICH, MONDAY, "school holidays in Munich are not known"),
    ],
)
def test_a_holiday_that_is_not_known_gets_a_warning(text, place, day, words):
    [warning] = holiday_warnings(text, place, days(day))
    assert words in warning


def test_a_holiday_that_is_known_or_does_not_matter_gets_none():
    assert not holiday_warnings("PH off", MUNICH, days(CORPUS_CHRISTI))
    assert not holiday_warnings("PH off", town("Paris", "FR-IDF"), days("2027-03-26"))
    assert not holiday_warnings('10:00-17:00 "also PH"', Place(name="Home", timezone="UTC"), days(MONDAY))


@pytest.mark.parametrize("zone", ["America/Vancouver", "America/Coyhaique", "Africa/Casablanca", "Asia/Kathmandu"])
def test_times_follow_the_pinned_zone_rules(zone):
    assert two_days("Mo 10:00-17:00", Place(name="Home", timezone=zone), "2027-01-11") == "Mon 10:00-17:00"


def test_daylight_is_that_of_the_place_and_the_season():
    assert re.fullmatch(r"Mon 08:0\d-16:2\d", two_days("Mo sunrise-sunset", first="2027-12-20"))
    assert two_days("Mo sunrise-sunset", Place(name="Home", timezone="UTC")) == "Mon 07:00-19:00?"


def test_a_file_with_days_alone_gives_no_museum_at_night():
    travels = TRAVELS + (
        "out,Prague,Vienna,2027-06-04T19:30,2027-06-04T23:55,30,train,0\n"
        "early,Vienna,Prague,2027-06-05T06:00,2027-06-05T10:00,20,train,0\n"
        "late,Vienna,Prague,2027-06-05T19:00,2027-06-05T23:00,50,train,0\n"
    )
    query = trip(
        {"city": "Vienna", "nights": 1, "stay": False, "attractions": [{}]}, start="Prague", depart="2027-06-04"
    )
    result = plan(query, travels=travels, attractions=SIGHTS + "a,Vienna,Clocks,museum,Tu-Su; SH off,2,10,8")
    _, museum, home = result.plans[0].items
    assert (museum.begin.hour, list(museum.assumed), home.offer_id) == (10, ["opening_hours"], "late")
    assert "school holidays in Vienna" in " ".join(result.warnings)


async def test_overpass_marks_only_the_days_without_times():
    elements = [sight(1, "Art", opening_hours="Mo 09:00-20:00; Tu; SH off")]
    async with provider("overpass", lambda _: {"elements": elements}) as (_, collect):
        bundle = await collect(wishing({"type": "museum"}))
    assert rows(bundle.attractions, "assumed") == [("duration",), ("duration opening_hours",)]
    assert ((bundle.attractions.end - bundle.attractions.begin) // 3600).tolist() == [11, 7]
    assert "school holidays in Berlin" in " ".join(bundle.warnings)

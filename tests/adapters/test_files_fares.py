"""Fares, children, bags and coordinates in offer files."""

import pytest

from schemas.errors import BadInputError
from tests.providers import rows
from tests.trips import bundle_of, trip

QUERY = trip({"city": "Vienna", "nights": 2, "attractions": [{}]}, start="Prague", depart="2027-05-20")
FAMILY = QUERY | {"adults": 2, "children": [4], "bags": 3}
LEGS = """id,from,to,begin,end,price,child_price,bag_price
out,Prague,Vienna,2027-05-20T08:00,2027-05-20T12:00,40,0,5
late,Prague,Vienna,2027-05-20T11:00,2027-05-20T15:00,30,,
home,Vienna,Prague,2027-05-22T08:00,2027-05-22T12:00,,10,5
far,Vienna,Oslo,2027-05-22T08:00,2027-05-22T12:00,90,,
"""
FARES = "id,legs,price,child_price,bag_price\nf1,home out,60,20,7\n"


@pytest.mark.parametrize(
    "fares", [FARES, [{"id": "f1", "legs": "out home", "price": 60, "child_price": 20, "bag_price": 7}]]
)
def test_legs_and_fares_are_priced_for_the_party(fares):
    bundle = bundle_of(FAMILY, travels=LEGS, fares=fares)
    assert rows(bundle.tickets, "id", "amount", "sold_alone") == [("home", 0, 0), ("late", 90, 1), ("out", 95, 1)]
    assert rows(bundle.fares, "id", "legs", "amount") == [("f1", "out home", 161)]


def test_a_fare_to_elsewhere_is_left_out_with_the_leg_that_only_it_sells():
    bundle = bundle_of(QUERY, travels=LEGS, fares="id,legs,price\nf1,far home,60\n")
    assert (rows(bundle.tickets, "id"), len(bundle.fares)) == ([("late",), ("out",)], 0)


@pytest.mark.parametrize(
    ("leg", "fare", "message"),
    [
        ("", "f2,out hom,9,,", r'fares.csv, line 3.*no leg in travels has the id "hom"'),
        ("", "f2,out out,9,,", "fares.csv, line 3.*twice"),
        ("", "f2,out,9,,", "fares.csv, line 3.*only one leg"),
        ("", "f2,late out,9,,", 'fares.csv, line 3.*"late" leaves before "out" arrives'),
        ("", "f1,late home,9,,", "fares.csv, line 3.*earlier fare"),
        ("", "f2,late home,,,", "fares.csv, line 3.*empty"),
        ("", "f2,late home,9,£4,", "fares.csv, line 3.*child_price.*one currency"),
        ("out,Oslo,Rome,2027-05-20T08:00,2027-05-20T12:00,4,,", "", "fares.csv, line 2.*line 2 and .*line 6"),
        ("t9,Oslo,Rome,2027-05-20T08:00,2027-05-20T12:00,,,", "", "travels.csv, line 6.*empty"),
    ],
)
def test_a_fault_is_refused_with_its_line(leg, fare, message):
    with pytest.raises(BadInputError, match=message):
        bundle_of(QUERY, travels=LEGS + leg, fares=FARES + fare)


def test_sights_and_stays_keep_sound_coordinates():
    bundle = bundle_of(
        FAMILY,
        stays="id,city,price_per_night,lat,lon\na,Vienna,50,48.208,-16.373\nb,Vienna,50,480,16\nc,Vienna,50,,\n",
        attractions="city;name;begin;end;price;child_price;lat;lon\nVienna;Opera;2027-05-21 19:00;2027-05-21 21:00;30;5;48,2;16,4",
    )
    assert rows(bundle.accommodations, "id", "lat", "lon") == [("a", 48.208, -16.373), ("b", 0, 0), ("c", 0, 0)]
    assert rows(bundle.attractions, "amount", "lat", "lon") == [(65, 48.2, 16.4)]
    assert any('line 3, column "lat"' in warning for warning in bundle.warnings)

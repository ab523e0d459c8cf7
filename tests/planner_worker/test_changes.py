"""The clock, `keep`, `avoid` and `booked`, fares, and a choice of places, each on a tiny timetable."""

import jsonpatch
import pytest

from schemas.errors import InvalidQueryError
from tests.trips import EVENTS, STAYS, TRAVELS, bundle_of, ids, plan, trip

FILES = {
    "travels": TRAVELS
    + "dawn,Warsaw,Berlin,2027-05-13T04:00,2027-05-13T10:00,10,bus,0\n"
    + "noon,Warsaw,Berlin,2027-05-14T12:00,2027-05-14T18:00,30,train,0\n"
    + "late,Warsaw,Berlin,2027-05-14T17:30,2027-05-14T23:30,40,train,0\n"
    + "night,Berlin,Warsaw,2027-05-16T19:00,2027-05-17T01:00,20,bus,0\n"
    + "day,Berlin,Warsaw,2027-05-16T15:00,2027-05-16T21:00,35,train,0\n"
    + "south,Warsaw,Prague,2027-05-14T08:00,2027-05-14T16:00,25,train,0\n"
    + "north,Prague,Warsaw,2027-05-16T08:00,2027-05-16T16:00,25,train,0",
    "stays": "id,name,city,price_per_night,stars,score\ninn,Inn,Berlin,2,2,7\nlinden,Linden,Berlin,50,4,9\npod,Pod,Prague,20,2,7",
    "attractions": EVENTS
    + "matinee,Berlin,Tosca,concert,2027-05-15T14:00,2027-05-15T16:00,5,7\n"
    + "gig,Berlin,Gig,concert,2027-05-13T20:00,2027-05-13T22:00,25,7",
}
BERLIN = {"city": "Berlin", "nights": {"min": 2, "max": 3}}
EITHER = BERLIN | {"city": {"one_of": ["Berlin", "Prague"]}}
FLIGHT = {"kind": "travel", "from": "Warsaw", "to": "Berlin", "type": "plane", "id": "own", "price": 99}
FLIGHT |= {"begin": "2027-05-14T09:00", "end": "2027-05-14T10:20"}


def query_of(visit, fields):
    return trip(visit, depart={"min": "2027-05-13", "max": "2027-05-14"}) | fields


@pytest.mark.parametrize(
    ("visit", "fields", "expected"),
    [
        (BERLIN, {}, "dawn inn night"),
        (BERLIN, {"first_travel": {"weekdays": ["fri"], "leave": {"min": "17:00"}}}, "late inn night"),
        (BERLIN, {"last_travel": {"arrive": {"min": "06:00", "max": "22:00"}}}, "dawn inn day"),
        (BERLIN, {"travel": {"leave": {"min": "17:00", "max": "03:00"}}}, "late inn night"),
        (BERLIN, {"optimize": {"price": 1, "night_moves": 50}}, "noon inn day"),
        (BERLIN | {"attractions": [{"begin": {"min": "19:00"}}]}, {}, "dawn inn gig night"),
        (BERLIN | {"attractions": [{"date": "2027-05-13"}]}, {}, "dawn inn gig night"),
        (BERLIN, {"avoid": [{"kind": "travel", "type": "bus"}]}, "noon inn day"),
        (BERLIN, {"keep": [{"kind": "stay", "city": "Berlin", "name": "LIND"}]}, "noon linden night"),
        (BERLIN, {"booked": [FLIGHT], "travel": {"types": ["train"]}}, "own inn day"),
        (EITHER, {"avoid": [{"kind": "stay", "name": "Inn"}]}, "south pod north"),
        (EITHER, {"keep": [{"kind": "stay", "city": "Praha"}]}, "south pod north"),
    ],
)
def test_the_plan_follows_the_field(visit, fields, expected):
    assert ids(plan(query_of(visit, fields), **FILES)) == expected


@pytest.mark.parametrize(
    ("fields", "conflict"),
    [
        ({"first_travel": {"weekdays": ["sun"]}}, "/first_travel/weekdays"),
        ({"travel": {"leave": {"min": "20:00"}}}, "/travel/leave"),
        ({"keep": [{"kind": "stay", "city": "Berlin", "name": "Adlon"}]}, "/keep/0"),
        ({"avoid": [{"kind": "stay", "name": "Pod"}, {"kind": "travel", "from": "Berlin"}]}, "/avoid/1"),
        ({"booked": [FLIGHT | {"begin": "2027-05-14T09:00", "end": "2027-05-16T10:00"}]}, "/booked/0"),
    ],
)
def test_the_conflict_names_the_field_and_the_suggestion_works(fields, conflict):
    result = plan(query := query_of(BERLIN, fields), **FILES)
    assert (result.reason, conflict in result.conflict) == ("infeasible", True)
    changed = plan(jsonpatch.apply_patch(query, result.suggestions[0].patch), **FILES)
    assert changed.plans[0].price == result.suggestions[0].price


def test_a_booked_attraction_needs_no_wish_and_counts_in_the_total():
    show = {"kind": "attraction", "city": "Berlin", "name": "Ballet", "price": 80}
    show |= {"begin": "2027-05-15T19:00", "end": "2027-05-15T21:00"}
    best = plan(query_of(BERLIN, {"booked": [show], "adults": 2}), **FILES).plans[0]
    item = best.items[2]
    assert (item.wish, item.booked, item.provider, item.price_status, best.price) == (-1, True, "booked", "quoted", 146)


def test_a_place_that_the_trip_lacks_cannot_be_kept():
    with pytest.raises(InvalidQueryError, match="/keep/0"):
        bundle_of(query_of(BERLIN, {"keep": [{"kind": "stay", "city": "Oslo"}]}), **FILES)


def test_cheapest_warns_of_moves_at_night():
    (warning,) = plan(query_of(BERLIN, {}), **FILES).warnings
    assert ("04:00" in warning, "01:00" in warning) == (True, True)


def test_a_fare_is_shared_among_its_legs_and_says_what_it_saves():
    bundle_files = FILES | {"fares": "id,legs,price\nweekend,noon day,25.01"}
    best = plan(query_of(BERLIN, {}), **bundle_files).plans[0]
    shares = [(item.offer_id, str(item.price), item.fare) for item in best.items if item.kind == "travel"]
    assert shares == [("noon", "12.51", "weekend"), ("day", "12.50", "weekend")]
    assert [(fare.items, str(fare.saving)) for fare in best.fares] == [([0, 2], "39.99")]
    assert [bundle_of(query_of(BERLIN, {}), **files).schema_version for files in (FILES, bundle_files)] == [1, 2]


def test_weights_that_the_first_release_lacks_are_not_written_while_they_are_0():
    written = bundle_of(query_of(BERLIN, {}), stays=STAYS, travels=FILES["travels"]).encode()
    assert [name for name in (b"day_hours", b"night_moves", b"short_visits", b"basic_nights") if name in written] == []


@pytest.mark.parametrize(
    ("fields", "advice"),
    [
        ({"keep": [{"kind": "attraction", "city": "Berlin", "name": "Tosca"}]}, "add a wish for it"),
        ({"keep": [{"kind": "stay", "city": "Berlin"}], "stay": False}, '"stay" is not false'),
    ],
)
def test_what_is_kept_where_the_visit_asks_for_none_says_what_to_add(fields, advice):
    assert advice in plan(query_of(BERLIN, fields), **FILES).message


def test_fastest_takes_no_one_star_hostel_to_save_a_few_euros():
    stays = STAYS + "bunk,Berlin,30,1,6\nhotel,Berlin,60,3,8"
    assert "hotel" in ids(plan(query_of(BERLIN, {"optimize": "fastest"}), **FILES | {"stays": stays}))


@pytest.mark.parametrize("area", ["Germany", "Bavaria"])
def test_a_country_or_region_offers_a_choice_of_places(area):
    assert '"one_of"' in bundle_of(query_of(BERLIN | {"city": area}, {}), **FILES).warnings[0]


TOSCA = {"kind": "attraction", "city": "Berlin", "name": "Tosca"}


def test_a_kept_attraction_is_not_blamed_for_another_wish():
    visit = BERLIN | {"attractions": [{"type": "concert"}, {"type": "zoo"}]}
    assert plan(query_of(visit, {"keep": [TOSCA]}), **FILES).conflict == ["/visits/0/attractions/1"]


@pytest.mark.parametrize("kept", [TOSCA, {"kind": "stay", "city": "Berlin", "name": "Linden"}])
def test_a_suggestion_of_several_changes_spares_what_is_kept(kept):
    visit = BERLIN | {"attractions": [{"type": "concert"}, {"type": "zoo"}]}
    result = plan(query_of(visit, {"keep": [kept], "budget": 10, "stay": {"stars": {"min": 5}}}), **FILES)
    assert {step["path"] for step in result.suggestions[0].patch} == {
        "/budget",
        "/stay/stars",
        "/visits/0/attractions/1",
    }

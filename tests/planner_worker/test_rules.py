"""Tiny timetables, one rule each."""

from decimal import Decimal

import numpy as np
import pytest

from planner_worker.planning import DIRECT_DROPPED
from planner_worker.rules.prices import in_minor_units
from tests.trips import DATED_STAYS, EVENTS, SIGHTS, STAYS, TRAVELS, ids, plan, trip

OUT = "out,Warsaw,Berlin,2027-05-10T08:00,2027-05-10T14:00,30,train,0\n"
BACK = "back,Berlin,Warsaw,2027-05-12T16:00,2027-05-12T22:00,30,train,0\n"
THERE_AND_BACK = TRAVELS + OUT + BACK
BERLIN = {"city": "Berlin", "nights": 2}
NO_HOTEL = BERLIN | {"stay": False}


def test_landing_after_midnight_needs_a_bed_that_night():
    result = plan(
        trip(BERLIN),
        travels=TRAVELS + "late,Warsaw,Berlin,2027-05-10T23:20,2027-05-11T00:40,30,plane,0\n" + BACK,
        stays=DATED_STAYS + "from-10th,Berlin,2027-05-10,2027-05-12,200\nfrom-11th,Berlin,2027-05-11,2027-05-12,90\n",
    )
    assert ids(result) == "late from-10th back"


def test_a_night_on_a_train_needs_no_hotel():
    result = plan(
        trip({"city": "Berlin", "nights": {"min": 1, "max": 2}}),
        travels=THERE_AND_BACK + "sleeper,Warsaw,Berlin,2027-05-10T22:00,2027-05-11T06:30,70,train,0\n",
        stays=STAYS + "hotel,Berlin,80,3,8\n",
    )
    assert ids(result) == "sleeper hotel back"
    assert (result.plans[0].items[1].nights, result.plans[0].price) == (1, Decimal("180.00"))


@pytest.mark.parametrize(("night", "morning", "hours"), [("03-27", "03-28", 7), ("10-30", "10-31", 9)])
def test_hours_are_elapsed_time_when_the_clocks_change(night, morning, hours):
    query = trip(end="Berlin", depart=f"2027-{night}", optimize={"travel_hours": 1}, travel={"hours": hours})
    result = plan(query, travels=TRAVELS + f"sleeper,Warsaw,Berlin,2027-{night}T22:00,2027-{morning}T06:00,1,train,0\n")
    assert (ids(result), result.plans[0].quality) == ("sleeper", -hours)


def test_a_gap_is_elapsed_time_when_the_clocks_go_forward():
    query = trip({"city": "Berlin", "nights": 1, "stay": False}, depart="2027-03-27")
    travels = """in,Warsaw,Berlin,2027-03-27T20:00,2027-03-28T01:45,1,train,0
        tight,Berlin,Warsaw,2027-03-28T03:15,2027-03-28T09:00,1,train,0
        later,Berlin,Warsaw,2027-03-28T03:45,2027-03-28T09:30,9,train,0"""
    assert ids(plan(query, travels=TRAVELS + travels)) == "in later"


def test_crossing_the_date_line_arrives_the_day_before():
    query = trip({"city": "Honolulu", "nights": 2}, start="Auckland", days=4)
    travels = """east,Auckland,Honolulu,2027-05-10T10:00,2027-05-09T20:45,500,plane,0
        west,Honolulu,Auckland,2027-05-11T23:00,2027-05-13T06:15,500,plane,0"""
    result = plan(query, travels=TRAVELS + travels, stays=DATED_STAYS + "beach,Honolulu,2027-05-09,2027-05-11,300\n")
    assert ids(result) == "east beach west"
    assert result.plans[0].items[0].end.isoformat() == "2027-05-09T20:45:00-10:00"


def test_two_museums_on_one_wish_list_are_two_different_museums():
    events = """art-1,Berlin,Art,museum,2027-05-11T10:00,2027-05-11T12:00,1,9
        art-2,Berlin,ART,museum,2027-05-11T14:00,2027-05-11T16:00,2,9
        toys,Berlin,Toys,museum,2027-05-11T11:00,2027-05-11T13:00,20,5"""
    query = trip(NO_HOTEL | {"attractions": [{"type": "museum"}, {"type": "museum"}]})
    assert ids(plan(query, travels=THERE_AND_BACK, attractions=EVENTS + events)) == "out toys art-2 back"


def test_attractions_come_in_any_order_with_a_gap_between():
    events = """gig,Berlin,Gig,concert,2027-05-11T18:00,2027-05-11T20:00,1,9
        too-close,Berlin,Art,museum,2027-05-11T16:00,2027-05-11T17:31,1,9
        in-time,Berlin,Toys,museum,2027-05-11T16:00,2027-05-11T17:30,5,9"""
    query = trip(NO_HOTEL | {"attractions": [{"type": "concert"}, {"type": "museum"}]})
    assert ids(plan(query, travels=THERE_AND_BACK, attractions=EVENTS + events)) == "out in-time gig back"


def test_a_sight_can_begin_at_any_minute_of_its_opening_hours():
    travels = """out,Warsaw,Berlin,2027-05-10T06:00,2027-05-10T09:07,1,train,0
        back,Berlin,Warsaw,2027-05-10T13:07,2027-05-10T18:00,1,train,0"""
    sights = 'shut,Berlin,Art,museum,Tu-Su 10:00-18:00,1,0,9\nopen,Berlin,Toys,museum,"Mo,We 10:00-18:00",2,5,9'
    result = plan(
        trip({"city": "Berlin", "nights": 0, "attractions": [{}]}),
        travels=TRAVELS + travels,
        attractions=SIGHTS + sights,
    )
    assert ids(result) == "out open back"
    assert f"{result.plans[0].items[1].begin:%H:%M}" == "10:07"


def test_a_plane_needs_a_longer_gap_than_a_train():
    travels = """plane,Berlin,Warsaw,2027-05-10T15:59,2027-05-10T17:00,1,plane,0
        train,Berlin,Warsaw,2027-05-10T15:00,2027-05-10T21:00,9,train,0"""
    assert ids(plan(trip({"city": "Berlin", "nights": 0}), travels=TRAVELS + OUT + travels)) == "out train"


def test_the_wait_for_the_hotel_is_capped():
    travels = THERE_AND_BACK + "dawn,Warsaw,Berlin,2027-05-10T01:00,2027-05-10T07:00,5,train,0\n"
    files = {"travels": travels, "stays": STAYS + "hotel,Berlin,80,3,8\n"}
    assert ids(plan(trip(BERLIN), **files)) == "dawn hotel back"
    assert ids(plan(trip(BERLIN, gaps={"hotel_wait": 300}), **files)) == "out hotel back"


CHANGING = "changing,Warsaw,Berlin,2027-05-10T06:00,2027-05-10T13:00,5,bus,1\n"


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, "out back"),
        ({"prefer_direct": False}, "changing back"),
        ({"visits": [NO_HOTEL | {"travel": {"types": ["bus"]}}]}, "changing back"),
    ],
)
def test_a_direct_leg_that_passes_the_same_filter_is_preferred(fields, expected):
    result = plan(trip(NO_HOTEL) | fields, travels=THERE_AND_BACK + CHANGING)
    assert ids(result) == expected
    assert [warning.split(". ")[1] for warning in result.warnings] == ["prefer_direct: false would save 25.00 EUR."] * (
        not fields
    )


def test_preferring_direct_legs_is_dropped_with_a_warning_if_it_leaves_no_plan():
    result = plan(trip(NO_HOTEL, budget=40), travels=THERE_AND_BACK + CHANGING)
    assert (ids(result), result.warnings) == ("changing back", [DIRECT_DROPPED])


TRIANGLE = TRAVELS + "".join(
    f"{here[0]}{there[0]}{day},{here},{there},2027-05-{day}T13:00,2027-05-{day}T18:00,{price},train,0\n"
    for here, there, price in [
        ("Warsaw", "Berlin", 50), ("Berlin", "Prague", 50), ("Prague", "Warsaw", 50),
        ("Warsaw", "Prague", 20), ("Prague", "Berlin", 20), ("Berlin", "Warsaw", 20),
    ]
    for day in range(10, 16)
)  # fmt: skip


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, "WP10 PB11 BW12"),
        ({"order": "fixed"}, "WB10 BP11 PW12"),
        ({"start": None, "end": "Warsaw"}, "PB11 BW12"),
        ({"end": None}, "WP10 PB11"),
        ({"start": None}, "PB11"),
        ({"days": 5}, "WP10 PB11 BW14"),
        ({"optimize": {"price": 1, "nights": 1}, "days": None, "return_by": "2027-05-13"}, "WP10 PB11 BW13"),
        ({"last_travel": {"price": {"min": 30}}}, "WB10 BP11 PW12"),
    ],
)
def test_order_open_ends_and_length(fields, expected):
    visits = {"city": "Berlin", "nights": {"min": 1, "max": 3}}, {"city": "Prague", "nights": 1}
    assert ids(plan(trip(*visits, stay=False, days={"max": 3}) | fields, travels=TRIANGLE)) == expected


def test_present_pins_a_visit_to_its_date():
    visits = {"city": "Berlin", "nights": 1, "present": "2027-05-10"}, {"city": "Prague", "nights": 1}
    assert ids(plan(trip(*visits, stay=False), travels=TRIANGLE)) == "WB10 BP11 PW12"


@pytest.mark.parametrize(("budget", "hotel"), [(460, "grand"), (459.99, "park"), (259.99, "inn")])
def test_the_budget_buys_the_best_that_fits(budget, hotel):
    stays = STAYS + "inn,Berlin,50,2,6\npark,Berlin,100,3,8\ngrand,Berlin,200,5,9\n"
    query = trip(BERLIN, optimize={"stars": 1}, budget=budget)
    assert ids(plan(query, travels=THERE_AND_BACK, stays=stays)) == f"out {hotel} back"


def test_prices_are_for_the_party_and_rounded_offer_by_offer():
    stays = "id,city,price_per_night,currency\nhotel,Berlin,100.005,PLN\n"
    result = plan(trip(BERLIN, adults=3), travels=THERE_AND_BACK.replace(",30,", ",10.335,"), stays=stays)
    assert [str(item.price) for item in result.plans[0].items] == ["31.01", "100.01", "31.01"]
    original = result.plans[0].items[1].original
    assert (str(original.amount), original.currency, original.rate) == ("400.02", "PLN", 0.25)


def test_a_city_can_be_visited_twice():
    visits = [{"city": city, "nights": 1} for city in ("Berlin", "Berlin", "Prague")]
    result = plan(trip(*visits, stay=False), travels=TRIANGLE)
    assert (ids(result), result.plans[0].cities) == ("WB10 BP11 PB12 BW13", ["Berlin", "Prague", "Berlin"])


def test_wider_dates_that_bring_rule_6_back_say_what_it_costs():
    travels = TRAVELS + "\n".join(
        [
            "slow,Warsaw,Berlin,2027-05-10T08:00,2027-05-10T16:00,20,train,1",
            "late,Warsaw,Berlin,2027-05-10T20:00,2027-05-10T23:00,20,train,0",
            "home,Berlin,Warsaw,2027-05-10T20:00,2027-05-10T23:00,20,train,0",
            "next,Warsaw,Berlin,2027-05-11T08:00,2027-05-11T12:00,100,train,0",
            "back,Berlin,Warsaw,2027-05-11T20:00,2027-05-11T23:00,100,train,0",
        ]
    )
    result = plan(trip(NO_HOTEL | {"nights": 0}, depart={"min": "2027-05-10", "max": "2027-05-11"}), travels=travels)
    assert (ids(result), result.warnings[0].endswith("would save 160.00 EUR.")) == ("next back", True)


@pytest.mark.parametrize(
    ("one", "other", "are_one"),
    [
        ("St. Stephen's Cathedral", "St Stephens Cathedral", True),
        ("Notre-Dame", "NOTRE DAME", True),
        ("Łazienki Królewskie", "Lazienki Krolewskie", True),
        ("Alte Pinakothek", "Neue Pinakothek", False),
        ("がくえん", "かくえん", False),
    ],
)
def test_names_that_differ_only_in_spelling_are_one_sight(one, other, are_one):
    sights = [
        f"{id},Berlin,{name},church,09:00-18:00,1,{price},5"
        for id, name, price in (("a", one, 6), ("b", other, 7), ("c", "Dom", 10))
    ]
    result = plan(
        trip(NO_HOTEL | {"attractions": [{}, {}]}), travels=THERE_AND_BACK, attractions=SIGHTS + "\n".join(sights)
    )
    assert set(ids(result).split()) == {"out", "back", "a", "c" if are_one else "b"}


@pytest.mark.parametrize("algorithm", ["exact", "smt"])
@pytest.mark.parametrize(("second", "price"), [("Bonn", 87), ("Stuttgart", 80)])
def test_a_sight_between_neighbouring_towns_is_seen_once(second, price, algorithm):
    route = [("Warsaw", "Cologne", 30), ("Cologne", second, 10), (second, "Warsaw", 30)]
    travels = [
        f"t{at},{a},{b},2027-05-1{at}T07:00,2027-05-1{at}T10:00,{fare},train,0" for at, (a, b, fare) in enumerate(route)
    ]
    castles = [
        ("Cologne", "Augustusburg", 5),
        ("Cologne", "Bensberg", 20),
        (second, "Augustusburg", 5),
        (second, "Godesburg", 12),
    ]
    sights = [f"a{at},{city},{name},castle,09:00-18:00,2,{fee},5" for at, (city, name, fee) in enumerate(castles)]
    visits = [{"city": city, "nights": 1, "attractions": [{}]} for city in ("Cologne", second)]
    query = trip(*visits, stay=False, planner={"algorithm": algorithm})
    result = plan(query, travels=TRAVELS + "\n".join(travels), attractions=SIGHTS + "\n".join(sights))
    assert (result.status, result.plans[0].price) == ("optimal", price)


@pytest.mark.parametrize(
    ("amount", "rate", "times", "cents"),
    [
        (721.75 * 3, 19932.94, 1, 4315979834),
        (0.03, 1 / 1.2, 1, 3),
        (0.335, 1, 3, 101),
        (1.1 * 3, 0.05, 1, 17),
        (1.0049999999, 1, 1, 100),
    ],
)
def test_a_tie_is_rounded_half_up_whatever_the_noise_of_floats(amount, rate, times, cents):
    assert in_minor_units(np.array([amount]), rate, times, "EUR").tolist() == [cents]

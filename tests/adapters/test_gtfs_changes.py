"""Changes, staying seated and doubling back, from Warsaw (W) by Poznań (P) to Berlin (B)."""

import pytest

from tests.adapters.test_gtfs import FEED, feed, found, times
from tests.providers import rows
from tests.trips import result_of

RULES = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id,from_trip_id,to_trip_id\n"
STOPS = FEED["stops"] + "\nNEAR,Coach station,52.4035,16.913\nFAR,Garbary,52.416,16.938\nE,Siedlce,52.162,22.272"
STOPS += "\nK,Konin,52.231,18.252\nH,Hannover,52.377,9.742"
ROUTES = FEED["routes"] + "\nlocal,2,Local"


def network(folder, *trips, rules=(), **files):
    return feed(folder, *trips, stops=STOPS, routes=ROUTES, transfers=RULES + "\n".join(rules), **files)


def taken(path, day="2027-05-10", **fields):
    return [(key.split("@")[0], breaks) for key, breaks in rows(found(path, day, **fields).tickets, "id", "breaks")]


@pytest.mark.parametrize(
    ("rules", "second"),
    [
        ([], "in20"),
        (["P1,P2,2,120"], "in20"),
        (["P1,P2,1"], "in5"),
        (["P1,P2,3"], "in90"),
        (["P2,P1,3"], "in20"),
        (["P,P,3"], None),
        (["P,P,2,2400"], "in50"),
        (["P,P,2.0,2400.0"], "in50"),
        (["P,P2,2,3600"], "in90"),
        (["P,P,3", "P1,P2,2,2400"], "in50"),
        (["P1,P2,2,2400,rail,local"], "in50"),
        (["P1,P2,2,2400,local,rail"], "in20"),
        (["P1,P2,3", "P,P,0,,rail"], "in20"),
        (["P,P,3,,rail", "P,P,2,2400,rail,local"], "in50"),
        (["P,P,3,,rail,local", "P,P,0,,,,,in50"], "in50"),
        (["P,P,3,,,,a", "P,P,0,,rail,,,in90"], "in90"),
        (["P,P,0,,,local,a", "P,P,3,,,,a,in20"], "in50"),
        (["P,P,2,9000", "P,P,1,,rail,local,a,in5"], "in5"),
        ([",,3,,,,a,in20"], "in50"),
    ],
)
def test_the_most_specific_transfer_rule_holds(tmp_path, rules, second):
    trips = [
        "in5 local: P2 11:05, B 13:05",
        "in20 local: P2 11:20, B 13:20",
        "in50 local: P2 11:50, B 13:50",
        "in90 local: P1 12:30, B 14:30",
    ]
    assert taken(network(tmp_path, "a: W 08:00, P1 11:00", *trips, rules=rules)) == [(f"a+{second}", 1)] * bool(second)


@pytest.mark.parametrize(
    ("rules", "second"),
    [
        ([], "near"),
        (["P,NEAR,3"], None),
        (["P,FAR,2,1200"], "far20"),
        (["P1,FAR,0"], "far40"),
        (["FAR,P,2,1200"], "near"),
        (["P,FAR,2,1200,coach"], "near"),
        (["P,FAR,2,1200,coach", ",,0,,rail"], "near"),
    ],
)
def test_a_change_between_stops_that_are_close_or_linked(tmp_path, rules, second):
    trips = "far20: FAR 11:20, B 13:20", "far40: FAR 11:40, B 13:40", "near: NEAR 12:00, B 14:00"
    assert taken(network(tmp_path, "a: W 08:00, P1 11:00", *trips, rules=rules)) == [(f"a+{second}", 1)] * bool(second)


def test_a_walk_between_stops_is_named(tmp_path):
    path = network(tmp_path, "a: W 08:00, P1 11:00", "b coach: NEAR 12:00, B 15:00")
    assert rows(found(path).tickets, "name") == [("Express, change from Poznań to Coach station for Coach",)]


@pytest.mark.parametrize(
    ("block", "second", "rules", "expected"),
    [
        ("x", "rail daily x: P1 11:02, B 14:00", [], [("a+b", 0)]),
        ("x", "rail daily x: P1 11:30, B 14:00", [], [("a+b", 0)]),
        ("x", "rail daily x: P1 15:00, B 18:00", [], [("a+b", 1)]),
        ("x", "rail daily y: P1 11:02, B 14:00", [], []),
        ("x", "rail daily x: FAR 11:02, B 14:00", [], []),
        ("x", "rail sundays x: P1 11:02, B 14:00", [], []),
        ("x", "coach daily x: P1 11:30, B 14:00", [], [("a+b", 1)]),
        ("x", "rail daily x: P1 11:30, B 14:00", [",,5,,,,a,b"], [("a+b", 1)]),
        ("x", "rail daily x: P1 11:02, B 14:00", ["P1,P1,5,,,,a,b"], []),
        ("x", "rail daily x: P1 11:02, B 14:00", ["P,P,3"], [("a+b", 0)]),
        ("", "rail: P1 11:02, B 14:00", [",,4,,,,a,b"], [("a+b", 0)]),
        ("", "rail: P1 11:00, B 14:00", ["P1,P1,4,,,,a,b"], [("a+b", 0)]),
        ("", "rail: FAR 10:30, P1 11:02, B 14:00", ["P1,P1,4,,,,a,b"], [("a+b", 0)]),
    ],
)
def test_staying_seated(tmp_path, block, second, rules, expected):
    path = network(tmp_path, f"a rail daily {block}: W 08:00, P1 11:00", f"b {second}", rules=rules)
    assert taken(path) == expected


def test_a_block_goes_on_differently_by_the_day_and_its_trips_can_still_be_taken_alone(tmp_path):
    path = network(
        tmp_path,
        "a rail daily x: W 08:00, K 10:00",
        "b local daily x: K 10:01, P 11:00",
        "c local sundays x: P 11:02, B 14:00",
        calendar_dates="service_id,date,exception_type\nsundays,20270511,1\nsundays,20270516,2",
    )
    days = [f"2027-05-{day}" for day in ("09", "10", "11", "16")]
    assert [taken(path, day) for day in days] == [[("a+b+c", 0)], [], [("a+b+c", 0)], []]
    assert [taken(path, day, start="Konin", end="Poznań") for day in days] == [[("b", 0)]] * 4
    assert rows(found(path, days[0]).tickets, "name") == [("Express, continuing as Local",)]


def test_a_change_may_follow_or_lead_to_staying_seated(tmp_path):
    trips = "a rail daily x: W 08:00, K 10:00", "b rail daily x: K 10:01, P 11:00", "c: P 11:30, B 14:00"
    path = network(tmp_path, *trips, "d: B 14:02, H 16:00", rules=[",,4,,,,c,d"])
    assert taken(path, end="Hannover") == [("a+b+c+d", 1)]


def test_a_train_that_divides_and_a_link_that_overrules_the_block(tmp_path):
    trips = "a rail daily x: W 08:00, P 11:00", "b: P 11:05, B 14:00", "c: P 11:08, H 16:00"
    path = network(tmp_path, *trips, "d rail daily x: P 11:02, B 13:00", rules=[",,4,,,,a,b", ",,4,,,,a,c"])
    assert (taken(path), taken(path, end="Hannover")) == ([("a+b", 0)], [("a+c", 0)])


@pytest.mark.parametrize(("block", "rules"), [("x", []), ("", [",,4,,,,a,b", ",,4,,,,b,a"])])
def test_staying_seated_into_the_next_service_day(tmp_path, block, rules):
    trips = f"a rail sundays {block}: W 21:00, P 23:58", f"b rail daily {block}: P 00:02, B 03:00"
    assert times(found(network(tmp_path, *trips, rules=rules), "2027-05-09")) == ["a+b 09 21:00-10 03:00"]


def test_links_in_a_circle_lose_no_day(tmp_path):
    trips = "a: W 06:00, P 12:00", "b: P 12:05, B 18:00", "c: B 18:05, W 29:00"
    path = network(tmp_path, *trips, rules=[",,4,,,,a,b", ",,4,,,,b,c", ",,4,,,,c,a"])
    assert [taken(path, day) for day in ("2027-01-01", "2027-01-02", "2027-05-10", "2027-12-31")] == [[("a+b", 0)]] * 4


def test_trips_that_overlap_are_not_one_vehicle(tmp_path):
    trips = "a rail daily 0: W 08:00, P 11:00", "b rail daily 0: P 11:02, B 14:00", "c rail daily 0: E 09:00, K 12:00"
    assert taken(network(tmp_path, *trips)) == []


def test_every_round_of_a_circular_line_is_offered(tmp_path):
    trips = "a rail daily x: W 06:00, B 09:00, P 10:00, W 12:00", "b rail daily x: W 12:05, B 15:00, P 16:00, W 18:00"
    path = network(tmp_path, *trips)
    assert times(found(path)) == ["a 10 06:00-10 09:00", "b 10 12:05-10 15:00"]
    assert taken(path, start="Poznań") == [("a+b", 0)]


@pytest.mark.parametrize(
    ("trips", "expected"),
    [
        (["a: W 20:00, E 21:00", "b: E 23:00, W 24:30, B 30:00"], ["b 10 00:30-10 06:00"]),
        (["a: W 08:00, E 09:00", "b: E 10:00, W 11:00/1/0, B 17:00"], []),
        (["a: W 08:00, E 09:00", "b: E 10:00, B 17:00"], ["a+b 10 08:00-10 17:00"]),
        (["a: W 08:00, B 14:00, H 16:00", "b coach: H 17:00, B 20:00"], ["a 10 08:00-10 14:00"]),
        (["a: W 08:00, E 09:00, W 10:00, B 16:00"], ["a 10 10:00-10 16:00"]),
        (["a rail daily x: W 22:00, E 23:00", "b rail daily x: E 23:05, W 28:00, B 34:00"], ["b 10 04:00-10 10:00"]),
    ],
)
def test_no_journey_calls_at_its_origin_again_or_passes_its_destination(tmp_path, trips, expected):
    assert times(found(network(tmp_path, *trips))) == expected


@pytest.mark.parametrize(
    ("trips", "expected"),
    [
        (["a: W 08:00, P 10:00", "b coach: P 11:00, B 16:00"], ("train", "train,bus")),
        (["a: W 08:00, K 10:00", "b coach: K 11:00, B 16:00"], ("bus", "train,bus")),
        (["a: W 08:00, K 10:00", "b: K 11:00, B 16:00"], ("train", "")),
    ],
)
def test_a_journey_has_the_type_of_its_longest_part(tmp_path, trips, expected):
    assert rows(found(network(tmp_path, *trips)).tickets, "type", "modes") == [expected]


def test_a_quicker_journey_with_a_coach_does_not_hide_the_trains(tmp_path):
    path = network(tmp_path, "a: W 08:00, P 11:00", "b coach: P 11:30, B 14:00", "c: P 12:00, B 15:00")
    plan = result_of(found(path, travel={"types": ["train"]}, optimize="fastest")).plans[0]
    assert plan.items[0].offer_id.startswith("a+c@")

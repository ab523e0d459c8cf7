"""What real feeds have: odd times, kinds of transport, calendars, and stations."""

from datetime import datetime
from zoneinfo import TZPATH

import pytest

from tests.adapters.test_gtfs import CALLS, FEED, feed, found, times
from tests.providers import rows
from tests.trips import result_of

DIRECT = "a: W 08:00, B 14:00"


@pytest.mark.parametrize(
    ("kind", "codes"),
    [
        ("train", (2, 100, 117, 300)),
        ("bus", (3, 200, 209, 700, 717, 800)),
        ("ship", (4, 1000, 1014, 1021, 1200)),
        ("plane", (1100, 1102)),
    ],
)
def test_route_types(tmp_path, kind, codes):
    routes = "route_id,route_type\nmetro,401\n" + "\n".join(f"{code},{code}" for code in codes)
    trips = [f"t{code} {code}: W {hour}:00, B 20:00" for hour, code in enumerate([*codes, "metro"], 8)]
    bundle = found(feed(tmp_path, *trips, routes=routes))
    assert (rows(bundle.tickets, "type"), bundle.warnings) == ([(kind,)] * len(codes), [])


@pytest.mark.parametrize(
    ("calls", "expected", "assumed"),
    [
        ("W 22:35, P 23:50, B 00:55", "22:35-11 00:55", ""),
        ("W 22:35, P 00:10, B 25:00", "22:35-11 01:00", ""),
        ("W 18:00, B 09:00", "18:00-11 09:00", ""),
        ("W 22:00, P 06:00, WZ 23:00, B 02:00", "22:00-12 02:00", ""),
        ("W 08:00, P 14:01, B 14:00", "08:00-10 14:01", "timetable"),
    ],
)
def test_times_that_fall_back(tmp_path, calls, expected, assumed):
    bundle = found(feed(tmp_path, f"a: {calls}"))
    assert (times(bundle), rows(bundle.tickets, "assumed")) == ([f"a 10 {expected}"], [(assumed,)])


@pytest.mark.parametrize(
    ("middle", "expected"),
    [(",,P,2,,,,", "11:13"), (",,P,2,,,,100", "09:00"), ("10:30:00,10:30:00,P,2,,,0,", "10:30")],
)
def test_an_untimed_stop_is_interpolated_and_marked(tmp_path, middle, expected):
    calls = f"{CALLS.strip()},timepoint,shape_dist_traveled\na,8:00:00,,W,1,,,1,0\na,{middle}\na,14:00:00,,B,3,,,1,600"
    path = feed(tmp_path, DIRECT, stop_times=calls)
    bundle = found(path, start="Poznań")
    assert (times(bundle), rows(bundle.tickets, "assumed")) == ([f"a 10 {expected}-10 14:00"], [("timetable",)])
    assert rows(found(path).tickets, "assumed") == [("",)]


def test_frequencies_may_end_after_midnight(tmp_path):
    path = feed(tmp_path, DIRECT, frequencies="trip_id,start_time,end_time,headway_secs\na,23:00:00,01:00:00,3600")
    assert times(found(path)) == ["a 10 00:00-10 06:00", "a 10 23:00-11 05:00"]


def test_each_agency_keeps_its_own_zone(tmp_path):
    files = {
        "agency": "agency_id,agency_timezone\nuk,Europe/London\npl,Europe/Warsaw",
        "routes": "route_id,route_type,agency_id\nrail,2,pl\nuk,2,uk",
    }
    bundle = found(feed(tmp_path, DIRECT, "b uk: B 14:00, L 20:00", **files), end="London")
    assert (times(bundle), "different time zones" in bundle.warnings[0]) == (["a+b 10 08:00-10 20:00"], True)


def test_zone_rules_are_those_of_the_tzdata_package(tmp_path):
    """Rules from before 2026 put Vancouver's clocks back in winter."""
    stops = "stop_id,stop_lat,stop_lon\nV,49.274,-123.098\nS,47.598,-122.330"
    path = feed(tmp_path, "a: V 08:00, S 12:00", stops=stops, agency="agency_timezone\nAmerica/Vancouver")
    leaves = datetime.fromisoformat("2027-01-15T08:00-07:00").timestamp()
    assert (rows(found(path, "2027-01-15", "Seattle", "Vancouver, CA").tickets, "begin"), TZPATH) == ([(leaves,)], ())


@pytest.mark.parametrize(
    ("trips", "reason", "words"),
    [
        (["a rail past: W 08:00, B 14:00", "t tram: W 08:00, WZ 08:20"], "providers_failed", "to 2026-12-12"),
        (["a coach past: W 08:00, B 14:00", "t coach: W 08:00, WZ 08:20"], "providers_failed", "to 2026-12-12"),
        (["a rail past: W 08:00, B 14:00", "c coach: W 08:00, P 12:00"], "providers_failed", "by train"),
        (["a rail past: W 08:00, B 14:00", "b: P 08:00, L 22:00"], "providers_failed", "at Warsaw"),
        (["a rail future: W 08:00, B 14:00", "t tram: W 08:00, WZ 08:20"], "providers_failed", "only 2027-12-12 to"),
        (["a ferry summer: W 08:00, B 14:00", "b: W 08:00, P 11:00"], "infeasible", "at Berlin run only from 2027-07"),
    ],
)
def test_a_feed_that_has_ended_or_not_begun_proves_nothing(tmp_path, trips, reason, words):
    spans = {"past": "20260101,20261212", "future": "20271212,20281209", "summer": "20270701,20270831"}
    calendar = FEED["calendar"] + "".join(f"\n{key},1,1,1,1,1,1,1,{span}" for key, span in spans.items())
    result = result_of(found(feed(tmp_path, *trips, calendar=calendar)))
    assert (result.reason, words in result.warnings[0]) == (reason, True)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"feed_info": "feed_start_date,feed_end_date\n20270101,20270331"}, "only 2027-01-01 to 2027-03-31"),
        ({"feed_info": "feed_start_date;feed_end_date\n20270101;20270331"}, "feed_info.txt cannot be read"),
        ({"fare_leg_rules": "fare_product_id\nsingle"}, "Fares v2"),
        ({"routes": FEED["routes"] + "\ntaxi,1501,Taxi"}, "route_type 1501"),
        ({"routes": FEED["routes"] + "\nrail,3,Again"}, "1 row of the feed could not be read"),
        ({"routes": FEED["routes"] + "\nx,2,One, two"}, "routes.txt has rows with more cells"),
        (
            {
                "stop_times": f"{CALLS.strip()},start_pickup_drop_off_window\n"
                "a,8:00:00,,W,1\na,14:00:00,,B,2\na,,,,3,2,2,14:00:00"
            },
            "on-demand stops of 1 trip",
        ),
    ],
)
def test_what_is_doubtful_or_not_used_is_said(tmp_path, files, words):
    bundle = found(feed(tmp_path, DIRECT, **files))
    assert (len(bundle.tickets), [words in warning for warning in bundle.warnings]) == (1, [True])


@pytest.mark.parametrize("point", [",", "NaN,13.369", "0,0", "525.25,13.369", "north,east"])
def test_a_stop_without_coordinates_is_pointed_out(tmp_path, point):
    result = result_of(found(feed(tmp_path, DIRECT, stops=FEED["stops"].replace("52.525,13.369", point))))
    assert (result.reason, 'no coordinates for 1 stop, such as "Berlin Hbf"' in result.warnings[1]) == (
        "providers_failed",
        True,
    )


def test_a_station_and_its_platforms_lend_each_other_coordinates(tmp_path):
    for name in ("Poznań", "Platform 1"):
        stops = FEED["stops"].replace(f"{name},52.402,16.912", f"{name},,")
        bundle = found(feed(tmp_path, "a: W 08:00, P1 11:00", stops=stops), end="Poznań")
        assert (len(bundle.tickets), bundle.warnings) == (1, [])


def stations(folder, start, end, stops, *trips):
    path = feed(folder, *trips, stops="stop_id,stop_lat,stop_lon\n" + stops.replace(" ", "\n"))
    there, back = found(path, start=start, end=end), found(path, start=end, end=start)
    return rows(there.tickets, "from_station") + rows(back.tickets, "to_station"), there.warnings


@pytest.mark.parametrize("busy", ["Cibeles", "Alcala", "Toledo"])
def test_busier_buses_do_not_push_out_the_terminal(tmp_path, busy):
    stops = "Sol,40.417,-3.704 Cibeles,40.419,-3.693 Alcala,40.48,-3.36 Toledo,39.86,-4.02 North,40.472,-3.683"
    buses = [f"b{hour} coach: Sol {hour}:00, {busy} {hour}:50" for hour in range(6, 22)]
    trips = "a coach: North 09:00, Burgos 12:00", "z coach: Burgos 09:00, North 12:00", *buses
    assert stations(tmp_path, "Madrid", "Burgos, ES", f"{stops} Burgos,42.338,-3.703", *trips) == ([("North",)] * 2, [])


def test_a_large_citys_terminus_counts_however_busy_its_suburban_trains(tmp_path):
    stops = "CSMT,18.940,72.835 Kurla,19.065,72.879 Karjat,18.91,73.32 Pune,18.529,73.874"
    local = [f"l{hour}: Kurla {hour}:00, Karjat {hour}:50" for hour in range(6, 22)]
    assert stations(
        tmp_path, "Mumbai", "Pune", stops, "a: CSMT 7:00, Pune 10:00", "z: Pune 7:00, CSMT 10:00", *local
    ) == (
        [("CSMT",)] * 2,
        ['rail: the stop "CSMT" is 16 km from the centre of Mumbai.'],
    )


def test_the_station_of_a_larger_neighbour_is_not_the_towns_own(tmp_path):
    stops = "Fuerth,49.470,10.990 Nuernberg,49.446,11.082 Berlin,52.525,13.369"
    trips = "s: Fuerth 08:00, Nuernberg 08:10", "a: Nuernberg 08:30, Berlin 12:00"
    assert stations(tmp_path, "Fürth", "Berlin", stops, *trips) == ([("Fuerth",)], [])


@pytest.mark.parametrize(
    ("calls", "expected", "warns"),
    [
        ("W 08:00, P 00:00, B 14:00", "a 10 08:00-10 14:00", False),
        ("W 21:00, P 00:00, B 03:00", "a 10 21:00-11 03:00", False),
        ("W 08:00, WZ 18:10, P 11:00, B 14:00", "a 10 08:00-11 14:00", True),
    ],
)
def test_a_placeholder_or_a_slip_does_not_silently_add_a_day(tmp_path, calls, expected, warns):
    bundle = found(feed(tmp_path, f"a: {calls}"))
    assert (times(bundle), "run backwards" in str(result_of(bundle).warnings)) == ([expected], warns)


def test_calls_with_one_sequence_number_go_by_their_times(tmp_path):
    calls = CALLS + "a,14:00:00,14:00:00,B,1\na,08:00:00,08:00:00,W,1"
    assert times(found(feed(tmp_path, "a: W 08:00, B 14:00", stop_times=calls))) == ["a 10 08:00-10 14:00"]


def test_a_direct_service_that_has_ended_is_named_although_others_go_on(tmp_path):
    calendar = FEED["calendar"] + "\nold,1,1,1,1,1,1,1,20270101,20270301"
    trips = "a rail old: W 08:00, B 14:00", "b: W 08:00, P 11:00", "c: B 08:00, L 18:00"
    result = result_of(found(feed(tmp_path, *trips, calendar=calendar)))
    assert "between Berlin and Warsaw run only from 2027-01-01 to 2027-03-01" in result.warnings[0]

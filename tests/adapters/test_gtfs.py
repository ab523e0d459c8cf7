import asyncio
import zipfile

import numpy as np
import pytest

from adapters.providers.gtfs import provider
from adapters.providers.gtfs.provider import GtfsSettings
from adapters.providers.gtfs.source import fingerprint
from schemas.booking import Booking
from schemas.clock import local
from schemas.errors import BadInputError
from tests.providers import rows
from tests.trips import collect, result_of, trip

CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
FEED = {
    "agency": "agency_name,agency_timezone\nExample Rail,Europe/Warsaw",
    "stops": "stop_id,stop_name,stop_lat,stop_lon,zone_id,parent_station,stop_timezone\n"
    "W,Warszawa Centralna,52.229,21.003,east,,\nWZ,Ursus,52.196,20.884,east,,\nP,Poznań,52.402,16.912,mid,,\n"
    "P1,Platform 1,52.402,16.912,,P,\nP2,Platform 2,52.402,16.912,,P,\nB,Berlin Hbf,52.525,13.369,west,,\nL,St Pancras,51.531,-0.126,,,Europe/London",
    "routes": "route_id,route_type,route_long_name\nrail,102,Express\ncoach,200,Coach\nferry,4,Ferry\ntram,0,Tram",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "daily,1,1,1,1,1,1,1,20270101,20271231\nsundays,0,0,0,0,0,0,1,20270101,20271231",
}


def feed(folder, *trips, **files):
    """A trip is "id route service block: stop time[/pickup/drop-off], …"."""
    listed, calls = ["trip_id,route_id,service_id,block_id"], []
    for head, stops in (text.split(": ") for text in trips):
        listed.append(",".join([*head.split(), *["rail", "daily"][len(head.split()) - 1 :]]))
        for sequence, (stop, rest) in enumerate(call.split() for call in stops.split(", ")):
            clock, *rules = rest.split("/")
            clock = "" if clock == "-" else f"{clock}:00"
            calls.append(",".join([head.split()[0], clock, clock, stop, str(sequence), *rules]))
    with zipfile.ZipFile(folder / "feed.zip", "w") as archive:
        archive.writestr("__MACOSX/._stop_times.txt", b"\0junk")
        for name, text in (
            FEED | {"trips": "\n".join(listed), "stop_times": CALLS + "\r\n".join(reversed(calls))} | files
        ).items():
            if text is not None:
                archive.writestr(f"nested/{name}.txt", "\ufeff" + text)
    return folder / "feed.zip"


def found(path, day="2027-05-10", end="Berlin", start="Warsaw", **fields):
    return collect(
        trip(start=start, end=end, depart=day, **fields),
        GtfsSettings(kind="gtfs", name="rail", path=path).build(),
        own_files=True,
    )


def times(bundle):
    places = bundle.trip.places
    return [
        f"{key.split('@')[0]} {local(begin, places[0].zone):%d %H:%M}-{local(end, places[1].zone):%d %H:%M}"
        for begin, end, key in rows(bundle.tickets, "begin", "end", "id")
    ]


def test_times_are_in_the_agencys_zone_and_may_pass_midnight_for_days(tmp_path):
    path = feed(tmp_path, "night: W 22:00, L 37:00", "slow rail sundays: B 10:00, W 33:00, L 86:00")
    assert times(found(path, end="London")) == ["slow 10 09:00-12 13:00", "night 10 22:00-11 12:00"]


def test_a_day_on_which_the_clocks_change_counts_from_noon(tmp_path):
    assert times(found(feed(tmp_path, "t: W 8:00, B 14:00"), "2027-03-28")) == ["t 28 08:00-28 14:00"]


def test_calendars_add_and_remove_days_and_may_be_dates_alone(tmp_path):
    dates = "service_id,date,exception_type\ndaily,20270510,2\nsundays,20270510,1"
    trips = "a: W 08:00, B 14:00", "b rail sundays: W 09:00, B 15:00"
    assert [
        times(found(feed(tmp_path, *trips, calendar_dates=dates), day)) for day in ("2027-05-10", "2027-05-11")
    ] == [["b 10 09:00-10 15:00"], ["a 11 08:00-11 14:00"]]
    assert times(found(feed(tmp_path, *trips, calendar_dates=dates, calendar=None))) == ["b 10 09:00-10 15:00"]


def test_a_date_that_the_feed_does_not_cover_is_told_from_one_without_service(tmp_path):
    path = feed(tmp_path, "b rail sundays: W 09:00, B 15:00")
    assert result_of(found(path)).reason == "infeasible"
    result = result_of(found(path, "2028-05-07"))
    assert (result.reason, "only 2027-01-01 to 2027-12-31" in result.warnings[0]) == ("providers_failed", True)


def test_boarding_rules_and_missing_times(tmp_path):
    path = feed(
        tmp_path,
        "a: W 08:00/1/0, B 14:00",
        "b: W 09:00, B 15:00/0/1",
        "c: W 10:00/3/0, P -, B 16:00",
        "d: W -, B 17:00",
        "e tram: W 11:00, B 18:00",
    )
    bundle = found(path)
    assert (times(bundle), rows(bundle.tickets, "assumed"), bundle.warnings) == (
        ["c 10 10:00-10 16:00"],
        [("request_stop",)],
        ["rail: 1 row of the feed could not be read."],
    )


def test_frequencies_repeat_a_trip(tmp_path):
    path = feed(
        tmp_path,
        "f ferry: W 00:00, B 05:00",
        frequencies="trip_id,start_time,end_time,headway_secs\nf,08:00:00,10:00:00,3600",
    )
    bundle = found(path)
    assert (times(bundle), rows(bundle.tickets, "type", "assumed")) == (
        ["f 10 08:00-10 13:00", "f 10 09:00-10 14:00"],
        [("ship", "timetable")] * 2,
    )


def test_one_change_between_platforms_with_time_for_it(tmp_path):
    trips = [
        "a: W 08:00, P1 11:00",
        "tight: P2 11:05, B 13:00",
        "b: P2 11:20, B 14:00",
        "later: P2 13:00, B 16:00",
        "c coach: P 11:30, B 13:30",
        "on: B 15:00, L 20:00",
    ]
    bundle = found(feed(tmp_path, *trips))
    assert rows(bundle.tickets, "name", "type", "breaks") == [
        ("Express, change at Poznań to Coach", "train", 1),
        ("Express, change at Poznań to Express", "train", 1),
    ]
    assert times(bundle) == ["a+c 10 08:00-10 13:30", "a+b 10 08:00-10 14:00"]
    assert times(found(feed(tmp_path, *trips), end="London")) == []
    slow = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nP1,P,2,3600"
    assert times(found(feed(tmp_path, *trips, transfers=slow))) == ["a+later 10 08:00-10 16:00"]


def test_each_part_of_a_journey_is_told_for_booking(tmp_path):
    routes = "route_id,route_type,route_short_name,route_long_name\nrail,102,IC 41,Express\ncoach,200,,Coach"
    path = feed(tmp_path, "a: W 08:00, P1 11:00", "c coach: P 11:30, B 13:30", routes=routes)
    booking = Booking.model_validate_json(found(path).tickets.booking.at(0))
    assert booking.ids == {"trip_id_1": "a", "trip_id_2": "c"}
    assert [(one.type, one.carrier, one.number, one.destination, f"{one.end:%H:%M%z}") for one in booking.parts] == [
        ("train", "Example Rail", "IC 41", "Poznań", "09:00+0000"),
        ("bus", "Example Rail", None, "Berlin Hbf", "11:30+0000"),
    ]


def test_a_stop_on_the_outskirts_does_not_win_as_the_shorter_leg(tmp_path):
    path = feed(tmp_path, "a: W 08:00, WZ 08:20, B 14:00", "b: WZ 07:00, B 11:00", "back: B 08:00, WZ 13:40, W 14:00")
    assert times(found(path)) == ["a 10 08:00-10 14:00"]
    assert times(found(path, start="Berlin", end="Warsaw")) == ["back 10 08:00-10 14:00"]


def test_fares_go_by_zone_and_a_missing_one_is_estimated(tmp_path):
    fares = {
        "fare_attributes": "fare_id,price,currency_type\nfirst,90,PLN\nsecond,60,PLN\nshort,20,PLN",
        "fare_rules": "fare_id,route_id,origin_id,destination_id\nfirst,rail,east,west\nsecond,rail,east,west\nshort,,east,mid",
    }
    path = feed(
        tmp_path, "a: W 08:00, P1 11:00, B 14:00", "c coach: W 09:00, B 18:00", "back: B 08:00, W 14:00", **fares
    )
    assert rows(found(path, adults=2).tickets, "type", "currency", "price_status") == [
        ("bus", "EUR", "estimated"),
        ("train", "PLN", "quoted"),
    ]
    assert rows(found(path, end="Poznań", adults=2).tickets, "amount") == [(40,)]
    assert rows(found(path, start="Berlin", end="Warsaw").tickets, "amount", "price_status") == [(60, "estimated")]


def test_a_feed_is_indexed_once_and_again_when_it_changes_or_the_cache_is_damaged(tmp_path, monkeypatch):
    indexed, index = [], provider.index_feed
    monkeypatch.setattr(provider, "index_feed", lambda path: indexed.append(path) or index(path))
    path = feed(tmp_path, "a: W 08:00, B 14:00")
    assert (times(found(path)), len(indexed)) == (times(found(path)), 1)
    next((tmp_path / "cache").rglob("*.npz")).write_bytes(b"PK\3\4 cut")
    assert (len(found(path).tickets), len(indexed)) == (1, 2)
    assert times(found(feed(tmp_path, "b: W 09:00, B 14:00"))) == ["b 10 09:00-10 14:00"]


def test_an_index_in_an_earlier_format_is_made_again(tmp_path):
    path = feed(tmp_path, "a: W 08:00, B 14:00")
    found(path)
    (file,) = (tmp_path / "cache").rglob("gtfs-*.npz")
    with np.load(file) as stored:
        columns = dict(stored)
    np.savez(file, **columns | {"mark": f"1 {fingerprint(path)}", "departs": columns["departs"] + 3600})
    assert times(found(path)) == ["a 10 08:00-10 14:00"]


def test_a_bad_row_is_counted(tmp_path):
    bundle = found(feed(tmp_path, "a: W 08:00, nowhere 09:00, P1 9h, B 14:00"))
    assert (len(bundle.tickets), bundle.warnings) == (1, ["rail: 2 rows of the feed could not be read."])


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"stop_times": None}, "has no stop_times.txt"),
        ({"stops": "stop_id;stop_lat"}, "stops.txt has no column stop_id"),
        ({"agency": "agency_timezone\nMars"}, "not a time zone"),
        ({"agency": "agency_timezone\nEurope/Warsaw\nMars"}, "not a time zone"),
        ({"transfers": "from_stop_id;to_stop_id;transfer_type\nP;P;3"}, "transfers.txt has no column transfer_type"),
    ],
)
def test_a_broken_feed_is_explained(tmp_path, files, words):
    with pytest.raises(BadInputError, match=words):
        asyncio.run(
            GtfsSettings(kind="gtfs", name="rail", path=feed(tmp_path, "a: W 08:00, B 14:00", **files)).build().check()
        )


def test_of_two_routes_at_the_same_times_the_cheaper_is_not_lost(tmp_path):
    files = {
        "routes": "route_id,route_type\ndear,3\ncheap,3",
        "fare_attributes": "fare_id,price,currency_type\nd,90,EUR\nc,9,EUR",
        "fare_rules": "fare_id,route_id\nd,dear\nc,cheap",
    }
    path = feed(
        tmp_path,
        "a dear: W 10:00, B 14:00",
        "b cheap: W 10:00, B 14:00",
        "c cheap: W 10:00, P 11:00",
        "d cheap: P 12:00, B 13:00",
        **files,
    )
    assert rows(found(path).tickets, "amount") == [(9,), (18,), (90,)]


def test_a_coach_in_the_small_hours_is_searched_where_only_that_fits_the_dates(tmp_path):
    provider = GtfsSettings(
        kind="gtfs", name="rail", path=feed(tmp_path, "a: W 00:30, B 03:30", "b: B 10:00, W 14:00")
    ).build()
    assert (
        result_of(collect(trip({"city": "Berlin", "nights": 2}, stay=False, return_by="2027-05-11"), provider)).outcome
        == "plan"
    )


def test_a_folder_is_a_feed_too_and_names_in_a_code_page_are_pointed_out(tmp_path):
    with zipfile.ZipFile(feed(tmp_path, "a: W 08:00, P 11:00")) as archive:
        archive.extractall(tmp_path / "folder")
    (tmp_path / "folder" / "nested" / "stops.txt").write_bytes(FEED["stops"].encode("cp1250"))
    bundle = found(tmp_path / "folder", end="Poznań")
    assert (len(bundle.tickets), "not in UTF-8" in bundle.warnings[0]) == (1, True)

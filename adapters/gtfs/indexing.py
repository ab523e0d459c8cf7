"""Reads a feed into columns."""

from collections import defaultdict
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

import numpy as np

from adapters.gtfs.fares import read_fares
from adapters.gtfs.feed import NO, ON_REQUEST, TYPES, YES, Feed
from adapters.gtfs.source import Source
from schemas.arrays import Ints, spread
from schemas.clock import DAY, day_of
from schemas.errors import BadInputError
from schemas.text import quoted

_ROUTE_TYPES = {"train": (2, *range(100, 118)), "bus": (3, *range(200, 210), *range(700, 717)), "ship": (4, 1000, 1200)}
_BOARDING = {"": YES, "0": YES, "1": NO, "2": ON_REQUEST, "3": ON_REQUEST}
_WEEK = "monday tuesday wednesday thursday friday saturday sunday"
_NEVER = 1000 * DAY
_LOCAL_TRANSPORT = -1


@cache
def _seconds(text: str) -> int:
    hours, minutes, seconds = map(int, [*text.split(":"), "0"][:3])
    if not (0 <= hours < 24 * 30 and 0 <= minutes < 60 and 0 <= seconds < 60):
        raise ValueError(text)
    return hours * 3600 + minutes * 60 + seconds


def _day(text: str) -> int:
    return day_of(date.fromisoformat(text))


def index_feed(path: Path) -> Feed:
    source = Source(path)
    for needed in (
        ["agency.txt"],
        ["stops.txt"],
        ["routes.txt"],
        ["trips.txt"],
        ["calendar.txt", "calendar_dates.txt"],
    ):
        if not any(map(source.has, needed)):
            raise BadInputError(f"{path} has no {' or '.join(needed)}, which every GTFS feed needs.")
    agencies = list(
        source.rows(
            "agency.txt", lambda *row: row, "agency_timezone", "agency_id agency_name agency_fare_url agency_url"
        )
    )
    zone = agencies[0][0] if agencies else ""
    if zone not in available_timezones():
        raise BadInputError(
            f"{path}: in agency.txt, {quoted(zone)} is not a time zone. Use a name such as Europe/Warsaw."
        )
    stops, places = _stops(source)
    services, calendar = _calendar(source)
    trips, about = _trips(source, services, agencies)
    calls = _calls(source, trips, stops)
    if not len(calls):
        raise BadInputError(f"{path} has no usable trip by train, coach or ferry. Check route_type and stop_times.txt.")
    row, rough, calls = _with_frequencies(source, trips, len(about), calls)
    words = {
        "zone": zone,
        "stops": places.pop("names"),
        "zones": places.pop("zones"),
        "trips": [entry[2:] for entry in about],
    }
    words |= {
        "fares": read_fares(source),
        "agencies": sorted({agency[2] for agency in agencies} - {"", "null"}),
        "skipped": source.skipped,
    }
    kind, service = np.array([entry[:2] for entry in about]).T
    columns = dict(
        zip(
            ("trip", "stop", "arrives", "departs", "boards", "alights"), map(np.ascontiguousarray, calls.T), strict=True
        )
    )
    return Feed(
        words,
        **places,
        **calendar,
        **columns,
        trip_type=kind[row],
        trip_service=service[row],
        trip_row=row,
        trip_is_rough=rough,
    )


def _stops(source: Source) -> tuple[dict[str, int], dict[str, Any]]:
    def stop(key: str, lat: str, lon: str, name: str, parent: str, zone: str) -> tuple[Any, ...]:
        return key, float(lat or "nan"), float(lon or "nan"), name or key, parent, zone

    rows = list(source.rows("stops.txt", stop, "stop_id stop_lat stop_lon", "stop_name parent_station zone_id"))
    number = {row[0]: index for index, row in enumerate(rows)}
    station_of = np.array(
        [number.get(row[4], index) if row[4] else index for index, row in enumerate(rows)], dtype=np.int64
    )
    change = np.zeros(len(rows), dtype=np.int64)

    def transfer(here: str, there: str, kind: str, seconds: str, *only_for: str) -> None:
        if here and there and not any(only_for) and (station := station_of[number[here]]) == station_of[number[there]]:
            change[station] = max(
                change[station],
                _NEVER if kind == "3" and number[here] == number[there] == station else int(seconds or 0),
            )

    list(
        source.rows(
            "transfers.txt",
            transfer,
            "",
            "from_stop_id to_stop_id transfer_type min_transfer_time from_trip_id from_route_id",
        )
    )
    lat, lon = np.array([row[1:3] for row in rows]).reshape(-1, 2).T
    zones = [row[5] or rows[station][5] for row, station in zip(rows, station_of.tolist(), strict=True)]
    return number, {
        "lat": lat,
        "lon": lon,
        "station_of": station_of,
        "change_seconds": change,
        "names": [row[3] for row in rows],
        "zones": zones,
    }


def _calendar(source: Source) -> tuple[dict[str, int], dict[str, Any]]:
    number: dict[str, int] = {}

    def regular(key: str, first: str, last: str, *days: str) -> tuple[int, ...]:
        weekdays = sum(1 << at for at, runs in enumerate(days) if runs == "1")
        return number.setdefault(key, len(number)), weekdays, _day(first), _day(last)

    def exception(key: str, day: str, kind: str) -> tuple[int, ...]:
        return _day(day), number.setdefault(key, len(number)), {"1": 1, "2": 0}[kind]

    rows = np.array(
        list(source.rows("calendar.txt", regular, f"service_id start_date end_date {_WEEK}")), dtype=np.int64
    ).reshape(-1, 4)
    exceptions = np.array(
        list(source.rows("calendar_dates.txt", exception, "service_id date exception_type")), dtype=np.int64
    ).reshape(-1, 3)
    columns = np.zeros((3, len(number)), dtype=np.int64)
    columns[:, rows[:, 0]] = rows[:, 1:].T
    return number, {"weekdays": columns[0], "first_day": columns[1], "last_day": columns[2], "exceptions": exceptions}


def _trips(
    source: Source, services: dict[str, int], agencies: list[tuple[str, ...]]
) -> tuple[dict[str, int], list[tuple[Any, ...]]]:
    """For each: its type, service, id, name, route, agency and link."""
    kinds = {code: TYPES.index(name) for name, codes in _ROUTE_TYPES.items() for code in codes}
    links = {agency[1]: agency[3] or agency[4] for agency in agencies}

    def route(key: str, code: str, agency: str, short: str, long: str, url: str) -> tuple[str, tuple[Any, ...]]:
        return key, (kinds.get(int(code)), long or short, agency, url or links.get(agency, next(iter(links.values()))))

    routes = dict(
        source.rows("routes.txt", route, "route_id route_type", "agency_id route_short_name route_long_name route_url")
    )
    number, about = dict[str, int](), list[tuple[Any, ...]]()

    def trip(key: str, route_id: str, service: str, short: str) -> None:
        kind, name, agency, url = routes[route_id]
        number[key] = _LOCAL_TRANSPORT
        if kind is not None:
            about.append((kind, services[service], key, f"{name} {short}".strip(), route_id, agency, url))
            number[key] = len(about) - 1

    list(source.rows("trips.txt", trip, "trip_id route_id service_id", "trip_short_name"))
    return number, about


def _calls(source: Source, trips: dict[str, int], stops: dict[str, int]) -> Ints:
    """A call without any time is left out, as nobody can plan by it."""

    def call(
        trip: str, stop: str, sequence: str, arrives: str, departs: str, pickup: str, drop_off: str
    ) -> tuple[int, ...]:
        if not arrives and not departs:
            return (_LOCAL_TRANSPORT,) * 7
        times = _seconds(arrives or departs), _seconds(departs or arrives)
        return trips[trip], stops[stop], *times, _BOARDING[pickup], _BOARDING[drop_off], int(sequence) % 2**62

    rows = source.rows(
        "stop_times.txt", call, "trip_id stop_id stop_sequence", "arrival_time departure_time pickup_type drop_off_type"
    )
    calls: Any = np.fromiter((row for row in rows if row[0] != _LOCAL_TRANSPORT), dtype=np.dtype((np.int64, 7)))
    return np.asarray(calls[np.lexsort((calls[:, 6], calls[:, 0])), :6])


def _with_frequencies(source: Source, trips: dict[str, int], count: int, calls: Ints) -> tuple[Ints, Any, Ints]:
    """A trip for each repetition, in place of the pattern."""
    starts = np.searchsorted(calls[:, 0], np.arange(count + 1))
    repeats = defaultdict[int, list[tuple[int, bool]]](list)

    def frequency(trip: str, first: str, last: str, headway: str, exact: str) -> None:
        repeats[trips[trip]] += [
            (start, exact != "1") for start in range(_seconds(first), _seconds(last), max(60, int(headway)))
        ]

    list(source.rows("frequencies.txt", frequency, "trip_id start_time end_time headway_secs", "exact_times"))
    runs = [
        (row, *run)
        for row in np.flatnonzero(np.diff(starts)).tolist()
        for run in repeats.get(row) or [(calls[starts[row], 3], False)]
    ]
    row, start, rough = np.array(runs, dtype=np.int64).T
    trip, call = spread(starts[row], np.diff(starts)[row])
    repeated = calls[call]
    repeated[:, 2:4] += (start - calls[starts[row], 3])[trip, None]
    repeated[:, 0] = trip
    return row, rough == 1, repeated

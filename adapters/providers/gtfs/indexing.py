"""Reads a feed into columns."""

from pathlib import Path
from typing import NamedTuple
from zoneinfo import available_timezones

import numpy as np

from adapters.providers.gtfs.calendars import Calendars, stated_days
from adapters.providers.gtfs.fares import read_fares
from adapters.providers.gtfs.feed import TYPES, Feed, Trip
from adapters.providers.gtfs.source import Source
from adapters.providers.gtfs.stop_times import CALL, UNUSED, read_calls, trip_starts, with_frequencies
from adapters.providers.gtfs.stops import read_stops
from adapters.providers.gtfs.through_trips import Vehicle, joined
from adapters.providers.gtfs.transfers import read_rules, walks
from schemas.errors import BadInputError
from schemas.text import counted, listed, quoted

_NEEDED = (["agency.txt"], ["stops.txt"], ["routes.txt"], ["trips.txt"], ["calendar.txt", "calendar_dates.txt"])
# An extended route type goes by its hundred.
_ROUTE_TYPES = {2: "train", 100: "train", 300: "train", 4: "ship", 1000: "ship", 1200: "ship", 1100: "plane"}
_ROUTE_TYPES |= dict.fromkeys((3, 11, 200, 700, 800), "bus")
_LOCAL_TRANSPORT = (0, 1, 5, 6, 7, 12, 400, 500, 600, 900, 1300, 1400)


class _Agency(NamedTuple):
    zone: str
    id: str
    name: str
    fare_url: str
    url: str


class _Route(NamedTuple):
    code: int
    name: str
    agency: _Agency
    url: str
    number: str

    @property
    def family(self) -> int:
        return self.code if self.code < 100 else self.code // 100 * 100


def index_feed(path: Path) -> Feed:
    source = Source(path)
    for needed in _NEEDED:
        if not any(map(source.has, needed)):
            raise BadInputError(f"{path} has no {' or '.join(needed)}, which every GTFS feed needs.")
    agencies, stops, calendars = _agencies(source), read_stops(source), Calendars(source)
    zones = list(dict.fromkeys(agency.zone for agency in agencies))
    if len(zones) > 1:
        source.warn(
            f"the feed's agencies are in different time zones ({listed(zones)}), which GTFS does not allow. "
            "Each trip is read in the zone of its agency."
        )
    routes = _routes(source, agencies)
    rows, trips, vehicles = _trips(source, routes, calendars, zones)
    calls = read_calls(source, rows, stops)
    if not len(calls):
        raise BadInputError(f"{path} has no usable trip by train, coach or ferry. Check route_type and stop_times.txt.")
    route_number = {key: number for number, key in enumerate(routes)}
    rules = read_rules(source, stops, route_number, rows, calls)
    calls, services = joined(with_frequencies(source, rows, calls), vehicles, rules, stops, calendars)
    words = {
        "time_zones": zones,
        "stops": stops.names,
        "fare_zones": stops.fare_zones,
        "trips": list(map(list, trips)),
        "fares": read_fares(source),
        "agencies": sorted({agency.name for agency in agencies} - {"", "null"}),
        "stated_days": stated_days(source),
    }
    unread = [f"{counted(source.skipped, 'row')} of the feed could not be read."] * bool(source.skipped)
    kind, zone = np.array([vehicle[:2] for vehicle in vehicles])[calls["row"][trip_starts(calls)[:-1]]].T.copy()
    return Feed(
        words | {"warnings": unread + source.warnings},
        lat=stops.lat,
        lon=stops.lon,
        station_of=stops.station_of,
        walks=walks(stops, calls, rules),
        rules=rules,
        row_route=np.array([route_number[trip.route] for trip in trips]),
        row_days=np.array([calendars.spans[vehicle.service] for vehicle in vehicles]),
        trip_type=kind,
        trip_zone=zone,
        trip_service=np.array(services),
        **calendars.columns(),
        **{name: np.ascontiguousarray(calls[name]) for name, _ in CALL},
    )


def _agencies(source: Source) -> list[_Agency]:
    """One without a zone has that of the others."""
    agencies = list(
        source.rows("agency.txt", _Agency, "agency_timezone", "agency_id agency_name agency_fare_url agency_url")
    )
    zones, known = [agency.zone for agency in agencies if agency.zone] or [""], available_timezones()
    for zone in zones:
        if zone not in known:
            raise BadInputError(
                f"{source.path}: in agency.txt, {quoted(zone)} is not a time zone. Use a name such as Europe/Warsaw."
            )
    return [agency._replace(zone=agency.zone or zones[0]) for agency in agencies]


def _routes(source: Source, agencies: list[_Agency]) -> dict[str, _Route]:
    by_id = {agency.id: agency for agency in agencies}

    def route(code: str, key: str, short: str, long: str, url: str) -> _Route:
        agency = by_id.get(key) or (agencies[0] if len(agencies) == 1 else agencies[0]._replace(id=key))
        return _Route(int(code), long or short, agency, url or agency.fare_url or agency.url, short)

    routes = source.keyed(
        "routes.txt", route, "route_id route_type", "agency_id route_short_name route_long_name route_url"
    )
    if other := [one.code for one in routes.values() if one.family not in (*_ROUTE_TYPES, *_LOCAL_TRANSPORT)]:
        source.warn(
            f"the feed has {counted(len(other), 'route')} of a kind that is not used, such as route_type {other[0]}."
        )
    return routes


def _trips(
    source: Source, routes: dict[str, _Route], calendars: Calendars, zones: list[str]
) -> tuple[dict[str, int], list[Trip], list[Vehicle]]:
    """The number of each id, and two things by that number."""
    number, trips, vehicles = dict[str, int](), list[Trip](), list[Vehicle]()
    rows = source.keyed("trips.txt", lambda *row: row, "trip_id route_id service_id", "trip_short_name block_id")
    for key, (route_id, service, short, block) in rows.items():
        number[key], route = UNUSED, routes.get(route_id)
        if not route or service not in calendars.number:
            source.skipped += not route or route.family in _ROUTE_TYPES
        elif kind := _ROUTE_TYPES.get(route.family):
            number[key] = len(trips)
            name, agency = f"{route.name} {short}".strip(), route.agency
            trips.append(Trip(key, name, route_id, agency.id, route.url, agency.name, short or route.number))
            vehicles.append(
                Vehicle(TYPES.index(kind), zones.index(route.agency.zone), calendars.number[service], block)
            )
    return number, trips, vehicles

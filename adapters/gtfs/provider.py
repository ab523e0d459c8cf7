"""The gtfs provider."""

import asyncio
import os
import threading
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from pydantic import Field

from adapters.gtfs.fares import Fares
from adapters.gtfs.feed import ON_REQUEST, TYPES, Feed, cached_feed
from adapters.gtfs.indexing import index_feed
from adapters.gtfs.journeys import Ride, journeys
from adapters.gtfs.source import fingerprint
from adapters.places.stations import REACH_KM, main_stations
from adapters.provider import Found, ProviderSettings, SettingsPath
from adapters.search import Search
from adapters.searching.allowance import Allowance
from adapters.searching.offers import Batch, Price, Ticket
from adapters.searching.provider import SearchingProvider
from adapters.searching.searches import LegSearch, midnight
from schemas.clock import HOUR, MINUTE, date_of, day_of
from schemas.distance import Point
from schemas.ontology import Assumption, Service
from schemas.sources import Credit
from schemas.text import counted, listed


class GtfsSettings(ProviderSettings):
    path: SettingsPath
    cache_dir: SettingsPath | None = None
    change_minutes: Annotated[int, Field(ge=0, le=1440)] = 15
    longest_change_hours: Annotated[float, Field(ge=0, le=48)] = 8
    credit: str | None = None

    def build(self) -> "GtfsProvider":
        return GtfsProvider(self)


class _Timetable:
    """One version of the feed."""

    def __init__(self, feed: Feed) -> None:
        self.feed, self._fares = feed, Fares(feed.words["fares"])
        self.stations = lru_cache(maxsize=1024)(self._stations)

    @property
    def dates(self) -> str:
        days = self.feed.covered
        return f"{date_of(days[0])} to {date_of(days[-1])}" if days else "no day at all"

    def ticket(self, rides: list[Ride], adults: int) -> Ticket:
        feed, first, last = self.feed, rides[0], rides[-1]
        trips = [int(feed.trip[ride.board]) for ride in rides]
        about = [feed.words["trips"][feed.trip_row[trip]] for trip in trips]
        begin = datetime.fromtimestamp(first.zero + int(feed.departs[first.board]), UTC)
        assumed: list[Assumption] = ["timetable"] if feed.trip_is_rough[trips].any() else []
        assumed += (
            ["request_stop"]
            if any(ON_REQUEST in (feed.boards[ride.board], feed.alights[ride.alight]) for ride in rides)
            else []
        )
        return Ticket(
            id=f"{'+'.join(key for key, *_ in about)}@{begin:%Y%m%dT%H%MZ}",
            name=f", change at {self._name(first.alight)} to ".join(name for _, name, *_ in about),
            type=TYPES[feed.trip_type[trips].max()],
            begin=begin,
            end=datetime.fromtimestamp(last.zero + int(feed.arrives[last.alight]), UTC),
            price=self._price(rides, about, adults),
            breaks=len(rides) - 1,
            from_station=self._name(first.board),
            to_station=self._name(last.alight),
            url=about[0][4],
            assumed=tuple(assumed),
        )

    def _price(self, rides: list[Ride], about: list[list[str]], adults: int) -> Price | None:
        fares = []
        for ride, (_, _, route, agency, _) in zip(rides, about, strict=True):
            zones = tuple(
                self.feed.words["zones"][stop] for stop in self.feed.stop[ride.board : ride.alight + 1].tolist()
            )
            if not (fare := self._fares.of_ride(route, agency, zones)):
                return None
            fares.append(fare)
        if fares[0].currency != fares[-1].currency:
            return None
        status = fares[0].status if fares[0].status == fares[-1].status else "estimated"
        return Price(amount=sum(fare.amount for fare in fares) * adults, currency=fares[0].currency, status=status)

    def _name(self, call: int) -> str:
        return str(self.feed.words["stops"][self.feed.station[call]])

    def _stations(self, centre: Point | None, name: str) -> list[int]:
        """A place without coordinates is the stop of that name."""
        feed = self.feed
        if centre:
            return main_stations(centre, feed.lat, feed.lon, feed.calls_by_type)
        return sorted(
            {
                int(feed.station_of[at])
                for at, stop in enumerate(feed.words["stops"])
                if stop.casefold() == name.casefold()
            }
        )


class GtfsProvider(SearchingProvider):
    """A feed is indexed again when it changes."""

    services = frozenset({Service.TRAVEL})
    types = frozenset(TYPES)

    def __init__(self, settings: GtfsSettings) -> None:
        self.name, self._settings = settings.name, settings
        self._change = range(settings.change_minutes * MINUTE, int(settings.longest_change_hours * HOUR) + 1)
        self._version, self._indexing = "", threading.Lock()

    def prepare(self) -> None:
        settings = self._settings
        with self._indexing:
            if (version := fingerprint(settings.path)) != self._version:
                folder = (
                    settings.cache_dir or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tripics"
                )
                self._timetable, self._version = _Timetable(cached_feed(settings.path, folder, index_feed)), version
                agencies = self._timetable.feed.words["agencies"]
                names = listed(agencies[:3] + ["others"] * (len(agencies) > 3)) or settings.path.name
                self.credit = Credit(text=settings.credit or f"Timetables from {names}")

    async def check(self) -> str:
        await asyncio.to_thread(self.prepare)
        timetable = self._timetable
        return f"It has {counted(len(timetable.feed.trip_type), 'trip')}, and covers {timetable.dates}."

    async def search(self, service: Service, search: Search) -> Found:
        await asyncio.to_thread(self.prepare)
        return await super().search(service, search)

    def cannot_search(self, search: LegSearch) -> str | None:
        for place in (search.origin, search.destination):
            if not self._timetable.stations(place.point, place.name):
                return (
                    f"the feed has no stop within {REACH_KM} km of {place.name}."
                    if place.point
                    else f"{place.name} needs lat and lon, or the name of a stop."
                )
        return None

    async def answer(self, search: LegSearch, allowance: Allowance) -> Batch[Ticket]:
        return await asyncio.to_thread(self.tickets, search)

    def tickets(self, search: LegSearch) -> Batch[Ticket]:
        timetable, feed = self._timetable, self._timetable.feed
        start, stop = (int(midnight(search.day, search.origin, days).timestamp()) for days in (0, 1))
        ends = [timetable.stations(place.point, place.name) for place in (search.origin, search.destination)]
        found = Batch.of(
            journeys(feed, ends[0], ends[1], start, stop, self._change),
            lambda rides: timetable.ticket(rides, search.adults),
        )
        warnings = [f"{counted(feed.words['skipped'], 'row')} of the feed could not be read."] * bool(
            feed.words["skipped"]
        )
        garbled = any("\ufffd" in ticket.name + ticket.from_station + ticket.to_station for ticket in found.items)
        warnings += ["some names are garbled, as the feed is not in UTF-8. Save its files as UTF-8."] * garbled
        covered = day_of(search.day) in feed.covered
        warnings += (
            [] if covered else [f"the feed does not cover all of these dates, only {timetable.dates}. Get a newer one."]
        )
        return Batch(found.items, found.skipped, warnings, complete=covered)

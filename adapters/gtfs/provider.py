"""The gtfs provider."""

import asyncio
import os
import threading
from pathlib import Path
from typing import Annotated

from pydantic import Field

from adapters.gtfs.coverage import dates
from adapters.gtfs.feed import TYPES, cached_feed
from adapters.gtfs.indexing import index_feed
from adapters.gtfs.source import fingerprint
from adapters.gtfs.timetable import Timetable
from adapters.gtfs.transfers import Transfers
from adapters.provider import Found, ProviderSettings, SettingsPath
from adapters.search import Search
from adapters.searching.allowance import Allowance
from adapters.searching.offers import Batch, Ticket
from adapters.searching.provider import SearchingProvider
from adapters.searching.searches import LegSearch
from schemas.clock import HOUR, MINUTE
from schemas.ontology import Service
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


class GtfsProvider(SearchingProvider):
    """A feed is indexed again when it changes."""

    services = frozenset({Service.TRAVEL})
    types = frozenset(TYPES)

    def __init__(self, settings: GtfsSettings) -> None:
        self.name, self._settings = settings.name, settings
        self._change = settings.change_minutes * MINUTE, int(settings.longest_change_hours * HOUR)
        self._version, self._indexing = "", threading.Lock()

    def prepare(self) -> None:
        settings = self._settings
        with self._indexing:
            if (version := fingerprint(settings.path)) != self._version:
                folder = (
                    settings.cache_dir or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tripics"
                )
                feed = cached_feed(settings.path, folder, index_feed)
                self._timetable, self._version = Timetable(feed, Transfers(feed, *self._change)), version
                agencies = feed.words["agencies"]
                names = listed(agencies[:3] + ["others"] * (len(agencies) > 3)) or settings.path.name
                self.credit = Credit(text=settings.credit or f"Timetables from {names}")

    async def check(self) -> str:
        await asyncio.to_thread(self.prepare)
        timetable = self._timetable
        return f"It has {counted(len(timetable.feed.trip_type), 'trip')}, and covers {dates(timetable.coverage.days)}."

    async def search(self, service: Service, search: Search) -> Found:
        await asyncio.to_thread(self.prepare)
        return await super().search(service, search)

    def cannot_search(self, search: LegSearch) -> str | None:
        """A stop without coordinates may be the city's, so then the search is made, and says so."""
        return self._timetable.lacking_stops(search) if self._timetable.places_all_stops else None

    async def answer(self, search: LegSearch, allowance: Allowance) -> Batch[Ticket]:
        return await asyncio.to_thread(self.tickets, search)

    def tickets(self, search: LegSearch) -> Batch[Ticket]:
        return self._timetable.tickets(search)

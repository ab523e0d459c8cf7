"""The gtfs provider."""

import asyncio
import threading
from typing import Annotated

from pydantic import Field

from adapters.interface.allowance import Allowance
from adapters.interface.offers import Batch, Ticket
from adapters.interface.provider import ProviderSettings, SearchingProvider, SettingsPath
from adapters.interface.searches import LegSearch
from adapters.places.index_file import cache_folder
from adapters.providers.gtfs.coverage import dates
from adapters.providers.gtfs.feed import TYPES, cached_feed
from adapters.providers.gtfs.indexing import index_feed
from adapters.providers.gtfs.source import fingerprint
from adapters.providers.gtfs.timetable import Timetable
from adapters.providers.gtfs.transfers import Transfers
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
                feed = cached_feed(settings.path, settings.cache_dir or cache_folder(), index_feed)
                self._timetable, self._version = Timetable(feed, Transfers(feed, *self._change)), version
                agencies = feed.words["agencies"]
                names = listed(agencies[:3] + ["others"] * (len(agencies) > 3)) or settings.path.name
                self.credit = Credit(text=settings.credit or f"Timetables from {names}")

    async def check(self) -> str:
        await asyncio.to_thread(self.prepare)
        timetable = self._timetable
        return f"It has {counted(len(timetable.feed.trip_type), 'trip')}, and covers {dates(timetable.coverage.days)}."

    def cannot_search(self, search: LegSearch) -> str | None:
        """A stop without coordinates may be the city's, so then the search is made, and says so."""
        return self._timetable.lacking_stops(search) if self._timetable.places_all_stops else None

    async def answer(self, search: LegSearch, allowance: Allowance) -> Batch[Ticket]:
        return await asyncio.to_thread(self.tickets, search)

    def tickets(self, search: LegSearch) -> Batch[Ticket]:
        return self._timetable.tickets(search)

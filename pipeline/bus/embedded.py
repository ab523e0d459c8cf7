"""The bus as a SQLite file, for one machine. Several processes may share it."""

import asyncio
import sqlite3
import time
from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from pipeline.bus import log_tables
from pipeline.bus.embedded_group import EmbeddedMembership
from pipeline.bus.interface import (
    Bus,
    BusError,
    Membership,
    Offsets,
    Position,
    Rebalancing,
    Record,
    Topic,
    retention_ms,
)
from pipeline.bus.log_tables import Entry
from pipeline.support.database import Database
from pipeline.support.tasks import cancel

LOG_FILE = "log.sqlite3"
_LOOK_AGAIN_SECONDS = 0.05
_READ_BATCH = 500
_PRUNE_SECONDS = 60
_PRICE_RECORDS_A_PARTITION = 500


class EmbeddedLog(Bus):
    def __init__(
        self, folder: Path, *, prefix: str = Bus.prefix, durable: bool = True, retention_hours: float | None = None
    ) -> None:
        super().__init__()
        self.prefix, self._retention_hours, self._identity = prefix, retention_hours, ""
        self._pruning: list[asyncio.Task[None]] = []
        self.database = Database(
            folder / LOG_FILE, log_tables.APPLICATION, log_tables.MIGRATIONS, durable=durable, unavailable=BusError
        )
        self._waiting: list[tuple[Entry, asyncio.Future[Position]]] = []
        self._writer: asyncio.Task[None] | None = None
        self._news: dict[str, asyncio.Event] = {}

    async def open(self) -> None:
        await self.database.open()
        if self._retention_hours:
            self._pruning.append(asyncio.create_task(self._prune_regularly(self._retention_hours)))

    async def close(self) -> None:
        await cancel(self._pruning)
        if self._writer:
            await self._writer
        await self.database.close()

    async def _publish(self, topic: Topic, key: str | None, value: bytes, headers: Mapping[str, str]) -> Position:
        stored: asyncio.Future[Position] = asyncio.get_running_loop().create_future()
        self._waiting.append((Entry(self.name_of(topic), key, value, headers), stored))
        if not self._writer or self._writer.done():
            self._writer = asyncio.create_task(self._write_waiting())
        return await stored

    async def join(self, topic: Topic, group: str, listener: Rebalancing) -> Membership:
        member = EmbeddedMembership(self, topic, self.prefix + group, listener)
        member.identity = await self.identity(topic)
        await member.start()
        return member

    async def identity(self, topic: Topic) -> str:
        self._identity = self._identity or await self.database.write(log_tables.add_extras)
        return self._identity

    async def ends(self, topic: Topic) -> Offsets:
        return await self.database.read(lambda connection: log_tables.ends(connection, self.name_of(topic)))

    async def offsets_at(self, topic: Topic, time_ms: int) -> Offsets:
        return await self.database.read(
            lambda connection: log_tables.offsets_at(connection, self.name_of(topic), time_ms)
        )

    def partition_of(self, key: str, partitions: int) -> int:
        return log_tables.partition_of(key)

    async def prune(self, hours: float) -> None:
        """Deletes what is past its retention, but never a query or bundle that still awaits its stage."""
        for topic in Topic:
            before_ms = time.time_ns() // 1_000_000 - retention_ms(topic, hours)
            awaited = topic in (Topic.QUERIES, Topic.BUNDLES)
            work = partial(log_tables.prune, name=self.name_of(topic), before_ms=before_ms, only_processed=awaited)
            while await self.database.write(work):
                pass
        prices = self.name_of(Topic.PRICES)
        await self.database.write(partial(log_tables.keep_latest, name=prices, records=_PRICE_RECORDS_A_PARTITION))

    async def read(
        self, topic: Topic, start: Offsets | None = None, stop: Offsets | None = None
    ) -> AsyncGenerator[list[Record]]:
        at = dict.fromkeys(range(log_tables.PARTITIONS), 0) | (start or {})
        while True:
            news = self.news(topic)
            records = await self.fetch(topic, at, stop, _READ_BATCH)
            if records:
                at |= {record.partition: record.offset + 1 for record in records}
                yield records
            elif stop is not None:
                return
            else:
                await self.wait_for(news, _LOOK_AGAIN_SECONDS)

    async def fetch(self, topic: Topic, start: Offsets, stop: Offsets | None, most: int) -> list[Record]:
        def work(connection: sqlite3.Connection) -> list[Record]:
            until = log_tables.ends(connection, self.name_of(topic)) if stop is None else stop
            return log_tables.fetch(connection, topic, self.name_of(topic), start, until, most)

        return await self.database.read(work)

    def news(self, topic: Topic) -> asyncio.Event:
        """Is set when this process next publishes to the topic."""
        return self._news.setdefault(self.name_of(topic), asyncio.Event())

    @staticmethod
    async def wait_for(news: asyncio.Event, seconds: float) -> None:
        """Other processes' records set no event, so the wait is short."""
        with suppress(TimeoutError):
            async with asyncio.timeout(min(seconds, _LOOK_AGAIN_SECONDS)):
                await news.wait()

    async def _prune_regularly(self, hours: float) -> None:
        while True:
            with suppress(BusError):
                await self.prune(hours)
            await asyncio.sleep(_PRUNE_SECONDS)

    async def _write_waiting(self) -> None:
        """Records that come during one write share the next, and so its wait for the disk."""
        while self._waiting:
            batch, self._waiting = self._waiting, []
            outcomes = await self._append([entry for entry, _ in batch])
            for (entry, stored), outcome in zip(batch, outcomes, strict=True):
                if news := self._news.pop(entry.topic, None):
                    news.set()
                if stored.done():
                    continue
                if isinstance(outcome, Position):
                    stored.set_result(outcome)
                else:
                    stored.set_exception(outcome)

    async def _append(self, entries: list[Entry]) -> Sequence[Position | BusError]:
        now = time.time_ns() // 1_000_000
        try:
            return await self.database.write(
                lambda connection: [log_tables.append(connection, entry, now) for entry in entries]
            )
        except BusError as error:
            return [error] * len(entries)

"""Consumer groups on the embedded log. Live members share the partitions, and each has one owner at a time."""

import asyncio
import sqlite3
import time
import uuid
from contextlib import suppress
from typing import Protocol

from pipeline.bus.interface import BusError, Membership, Offsets, Rebalancing, Record, Topic
from pipeline.bus.log_tables import PARTITIONS
from pipeline.support.database import Database
from pipeline.support.tasks import cancel

_HEARTBEAT_SECONDS = 0.5
_SESSION_MS = 5000


class Log(Protocol):
    database: Database

    def name_of(self, topic: Topic) -> str: ...

    def news(self, topic: Topic) -> asyncio.Event: ...

    async def wait_for(self, news: asyncio.Event, seconds: float) -> None: ...

    async def fetch(self, topic: Topic, start: Offsets, stop: Offsets | None, most: int) -> list[Record]: ...


class EmbeddedMembership(Membership):
    def __init__(self, log: Log, topic: Topic, group: str, listener: Rebalancing) -> None:
        self._log, self._topic, self._listener = log, topic, listener
        self._names = {"id": uuid.uuid4().hex, "group": group, "topic": log.name_of(topic)}
        self._next: Offsets = {}
        self._announced = False

    async def start(self) -> None:
        await self._rebalance()
        self._heartbeat = asyncio.create_task(self._keep_alive())

    async def poll(self, most: int, seconds: float) -> list[Record]:
        until = time.monotonic() + seconds
        while True:
            news, asked = self._log.news(self._topic), self._next
            records = await self._log.fetch(self._topic, dict(asked), None, most)
            if records and asked is self._next:
                self._next |= {record.partition: record.offset + 1 for record in records}
                return records
            if time.monotonic() >= until:
                return []
            await self._log.wait_for(news, until - time.monotonic())

    async def commit(self, offsets: Offsets) -> None:
        sql = (
            "UPDATE commits SET offset = :offset WHERE consumers = :group AND topic = :topic AND part = :part "
            "AND owner = :id"
        )
        rows = [self._names | {"part": partition, "offset": offset} for partition, offset in offsets.items()]
        if await self._log.database.write(lambda connection: connection.executemany(sql, rows).rowcount) < len(rows):
            raise BusError("Another member has taken over the partition.")

    async def lag(self) -> Offsets:
        sql = """SELECT part, ifnull(ends.offset, 0) - commits.offset FROM commits LEFT JOIN ends USING (topic, part)
            WHERE owner = :id"""
        return await self._log.database.read(lambda connection: dict(connection.execute(sql, self._names)))

    async def leave(self) -> None:
        await cancel([self._heartbeat])
        with suppress(BusError):
            await self._log.database.write(
                lambda connection: connection.execute("DELETE FROM members WHERE id = :id", self._names)
            )

    async def _keep_alive(self) -> None:
        while True:
            await asyncio.sleep(_HEARTBEAT_SECONDS)
            with suppress(BusError):
                await self._rebalance()

    async def _rebalance(self) -> None:
        due, owned = await self._log.database.write(self._claim)
        if going := owned.keys() - due:
            self._next = {partition: offset for partition, offset in self._next.items() if partition not in going}
            await self._listener.revoking(going)
            sql = "UPDATE commits SET owner = NULL WHERE owner = :id AND part = :part"
            rows = [self._names | {"part": partition} for partition in going]
            await self._log.database.write(lambda connection: connection.executemany(sql, rows))
        kept = owned.keys() & due
        if going or kept != self._next.keys() or not self._announced:
            self._next, self._announced = {}, True
            await self._listener.assigned(kept)
            self._next = {partition: owned[partition] for partition in kept}

    def _claim(self, connection: sqlite3.Connection) -> tuple[set[int], Offsets]:
        """The partitions that are this member's turn, and the committed offsets of those that it owns."""
        now = time.time_ns() // 1_000_000
        names = self._names | {"now": now, "lapsed": now - _SESSION_MS}
        connection.execute("INSERT OR REPLACE INTO members VALUES (:id, :group, :topic, :now)", names)
        connection.execute("DELETE FROM members WHERE seen_ms < :lapsed", names)
        live = connection.execute(
            "SELECT id FROM members WHERE consumers = :group AND topic = :topic ORDER BY id", names
        )
        members = [member for (member,) in live]
        due = set(range(members.index(self._names["id"]), PARTITIONS, len(members)))
        connection.executemany(
            """INSERT INTO commits VALUES (:group, :topic, :part, 0, :id) ON CONFLICT (consumers, topic, part)
            DO UPDATE SET owner = :id WHERE owner IS NULL OR owner NOT IN (SELECT id FROM members)""",
            [names | {"part": partition} for partition in due],
        )
        return due, dict(connection.execute("SELECT part, offset FROM commits WHERE owner = :id", names))

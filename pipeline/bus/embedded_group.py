"""Consumer groups on the embedded log. Live members share the partitions, and each has one owner at a time."""

import asyncio
import sqlite3
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from typing import Protocol

from pipeline.bus.interface import BusError, Commit, Membership, Offsets, Polled, Rebalancing, Record, Topic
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

    async def poll(self, most: int, seconds: float) -> Polled:
        until = time.monotonic() + seconds
        while True:
            news, asked = self._log.news(self._topic), self._next
            records = await self._log.fetch(self._topic, dict(asked), None, most)
            if records and asked is self._next:
                self._next |= {record.partition: record.offset + 1 for record in records}
                return Polled(records, dict(self._next))
            if time.monotonic() >= until:
                return Polled([], {})
            await self._log.wait_for(news, until - time.monotonic())

    async def commit(self, commits: Mapping[int, Commit]) -> None:
        rows = [self._names | {"part": partition} | commit._asdict() for partition, commit in commits.items()]

        def work(connection: sqlite3.Connection) -> None:
            sql = """UPDATE commits SET offset = :offset WHERE consumers = :group AND topic = :topic AND part = :part
                AND owner = :id AND offset <= :offset"""
            if connection.executemany(sql, rows).rowcount < len(rows):
                raise BusError("Another member has taken over the partition.")
            connection.executemany("INSERT OR REPLACE INTO notes VALUES (:group, :topic, :part, :offset, :note)", rows)

        await self._log.database.write(work)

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
        while not (claimed := await self._log.database.write(self._claim)):
            # It was silent for too long, and others may have had its partitions since. Under a new id, it owns none.
            self._names, self._announced = self._names | {"id": uuid.uuid4().hex}, False
            self._next = {}
            self._listener.lapsed()
        due, owned = claimed
        if going := owned.keys() - due:
            self._next = {partition: offset for partition, offset in self._next.items() if partition not in going}
            await self._listener.revoking(going)
            sql = "UPDATE commits SET owner = NULL WHERE owner = :id AND part = :part"
            rows = [self._names | {"part": partition} for partition in going]
            await self._log.database.write(lambda connection: connection.executemany(sql, rows))
            owned = await self._log.database.read(self._commits)
        kept = owned.keys() & due
        if going or kept != self._next.keys() or not self._announced:
            self._next, self._announced = {}, True
            await self._listener.assigned({partition: owned[partition] for partition in kept})
            self._next = {partition: owned[partition].offset for partition in kept}

    def _claim(self, connection: sqlite3.Connection) -> tuple[set[int], dict[int, Commit]] | None:
        """The partitions that are this member's turn, and the commits of those that it owns. None if it lapsed."""
        now = time.time_ns() // 1_000_000
        names = self._names | {"now": now, "lapsed": now - _SESSION_MS}
        if self._announced and not connection.execute("SELECT 1 FROM members WHERE id = :id", names).fetchone():
            return None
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
        return due, self._commits(connection)

    def _commits(self, connection: sqlite3.Connection) -> dict[int, Commit]:
        sql = """SELECT part, offset, ifnull(note, '') FROM commits
            LEFT JOIN notes USING (consumers, topic, part, offset) WHERE owner = :id"""
        return {partition: Commit(offset, note) for partition, offset, note in connection.execute(sql, self._names)}

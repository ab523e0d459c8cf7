"""The queries and results of the topics, by id. It can be deleted: the agent builds it again."""

import hashlib
import sqlite3
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import orjson

from pipeline.bus.interface import BusError, Offsets, Topic
from pipeline.support.database import Database

APPLICATION = int.from_bytes(b"TRES")
MIGRATIONS = (
    """
    CREATE TABLE queries (
        id TEXT PRIMARY KEY, owner TEXT NOT NULL, claim TEXT NOT NULL, time_ms INTEGER NOT NULL,
        pending INTEGER NOT NULL, sent BLOB NOT NULL
    );
    CREATE INDEX pending_queries ON queries (id) WHERE pending;
    CREATE INDEX queries_by_time ON queries (time_ms);
    CREATE TABLE results (
        id TEXT NOT NULL, claim TEXT NOT NULL, time_ms INTEGER NOT NULL, value BLOB NOT NULL, UNIQUE (id, claim)
    );
    CREATE INDEX results_by_time ON results (time_ms);
    CREATE TABLE positions (topic TEXT, part INTEGER, offset INTEGER NOT NULL, PRIMARY KEY (topic, part))
    """,
)
# A result answers the query whose claim it carries. One without a claim also answers an earlier query that no key owns.
_ANSWERS = """results.id = queries.id AND (results.claim = queries.claim
    OR results.claim = '' AND queries.owner = '' AND results.time_ms >= queries.time_ms)"""
# Clients that hash keys differently put one id on several partitions, which replicas read in different orders.
_ADD_QUERY = """INSERT INTO queries VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
    SET owner = excluded.owner, claim = excluded.claim, time_ms = excluded.time_ms, sent = excluded.sent,
        pending = excluded.pending
    WHERE excluded.time_ms < time_ms"""
_ADD_RESULT = "INSERT OR IGNORE INTO results VALUES (?, ?, ?, ?)"


class StoredQuery(NamedTuple):
    id: str
    owner: str
    claim: str
    time_ms: int
    pending: bool
    sent: bytes

    def is_same(self, query_id: str, sent: dict[str, object]) -> bool:
        try:
            return bool(orjson.loads(self.sent) | {"id": query_id} == sent | {"id": query_id})
        except (orjson.JSONDecodeError, TypeError):
            return False


class StoredResult(NamedTuple):
    id: str
    claim: str
    time_ms: int
    value: bytes


class Store:
    def __init__(self, folder: Path, bus_name: str) -> None:
        """Offsets mean nothing on another bus, so each has a file of its own."""
        name = f"results-{hashlib.sha256(bus_name.encode()).hexdigest()[:8]}.sqlite3"
        self._database = Database(folder / name, APPLICATION, MIGRATIONS, durable=False, unavailable=BusError)
        self.pending = 0

    async def __aenter__(self) -> "Store":
        await self._database.open()
        await self.add(Topic.QUERIES, [], {})
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._database.close()

    async def add(self, topic: Topic, rows: Sequence[StoredQuery | StoredResult], reached: Offsets) -> None:
        """The first for an id stands, so adding the same records again changes nothing."""

        def work(connection: sqlite3.Connection) -> int:
            connection.executemany(_ADD_QUERY if topic == Topic.QUERIES else _ADD_RESULT, rows)
            answered = (
                f"UPDATE queries SET pending = 0 WHERE id = ? AND EXISTS (SELECT 1 FROM results WHERE {_ANSWERS})"
            )
            connection.executemany(answered, [(row.id,) for row in rows])
            connection.executemany(
                "INSERT INTO positions VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET offset = max(offset, "
                "excluded.offset)",
                [(topic, partition, offset) for partition, offset in reached.items()],
            )
            return int(connection.execute("SELECT count(*) FROM queries WHERE pending").fetchone()[0])

        self.pending = await self._database.write(work)

    async def positions(self, topic: Topic) -> Offsets:
        sql = "SELECT part, offset FROM positions WHERE topic = ?"
        return await self._database.read(lambda connection: dict(connection.execute(sql, (topic,))))

    async def start_anew(self, topic: Topic) -> None:
        """For a topic that was deleted and made again. Queries that were waiting on it will get no result."""

        def work(connection: sqlite3.Connection) -> None:
            connection.execute("DELETE FROM positions WHERE topic = ?", (topic,))
            connection.execute("DELETE FROM queries WHERE pending AND ?", (topic == Topic.QUERIES,))

        await self._database.write(work)
        await self.add(topic, [], {})

    async def query(self, query_id: str) -> StoredQuery | None:
        row = await self._database.read(
            lambda connection: connection.execute("SELECT * FROM queries WHERE id = ?", (query_id,)).fetchone()
        )
        return StoredQuery(*row) if row else None

    async def result(self, query_id: str) -> bytes | None:
        sql = f"""SELECT value FROM results LEFT JOIN queries USING (id) WHERE id = ? AND (owner IS NULL OR {_ANSWERS})
            ORDER BY results.rowid LIMIT 1"""
        row = await self._database.read(lambda connection: connection.execute(sql, (query_id,)).fetchone())
        return bytes(row[0]) if row else None

    async def prune(self, hours: float) -> None:
        before = time.time_ns() // 1_000_000 - int(hours * 3_600_000)

        def work(connection: sqlite3.Connection) -> int:
            old = "DELETE FROM {0} WHERE rowid IN (SELECT rowid FROM {0} WHERE time_ms < ? LIMIT 500)"
            return sum(connection.execute(old.format(table), (before,)).rowcount for table in ("queries", "results"))

        while await self._database.write(work):
            pass
        await self.add(Topic.QUERIES, [], {})

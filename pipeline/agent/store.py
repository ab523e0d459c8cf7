"""The queries and results of the topics, by id. It can be deleted: the agent builds it again."""

import hashlib
import sqlite3
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import orjson

from pipeline.bus.interface import (
    CLAIM,
    DIGEST,
    IDEMPOTENCY,
    LONGEST_CLAIM,
    OWNER,
    PRIVATE,
    BusError,
    Offsets,
    Record,
    Topic,
)
from pipeline.stages.identity import id_of_query, marks_of, query_text
from pipeline.support.database import Database
from pipeline.support.tracing import TRACEPARENT
from schemas import limits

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
    """
    ALTER TABLE queries ADD COLUMN digest TEXT NOT NULL DEFAULT '';
    ALTER TABLE queries ADD COLUMN idempotency TEXT NOT NULL DEFAULT '';
    ALTER TABLE queries ADD COLUMN traceparent TEXT NOT NULL DEFAULT '';
    DROP INDEX pending_queries;
    CREATE INDEX pending_queries ON queries (owner) WHERE pending;
    CREATE INDEX queries_by_idempotency ON queries (idempotency) WHERE idempotency != '';
    ALTER TABLE results RENAME TO first_results;
    CREATE TABLE results (
        id TEXT NOT NULL, claim TEXT NOT NULL, time_ms INTEGER NOT NULL, digest TEXT NOT NULL, failed INTEGER NOT NULL,
        value BLOB NOT NULL, UNIQUE (id, claim, digest, failed)
    );
    INSERT INTO results
        SELECT id, claim, time_ms, '', instr(value, CAST('"reason":"internal_error"' AS BLOB)) > 0, value
        FROM first_results ORDER BY rowid;
    DROP TABLE first_results;
    CREATE INDEX results_by_time ON results (time_ms);
    CREATE TABLE topics (topic TEXT PRIMARY KEY, identity TEXT NOT NULL)
    """,
)
# A result answers the query whose claim it carries. One without a claim also answers an earlier query that no key owns.
# Either way it must be for the same body, where that is known.
_ANSWERS = """results.id = queries.id AND (results.claim = queries.claim
    OR results.claim = '' AND queries.owner = '' AND results.time_ms >= queries.time_ms)
    AND (results.digest IN ('', queries.digest) OR queries.digest = '')"""
# Clients that hash keys differently put one id on several partitions, which replicas read in different orders.
_ADD_QUERY = """INSERT INTO queries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
    SET owner = excluded.owner, claim = excluded.claim, time_ms = excluded.time_ms, sent = excluded.sent,
        pending = excluded.pending, digest = excluded.digest, idempotency = excluded.idempotency,
        traceparent = excluded.traceparent
    WHERE excluded.time_ms < time_ms"""
_ADD_RESULT = "INSERT OR IGNORE INTO results VALUES (?, ?, ?, ?, ?, ?)"


class StoredQuery(NamedTuple):
    id: str
    owner: str
    claim: str
    time_ms: int
    pending: bool
    sent: bytes
    digest: str = ""
    idempotency: str = ""
    traceparent: str = ""

    @classmethod
    def of(cls, record: Record) -> "StoredQuery":
        marks, text = marks_of(record), query_text(record)
        return cls(
            id=id_of_query(record),
            owner=marks.get(OWNER, ""),
            claim=marks.get(CLAIM, ""),
            time_ms=record.time_ms,
            pending=PRIVATE not in marks,
            sent=text if len(text) <= limits.QUERY_BYTES and not record.is_cut else b"",
            digest=marks[DIGEST],
            idempotency=record.headers.get(IDEMPOTENCY, "")[:LONGEST_CLAIM],
            traceparent=marks.get(TRACEPARENT, ""),
        )

    def is_same(self, query_id: str, sent: dict[str, object]) -> bool:
        try:
            return bool(orjson.loads(self.sent) | {"id": query_id} == sent | {"id": query_id})
        except (orjson.JSONDecodeError, TypeError):
            return False


class StoredResult(NamedTuple):
    id: str
    claim: str
    time_ms: int
    digest: str
    failed: bool
    """Whether it is an internal error, which any other result replaces."""
    value: bytes


class Store:
    def __init__(self, folder: Path, bus_name: str) -> None:
        """Offsets mean nothing on another bus, so each has a file of its own."""
        name = f"results-{hashlib.sha256(bus_name.encode()).hexdigest()[:8]}.sqlite3"
        self._database = Database(folder / name, APPLICATION, MIGRATIONS, durable=False, unavailable=BusError)
        self.pending_by_owner: Counter[str] = Counter()

    @property
    def pending(self) -> int:
        return self.pending_by_owner.total()

    async def __aenter__(self) -> "Store":
        await self._database.open()
        await self.add(Topic.QUERIES, [], {})
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._database.close()

    async def add(self, topic: Topic, rows: Sequence[StoredQuery | StoredResult], reached: Offsets) -> None:
        """The first for an id stands, so adding the same records again changes nothing."""

        def work(connection: sqlite3.Connection) -> Counter[str]:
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
            return Counter(dict(connection.execute("SELECT owner, count(*) FROM queries WHERE pending GROUP BY owner")))

        self.pending_by_owner = await self._database.write(work)

    async def positions(self, topic: Topic) -> Offsets:
        sql = "SELECT part, offset FROM positions WHERE topic = ?"
        return await self._database.read(lambda connection: dict(connection.execute(sql, (topic,))))

    async def identity(self, topic: Topic, present: str) -> str:
        """Of the topic that the positions are in. A store that does not know takes the present one."""

        def work(connection: sqlite3.Connection) -> str:
            connection.execute("INSERT OR IGNORE INTO topics VALUES (?, ?)", (topic, present))
            return str(connection.execute("SELECT identity FROM topics WHERE topic = ?", (topic,)).fetchone()[0])

        return await self._database.write(work)

    async def start_anew(self, topic: Topic, identity: str = "") -> int:
        """For a topic that was deleted and made again. Forgets the queries that were waiting on it, and counts them."""

        def work(connection: sqlite3.Connection) -> int:
            connection.execute("DELETE FROM positions WHERE topic = ?", (topic,))
            connection.execute("INSERT OR REPLACE INTO topics VALUES (?, ?)", (topic, identity))
            return connection.execute("DELETE FROM queries WHERE pending AND ?", (topic == Topic.QUERIES,)).rowcount

        forgotten = await self._database.write(work)
        await self.add(topic, [], {})
        return forgotten

    async def query(self, query_id: str) -> StoredQuery | None:
        row = await self._database.read(
            lambda connection: connection.execute("SELECT * FROM queries WHERE id = ?", (query_id,)).fetchone()
        )
        return StoredQuery(*row) if row else None

    async def id_posted_with(self, idempotency: str) -> str | None:
        sql = "SELECT id FROM queries WHERE idempotency = ? AND idempotency != '' ORDER BY time_ms LIMIT 1"
        row = await self._database.read(lambda connection: connection.execute(sql, (idempotency,)).fetchone())
        return str(row[0]) if row else None

    async def result(self, query_id: str) -> bytes | None:
        sql = f"""SELECT value FROM results LEFT JOIN queries USING (id) WHERE id = ? AND (owner IS NULL OR {_ANSWERS})
            ORDER BY failed, results.rowid LIMIT 1"""
        row = await self._database.read(lambda connection: connection.execute(sql, (query_id,)).fetchone())
        return bytes(row[0]) if row else None

    async def prune(self, hours: float) -> int:
        """Says how many of the queries had no result."""
        before = time.time_ns() // 1_000_000 - int(hours * 3_600_000)
        sql = "SELECT count(*) FROM queries WHERE pending AND time_ms < ?"
        [unanswered] = await self._database.read(lambda connection: connection.execute(sql, (before,)).fetchone())

        def work(connection: sqlite3.Connection) -> int:
            old = "DELETE FROM {0} WHERE rowid IN (SELECT rowid FROM {0} WHERE time_ms < ? LIMIT 500)"
            return sum(connection.execute(old.format(table), (before,)).rowcount for table in ("queries", "results"))

        while await self._database.write(work):
            pass
        await self.add(Topic.QUERIES, [], {})
        return int(unanswered)

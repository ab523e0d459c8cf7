"""The embedded log's format, and the SQL on its records."""

import random
import sqlite3
import zlib
from collections.abc import Mapping
from typing import NamedTuple

import orjson

from pipeline.bus.interface import LONGEST_QUERY, PRIVATE, START_BYTES, Offsets, Position, Record, Topic

APPLICATION = int.from_bytes(b"TLOG")
PARTITIONS = 8
MIGRATIONS = (
    """
    CREATE TABLE records (
        topic TEXT NOT NULL, part INTEGER NOT NULL, offset INTEGER NOT NULL, time_ms INTEGER NOT NULL,
        key TEXT, headers TEXT NOT NULL, value BLOB NOT NULL, UNIQUE (topic, part, offset)
    );
    CREATE INDEX records_by_time ON records (topic, time_ms, part, offset);
    CREATE TABLE ends (topic TEXT, part INTEGER, offset INTEGER NOT NULL, PRIMARY KEY (topic, part));
    CREATE TABLE commits (
        consumers TEXT, topic TEXT, part INTEGER, offset INTEGER NOT NULL DEFAULT 0, owner TEXT,
        PRIMARY KEY (consumers, topic, part)
    );
    CREATE TABLE members (id TEXT PRIMARY KEY, consumers TEXT NOT NULL, topic TEXT NOT NULL, seen_ms INTEGER NOT NULL)
    """,
)
# Releases that do not know these tables can share the log all the same, so they need no new format.
_EXTRAS = (
    "CREATE TABLE IF NOT EXISTS notes (consumers TEXT, topic TEXT, part INTEGER, offset INTEGER NOT NULL, "
    "note TEXT NOT NULL, PRIMARY KEY (consumers, topic, part))",
    "CREATE TABLE IF NOT EXISTS identity AS SELECT hex(randomblob(16)) AS id",
)
_BATCH_BYTES = 8 * 1024 * 1024


class Entry(NamedTuple):
    topic: str
    key: str | None
    value: bytes
    headers: Mapping[str, str]


def add_extras(connection: sqlite3.Connection) -> str:
    """Gives the log's identity."""
    for statement in _EXTRAS:
        connection.execute(statement)
    return str(connection.execute("SELECT id FROM identity").fetchone()[0])


def partition_of(key: str) -> int:
    return zlib.crc32(key.encode()) % PARTITIONS


def append(connection: sqlite3.Connection, entry: Entry, time_ms: int) -> Position:
    partition = random.randrange(PARTITIONS) if entry.key is None else partition_of(entry.key)
    connection.execute(
        "INSERT INTO ends VALUES (?, ?, 1) ON CONFLICT (topic, part) DO UPDATE SET offset = offset + 1",
        (entry.topic, partition),
    )
    offset = ends(connection, entry.topic)[partition] - 1
    headers = orjson.dumps(dict(entry.headers)).decode()
    connection.execute(
        "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?)",
        (entry.topic, partition, offset, time_ms, entry.key, headers, entry.value),
    )
    return Position(partition, offset)


def ends(connection: sqlite3.Connection, name: str) -> Offsets:
    known = connection.execute("SELECT part, offset FROM ends WHERE topic = ?", (name,))
    return dict.fromkeys(range(PARTITIONS), 0) | dict(known)


def offsets_at(connection: sqlite3.Connection, name: str, time_ms: int) -> Offsets:
    sql = "SELECT part, min(offset) FROM records WHERE topic = ? AND time_ms >= ? GROUP BY part"
    return ends(connection, name) | dict(connection.execute(sql, (name, time_ms)))


def prune(connection: sqlite3.Connection, name: str, before_ms: int, *, only_processed: bool) -> int:
    """Deletes some old records, and says how many."""
    sql = """DELETE FROM records WHERE rowid IN (
        SELECT rowid FROM records AS old WHERE topic = :name AND time_ms < :before AND (
            NOT :only_processed OR headers LIKE :private
            OR offset < (SELECT min(offset) FROM commits WHERE topic = old.topic AND part = old.part)
        ) LIMIT 200)"""
    values = {"name": name, "before": before_ms, "only_processed": only_processed, "private": f'%"{PRIVATE}"%'}
    return connection.execute(sql, values).rowcount


def keep_latest(connection: sqlite3.Connection, name: str, records: int) -> None:
    sql = "DELETE FROM records WHERE topic = ? AND part = ? AND offset < ?"
    connection.executemany(sql, [(name, partition, end - records) for partition, end in ends(connection, name).items()])


def fetch(
    connection: sqlite3.Connection, topic: Topic, name: str, start: Offsets, stop: Offsets, most: int
) -> list[Record]:
    """The oldest records of these partitions."""
    rows = sorted(
        row
        for partition, offset in start.items()
        if offset < stop.get(partition, 0)
        for (row,) in connection.execute(
            "SELECT rowid FROM records WHERE topic = ? AND part = ? AND offset >= ? AND offset < ? ORDER BY "
            "offset LIMIT ?",
            (name, partition, offset, stop[partition], most),
        )
    )
    records, size = [], 0
    for row in rows[:most]:
        found = connection.execute(
            "SELECT part, offset, time_ms, key, length(value), headers FROM records WHERE rowid = ?", (row,)
        )
        for partition, offset, time_ms, key, length, headers in found:
            is_cut = topic == Topic.QUERIES and length > LONGEST_QUERY
            with connection.blobopen("records", "value", row, readonly=True) as blob:
                value = blob.read(START_BYTES if is_cut else -1)
            records.append(Record(topic, partition, offset, time_ms, key, value, orjson.loads(headers), is_cut))
            size += len(value)
        if size > _BATCH_BYTES:
            break
    return records

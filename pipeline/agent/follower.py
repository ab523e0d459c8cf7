"""Keeps the store up with the topics, outside any group, and wakes those who wait for an id."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import aclosing, contextmanager, suppress
from functools import partial

import orjson
import structlog

from pipeline.agent.store import Store, StoredQuery, StoredResult
from pipeline.bus import parcels
from pipeline.bus.interface import CLAIM, LONGEST_CLAIM, OWNER, PRIVATE, Bus, BusError, Offsets, Record, Topic
from pipeline.bus.retrying import until_the_bus_answers
from pipeline.stages.identity import id_of_query
from schemas import limits
from schemas.errors import BadInputError
from schemas.progress import Progress
from schemas.result import decode_result

_STORED = (Topic.QUERIES, Topic.RESULTS)
_PROGRESS_MS = 10 * 60 * 1000
_IDS_WITH_PROGRESS = 5000
_PROGRESS_PER_ID = 100
_PATIENCE_SECONDS = 0.3
_PROBE_SECONDS = 2
_PRUNE_SECONDS = 60
log = structlog.get_logger()


class Follower:
    def __init__(self, bus: Bus, store: Store, retention_hours: float) -> None:
        self._bus, self._store, self._retention_hours = bus, store, retention_hours
        self._at: dict[Topic, Offsets] = {}
        self._moved = asyncio.Event()
        self._watchers: dict[str, set[asyncio.Event]] = {}
        self._progress: OrderedDict[str, list[tuple[int, bytes]]] = OrderedDict()
        self._reading = asyncio.Lock()
        self.caught_up = asyncio.Event()
        self.reachable = False

    async def run(self) -> None:
        await until_the_bus_answers(self._start)
        self.reachable = True
        self.caught_up.set()
        loops: list[Callable[[], Awaitable[None]]] = [partial(self._follow, topic) for topic in _STORED]
        async with asyncio.TaskGroup() as tasks:
            for loop in [*loops, self._follow_progress, self._probe, self._prune]:
                tasks.create_task(until_the_bus_answers(loop))

    async def catch_up(self, topic: Topic, offsets: Offsets | None = None) -> None:
        """Returns once the store has all that is before these offsets, or else all that the topic has now."""
        offsets = offsets or await self._bus.ends(topic)
        with suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE_SECONDS):
                while self._behind(topic, offsets):
                    await self._moved.wait()
        # The last offsets may hold no record, as after a transaction. Only a bounded read can tell.
        if self._behind(topic, offsets):
            async with self._reading:
                await self._read(topic, offsets)

    @contextmanager
    def watching(self, query_id: str) -> Iterator[asyncio.Event]:
        """An event that is set at any news of the query."""
        news = asyncio.Event()
        self._watchers.setdefault(query_id, set()).add(news)
        try:
            yield news
        finally:
            self._watchers[query_id].remove(news)
            if not self._watchers[query_id]:
                del self._watchers[query_id]

    def progress(self, query_id: str) -> list[tuple[int, bytes]]:
        """Each with its offset, which is the same on every replica."""
        return self._progress.get(query_id, [])

    def wake(self, query_ids: set[str] | None = None) -> None:
        for query_id in self._watchers.keys() if query_ids is None else query_ids:
            for news in self._watchers.get(query_id, ()):
                news.set()

    async def _start(self) -> None:
        for topic in _STORED:
            self._at[topic] = await self._store.positions(topic)
            ends = await self._bus.ends(topic)
            if any(offset > ends.get(partition, 0) for partition, offset in self._at[topic].items()):
                log.warning("topic_made_anew", topic=topic)
                await self._store.start_anew(topic)
                self._at[topic] = {}
            await self._read(topic, ends)

    def _behind(self, topic: Topic, offsets: Offsets) -> bool:
        return any(self._at[topic].get(partition, 0) < offset for partition, offset in offsets.items())

    async def _read(self, topic: Topic, stop: Offsets) -> None:
        if self._behind(topic, stop):
            await self._follow(topic, stop)
            await self._add(topic, [], stop)

    async def _follow(self, topic: Topic, stop: Offsets | None = None) -> None:
        async with aclosing(self._bus.read(topic, dict(self._at[topic]), stop)) as batches:
            async for records in batches:
                await self._add(topic, records, {record.partition: record.offset + 1 for record in records})

    async def _add(self, topic: Topic, records: list[Record], reached: Offsets) -> None:
        # Kafka deletes late, and an expired record must not take back an id that was free again.
        oldest = time.time_ns() // 1_000_000 - self._retention_hours * 3_600_000
        records = [record for record in records if record.time_ms >= oldest]
        rows = [
            row
            for record in records
            if (row := _query(record) if topic == Topic.QUERIES else await self._result(record))
        ]
        await self._store.add(topic, rows, reached)
        for partition, offset in reached.items():
            self._at[topic][partition] = max(offset, self._at[topic].get(partition, 0))
        self._moved.set()
        self._moved = asyncio.Event()
        self.wake({row.id for row in rows})

    async def _result(self, record: Record) -> StoredResult | None:
        try:
            value = (await parcels.whole(self._bus, record)).value
            result = decode_result(value)
        except BadInputError as error:
            log.warning(
                "result_unreadable",
                query_id=record.key,
                partition=record.partition,
                offset=record.offset,
                cause=str(error),
            )
            return None
        # An event's data must be one line, and another publisher may have indented it.
        return StoredResult(result.id, record.headers.get(CLAIM, ""), record.time_ms, orjson.dumps(orjson.loads(value)))

    async def _follow_progress(self) -> None:
        start = await self._bus.offsets_at(Topic.PROGRESS, time.time_ns() // 1_000_000 - _PROGRESS_MS)
        async with aclosing(self._bus.each(Topic.PROGRESS, start)) as records:
            async for record in records:
                with suppress(BadInputError):
                    progress = Progress.decode(record.value)
                    known = self._progress.setdefault(progress.id, [])
                    if len(known) < _PROGRESS_PER_ID and (not known or record.offset > known[-1][0]):
                        known.append((record.offset, progress.encode()))
                    if len(self._progress) > _IDS_WITH_PROGRESS:
                        self._progress.popitem(last=False)
                    self.wake({progress.id})

    async def _probe(self) -> None:
        while True:
            await asyncio.sleep(_PROBE_SECONDS)
            try:
                async with asyncio.timeout(2 * _PROBE_SECONDS):
                    await self._bus.ends(Topic.QUERIES)
                self.reachable = True
            except (BusError, TimeoutError):
                self.reachable = False

    async def _prune(self) -> None:
        while True:
            await self._store.prune(self._retention_hours)
            await asyncio.sleep(_PRUNE_SECONDS)


def _query(record: Record) -> StoredQuery:
    owner, claim = record.headers.get(OWNER, ""), record.headers.get(CLAIM, "")[:LONGEST_CLAIM]
    sent = record.value if len(record.value) <= limits.QUERY_BYTES else b""
    return StoredQuery(id_of_query(record), owner, claim, record.time_ms, PRIVATE not in record.headers, sent)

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
from pipeline.bus.interface import CLAIM, DIGEST, Bus, BusError, Offsets, Position, Record, Topic, TopicReplacedError
from pipeline.bus.retrying import until_the_bus_answers
from pipeline.bus.stalls import Stalls
from pipeline.stages.identity import marks_of
from pipeline.support.faults import Faults
from pipeline.support.metrics import Metrics
from schemas.errors import BadInputError
from schemas.progress import Progress
from schemas.result import decode_result, outcome_of

_STORED = (Topic.QUERIES, Topic.RESULTS)
_PROGRESS_MS = 10 * 60 * 1000
_IDS_WITH_PROGRESS = 5000
_PROGRESS_PER_ID = 100
_PATIENCE_SECONDS = 0.3
_PROBE_SECONDS = 2
_FAULT_SECONDS = 5
_PRUNE_SECONDS = 60
log = structlog.get_logger()


class Follower:
    def __init__(self, bus: Bus, store: Store, metrics: Metrics, retention_hours: float, stall_seconds: float) -> None:
        self._bus, self._store, self._retention_hours = bus, store, retention_hours
        self._stall_seconds = stall_seconds
        self._lost = metrics.lost.labels("agent")
        self._at: dict[Topic, Offsets] = {}
        self._identities: dict[Topic, str] = {}
        self._moved = asyncio.Event()
        self._watchers: dict[str, set[asyncio.Event]] = {}
        self._progress: OrderedDict[str, list[tuple[int, bytes]]] = OrderedDict()
        self._reading, self._storing = asyncio.Lock(), asyncio.Lock()
        self._stalls = [Stalls(bus, topic, stall_seconds) for topic in _STORED]
        self._faults = Faults()
        self.caught_up = asyncio.Event()

    def faults(self) -> list[str]:
        starting = [] if self.caught_up.is_set() else ["The agent is building its store from the topics."]
        return starting + self._faults.causes() + [cause for stalls in self._stalls for cause in stalls.causes()]

    async def run(self) -> None:
        await until_the_bus_answers(self._start)
        self.caught_up.set()
        loops: list[Callable[[], Awaitable[None]]] = [partial(self._follow, topic) for topic in _STORED]
        async with asyncio.TaskGroup() as tasks:
            for loop in [*loops, self._follow_progress, self._probe, self._probe_store, self._prune]:
                tasks.create_task(until_the_bus_answers(loop))

    async def catch_up(self, topic: Topic, stored: Position | None = None) -> bool:
        """Returns once the store has this record, or else all that can be read of the topic now.

        False if an open transaction hides the record.
        """
        await self._identity(topic)
        offsets = {stored.partition: stored.offset + 1} if stored else await self._bus.ends(topic)
        with suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE_SECONDS):
                while self._behind(topic, offsets):
                    await self._moved.wait()
        # The last offsets may hold no record, as after a transaction. Only a bounded read can tell.
        if self._behind(topic, offsets):
            ends = await self._bus.ends(topic)
            async with self._reading:
                await self._read(topic, {one: min(offset, ends.get(one, 0)) for one, offset in offsets.items()})
        return not self._behind(topic, offsets)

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
            self._identities[topic] = await self._store.identity(topic, await self._bus.identity(topic))
            self._at[topic] = await self._store.positions(topic)
            ends = await self._bus.ends(topic)
            if any(offset > ends.get(partition, 0) for partition, offset in self._at[topic].items()):
                await self._start_anew(topic, await self._bus.identity(topic))
            await self._identity(topic)
            await self._read(topic, ends)

    async def _identity(self, topic: Topic) -> str:
        """The topic's present one. If it is new, the store starts on the topic anew."""
        known = self._identities[topic]
        if (identity := await self._bus.identity(topic)) != known:
            async with self._storing:
                if self._identities[topic] == known:
                    await self._start_anew(topic, identity)
        return identity

    async def _start_anew(self, topic: Topic, identity: str) -> None:
        log.warning("topic_made_anew", topic=self._bus.name_of(topic))
        self._count_lost(await self._store.start_anew(topic, identity), "Their topic was deleted.")
        self._at[topic], self._identities[topic] = {}, identity

    def _count_lost(self, count: int, cause: str) -> None:
        if count:
            self._lost.inc(count)
            log.error("records_lost", topic=self._bus.name_of(Topic.QUERIES), count=count, cause=cause)

    def _behind(self, topic: Topic, offsets: Offsets) -> bool:
        return any(self._at[topic].get(partition, 0) < offset for partition, offset in offsets.items())

    async def _read(self, topic: Topic, stop: Offsets) -> None:
        if self._behind(topic, stop):
            identity = self._identities[topic]
            await self._follow(topic, stop)
            await self._add(topic, identity, [], stop)

    async def _follow(self, topic: Topic, stop: Offsets | None = None) -> None:
        try:
            identity = await self._identity(topic)
            async with aclosing(self._bus.read(topic, dict(self._at[topic]), stop)) as batches:
                async for records in batches:
                    await self._add(topic, identity, records, {one.partition: one.offset + 1 for one in records})
        except BusError as error:
            if not isinstance(error, TopicReplacedError):
                self._faults.note(topic, f"The agent cannot keep its store up. {error}", lasting=_FAULT_SECONDS)
            raise

    async def _add(self, topic: Topic, identity: str, records: list[Record], reached: Offsets) -> None:
        # Kafka deletes late, and an expired record must not take back an id that was free again.
        oldest = time.time_ns() // 1_000_000 - self._retention_hours * 3_600_000
        records = [record for record in records if record.time_ms >= oldest]
        rows = [
            row
            for record in records
            if (row := StoredQuery.of(record) if topic == Topic.QUERIES else await self._result(record))
        ]
        await self._identity(topic)
        async with self._storing:
            if identity != self._identities[topic]:
                raise TopicReplacedError(f"The topic {self._bus.name_of(topic)} was deleted and made again.")
            await self._store.add(topic, rows, reached)
            for partition, offset in reached.items():
                self._at[topic][partition] = max(offset, self._at[topic].get(partition, 0))
        self._faults.clear(topic)
        self._moved.set()
        self._moved = asyncio.Event()
        self.wake({row.id for row in rows})

    async def _result(self, record: Record) -> StoredResult | None:
        try:
            value = (await parcels.whole(self._bus, record)).value
            # An event's data must be one line, and another publisher may have indented it.
            result, line = decode_result(value), orjson.dumps(orjson.loads(value))
        except (BadInputError, orjson.JSONEncodeError) as error:
            log.warning(
                "result_unreadable",
                query_id=record.key,
                partition=record.partition,
                offset=record.offset,
                cause=str(error),
            )
            return None
        marks, failed = marks_of(record), outcome_of(result) == "internal_error"
        return StoredResult(result.id, marks.get(CLAIM, ""), record.time_ms, marks.get(DIGEST, ""), failed, line)

    async def _follow_progress(self) -> None:
        start = await self._bus.offsets_at(Topic.PROGRESS, time.time_ns() // 1_000_000 - _PROGRESS_MS)
        async with aclosing(self._bus.each(Topic.PROGRESS, start)) as records:
            async for record in records:
                with suppress(BadInputError, orjson.JSONEncodeError):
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
            await asyncio.gather(*(stalls.look() for stalls in self._stalls))

    async def _probe_store(self) -> None:
        """While a write waits for the file, every request waits behind it."""
        cause = "The agent's store does not answer. Check its disk, and that no other program holds the file."
        while True:
            self._faults.note("store", cause, after=self._stall_seconds)
            await self._store.positions(Topic.QUERIES)
            self._faults.clear("store")
            await asyncio.sleep(min(_PROBE_SECONDS, self._stall_seconds))

    async def _prune(self) -> None:
        while True:
            self._count_lost(await self._store.prune(self._retention_hours), "They passed retention_hours unanswered.")
            await asyncio.sleep(_PRUNE_SECONDS)

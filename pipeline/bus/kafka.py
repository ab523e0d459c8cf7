"""The bus on Apache Kafka."""

import asyncio
import time
from collections.abc import AsyncGenerator, AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from functools import partial

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.partitioner import DefaultPartitioner

from pipeline.bus.interface import (
    OPTIONAL_TOPICS,
    Bus,
    BusError,
    Extent,
    Membership,
    Offsets,
    Position,
    Rebalancing,
    Record,
    TooLargeError,
    Topic,
    TopicReplacedError,
)
from pipeline.bus.kafka_calls import CALL_SECONDS, CONSUMER, METADATA_MS, REQUEST_MS, bounded, records_of, stopped
from pipeline.bus.kafka_group import KafkaMembership
from pipeline.bus.kafka_layout import Layouts
from pipeline.bus.kafka_topics import ensure_topics
from pipeline.settings.kafka import KafkaSettings
from pipeline.support.tasks import cancel

_READ_BATCH = 500
_REFRESH_SECONDS = 1
_WATCH_SECONDS = 2
# Whoever deleted a topic may be about to make it again, in a way of their own.
_MISSING_SECONDS = 10


class KafkaBus(Bus):
    # A broker takes a little over 1 MiB by default, and a client a little under.
    record_bytes = 900_000

    def __init__(self, settings: KafkaSettings, *, read_only: bool = False) -> None:
        super().__init__()
        self.prefix, self._settings, self._read_only = settings.topic_prefix, settings, read_only
        self._connection = settings.connection() | {"request_timeout_ms": REQUEST_MS}
        self._producer: AIOKafkaProducer | None = None
        self._uncommitted: AIOKafkaConsumer | None = None
        self._missing: set[Topic] = set()
        self._connecting = asyncio.Lock()

    async def open(self) -> None:
        try:
            self._missing = await ensure_topics(self._settings, self._connection, create=not self._read_only)
        except BusError as error:
            hint = f"Check that it runs at {self._settings.kafka}, and the TLS and SASL settings."
            raise BusError(f"{error} {hint}") from None
        self._offsets = await self._consumer()
        self._layouts = Layouts(self._offsets._client)
        self._watching = [] if self._read_only else [asyncio.create_task(self._watch_topics())]

    def has(self, topic: Topic) -> bool:
        return topic not in self._missing

    async def close(self) -> None:
        await cancel(self._watching)
        clients = [client for client in (self._producer, self._offsets, self._uncommitted) if client]
        await asyncio.gather(*(stopped(client.stop()) for client in clients))

    async def _publish(self, topic: Topic, key: str | None, value: bytes, headers: Mapping[str, str]) -> Position:
        producer: AIOKafkaProducer = self._producer or await self._new_producer()
        name, encoded = self.name_of(topic), [(name, text.encode()) for name, text in headers.items()]
        record = {"key": None if key is None else key.encode(), "value": value, "headers": encoded}
        try:
            try:
                async with bounded("store a record"):
                    stored = await producer.send_and_wait(name, **record)
            except TooLargeError:
                # The limit is on a batch, so the record may have been refused for its neighbours.
                batch = producer.create_batch()
                batch.append(timestamp=None, **record)
                batch.close()
                async with bounded("store a record"):
                    partition = self.partition_of(key or "", len(await producer.partitions_for(name)))
                    stored = await (await producer.send_batch(batch, name, partition=partition))
        except BusError:
            # Some failures end a producer for good, and it does not say which.
            if topic not in OPTIONAL_TOPICS:
                await self._retire(producer)
            raise
        return Position(stored.partition, stored.offset)

    async def join(self, topic: Topic, group: str, listener: Rebalancing) -> Membership:
        identify, seconds = partial(self.identity, topic), self._settings.kafka_session_seconds
        member = KafkaMembership(
            topic, self.name_of(topic), self.prefix + group, listener, identify, seconds, self._connection
        )
        await member.start()
        return member

    async def identity(self, topic: Topic) -> str:
        return (await self._layouts.of(self.name_of(topic))).identity

    async def ends(self, topic: Topic) -> Offsets:
        return await self._ends(self._offsets, topic)

    async def extents(self, topic: Topic) -> dict[int, Extent]:
        async with self._connecting:
            self._uncommitted = self._uncommitted or await self._consumer(isolation_level="read_uncommitted")
        # In this order, a record that arrives in between is not taken for one that is held back.
        ends, readable = await self._ends(self._uncommitted, topic), await self.ends(topic)
        return {partition: Extent(at, max(at, ends.get(partition, 0))) for partition, at in readable.items()}

    async def offsets_at(self, topic: Topic, time_ms: int) -> Offsets:
        ends = await self.ends(topic)
        async with bounded("report its offsets"):
            found = await self._offsets.offsets_for_times(
                {TopicPartition(self.name_of(topic), one): time_ms for one in ends}
            )
        return ends | {one.partition: first.offset for one, first in found.items() if first}

    def partition_of(self, key: str, partitions: int) -> int:
        every = list(range(partitions))
        return int(DefaultPartitioner()(key.encode(), every, every))

    async def read(
        self, topic: Topic, start: Offsets | None = None, stop: Offsets | None = None
    ) -> AsyncGenerator[list[Record]]:
        at = dict.fromkeys(stop or (), 0) | (start or {})
        async with self._reader() as consumer:
            batches = self._follow(consumer, topic, at) if stop is None else self._up_to(consumer, topic, at, stop)
            async for records in batches:
                yield records

    async def _follow(self, consumer: AIOKafkaConsumer, topic: Topic, at: Offsets) -> AsyncIterator[list[Record]]:
        name = self.name_of(topic)
        identity = await self.identity(topic)
        while True:
            # An operator may add partitions at any time, or make the topic again.
            if (layout := await self._layouts.of(name)).identity != identity:
                raise TopicReplacedError(f"The topic {name} was deleted and made again.")
            if len(consumer.assignment()) < layout.partitions:
                at = {partition: at.get(partition, 0) for partition in range(layout.partitions)}
                self._seek(consumer, topic, at)
            refresh = time.monotonic() + _REFRESH_SECONDS
            while time.monotonic() < refresh:
                if records := await self._fetch(consumer, topic):
                    at |= {record.partition: record.offset + 1 for record in records}
                    yield records

    async def _up_to(
        self, consumer: AIOKafkaConsumer, topic: Topic, at: Offsets, stop: Offsets
    ) -> AsyncIterator[list[Record]]:
        unread = self._seek(consumer, topic, {one: at[one] for one in stop if at[one] < stop[one]})
        patience = time.monotonic() + CALL_SECONDS
        while unread:
            if records := await self._fetch(consumer, topic, seconds=0.1):
                if wanted := [record for record in records if record.offset < stop[record.partition]]:
                    yield wanted
                patience = time.monotonic() + CALL_SECONDS
            elif time.monotonic() > patience:
                raise BusError(f"Kafka stopped delivering {self.name_of(topic)}.")
            # Offsets have gaps, so the last record's does not show that the end is reached.
            async with bounded("report a position"):
                done = [one for one in unread if await consumer.position(one) >= stop[one.partition]]
            consumer.pause(*done)
            unread.difference_update(done)

    def _seek(self, consumer: AIOKafkaConsumer, topic: Topic, at: Offsets) -> set[TopicPartition]:
        offsets = {TopicPartition(self.name_of(topic), partition): offset for partition, offset in at.items()}
        consumer.assign(list(offsets))
        for partition, offset in offsets.items():
            consumer.seek(partition, offset)
        return set(offsets)

    @staticmethod
    async def _fetch(consumer: AIOKafkaConsumer, topic: Topic, seconds: float = 1) -> list[Record]:
        async with bounded("deliver records"):
            return records_of(topic, await consumer.getmany(timeout_ms=seconds * 1000, max_records=_READ_BATCH))

    async def _ends(self, consumer: AIOKafkaConsumer, topic: Topic) -> Offsets:
        name = self.name_of(topic)
        partitions = [TopicPartition(name, one) for one in range((await self._layouts.of(name)).partitions)]
        async with bounded("report its offsets"):
            ends = await consumer.end_offsets(partitions)
        return {one.partition: ends[one] for one in partitions}

    async def _watch_topics(self) -> None:
        """Notices topics that come and go, and makes again those that stay away."""
        all_there = time.monotonic()
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            with suppress(BusError):
                missing = {topic for topic in Topic if not await self._layouts.find(self.name_of(topic))}
                gone = missing - (self._missing & OPTIONAL_TOPICS)
                if needed := sorted(map(self.name_of, gone - OPTIONAL_TOPICS)):
                    self.faults.note("topics", f"Kafka has no topic {', '.join(needed)}.")
                else:
                    self.faults.clear("topics")
                self._missing &= missing
                if not gone:
                    all_there = time.monotonic()
                elif time.monotonic() - all_there > _MISSING_SECONDS:
                    all_there = time.monotonic()
                    self._missing = await ensure_topics(self._settings, self._connection, create=True)

    async def _consumer(self, **options: str) -> AIOKafkaConsumer:
        consumer = AIOKafkaConsumer(**self._connection | CONSUMER | options)
        await _started(consumer)
        return consumer

    @asynccontextmanager
    async def _reader(self) -> AsyncIterator[AIOKafkaConsumer]:
        consumer = await self._consumer()
        try:
            yield consumer
        finally:
            await stopped(consumer.stop())

    async def _retire(self, producer: AIOKafkaProducer) -> None:
        if self._producer is not None and self._producer is producer:
            self._producer = None
            await stopped(producer.stop())

    async def _new_producer(self) -> AIOKafkaProducer:
        async with self._connecting:
            if not self._producer:
                # Not idempotent: after one failed batch such a producer refuses all others, and a repeat does no harm.
                producer = AIOKafkaProducer(
                    **self._connection,
                    acks="all",
                    compression_type=self._settings.kafka_compression,
                    max_batch_size=256 * 1024,
                    metadata_max_age_ms=METADATA_MS,
                )
                await _started(producer)
                self._producer = producer
            return self._producer


async def _started(client: AIOKafkaConsumer | AIOKafkaProducer) -> None:
    try:
        async with bounded("connect"):
            await client.start()
    except BaseException:
        await stopped(client.stop())
        raise

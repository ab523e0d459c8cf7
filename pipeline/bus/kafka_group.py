"""A member of a Kafka consumer group."""

import asyncio
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition

from pipeline.bus.interface import Membership, Offsets, Rebalancing, Record, Topic
from pipeline.bus.kafka_calls import CONSUMER, bounded, records_of, stopped

_COMMIT_SECONDS = 3
_REBALANCE_MS = 15_000
# A full runner does not poll. Its own deadlines bound that, so the group need not.
_POLL_INTERVAL_MS = 24 * 3600 * 1000


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, listener: Rebalancing) -> None:
        self._listener = listener

    async def on_partitions_revoked(self, revoked: set[TopicPartition]) -> None:
        await self._listener.revoking({one.partition for one in revoked})

    async def on_partitions_assigned(self, assigned: set[TopicPartition]) -> None:
        await self._listener.assigned({one.partition for one in assigned})


class KafkaMembership(Membership):
    def __init__(self, topic: Topic, name: str, group: str, session_seconds: float, connection: dict[str, Any]) -> None:
        self._topic, self._name = topic, name
        session_ms = int(session_seconds * 1000)
        self._consumer = AIOKafkaConsumer(
            **connection | CONSUMER | {"request_timeout_ms": _REBALANCE_MS + 5000},
            group_id=group,
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=1000,
            rebalance_timeout_ms=_REBALANCE_MS,
            max_poll_interval_ms=_POLL_INTERVAL_MS,
        )

    async def start(self, listener: Rebalancing) -> None:
        try:
            async with bounded("connect a consumer"):
                await self._consumer.start()
                self._consumer.subscribe([self._name], listener=_Listener(listener))
        except BaseException:
            await self.leave()
            raise

    async def poll(self, most: int, seconds: float) -> list[Record]:
        async with bounded("deliver records", seconds=None):
            return records_of(self._topic, await self._consumer.getmany(timeout_ms=seconds * 1000, max_records=most))

    async def commit(self, offsets: Offsets) -> None:
        async with bounded("commit", _COMMIT_SECONDS):
            await self._consumer.commit(
                {TopicPartition(self._name, partition): at for partition, at in offsets.items()}
            )

    async def lag(self) -> Offsets:
        async with bounded("report its offsets", _COMMIT_SECONDS):
            owned = list(self._consumer.assignment())
            if not owned:
                await self._consumer.topics()
                return {}
            firsts, ends, *committed = await asyncio.gather(
                self._consumer.beginning_offsets(owned),
                self._consumer.end_offsets(owned),
                *map(self._consumer.committed, owned),
            )
        return {
            one.partition: max(0, ends[one] - max(firsts[one], done or 0))
            for one, done in zip(owned, committed, strict=True)
        }

    async def leave(self) -> None:
        await stopped(self._consumer.stop())

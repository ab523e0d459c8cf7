"""A member of a Kafka consumer group."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition
from aiokafka.errors import OffsetMetadataTooLargeError, OffsetOutOfRangeError, for_code
from aiokafka.protocol.commit import OffsetCommitRequest

from pipeline.bus.interface import (
    BusError,
    Commit,
    Membership,
    Polled,
    Rebalancing,
    Topic,
    TopicReplacedError,
)
from pipeline.bus.kafka_calls import CONSUMER, bounded, records_of, stopped

_COMMIT_SECONDS = 3
_REBALANCE_MS = 15_000
# A full runner does not poll. Its own deadlines bound that, so the group need not.
_POLL_INTERVAL_MS = 24 * 3600 * 1000
_MARK = "tripics1"


class KafkaMembership(Membership, ConsumerRebalanceListener):  # type: ignore[misc]
    """A commit's metadata names the topic's id, since offsets in a deleted topic mean nothing in its successor."""

    def __init__(
        self,
        topic: Topic,
        name: str,
        group: str,
        listener: Rebalancing,
        identify: Callable[[], Awaitable[str]],
        session_seconds: float,
        connection: dict[str, Any],
    ) -> None:
        self._topic, self._name, self._group, self._listener, self._identify = topic, name, group, listener, identify
        self._consumer = AIOKafkaConsumer(
            **connection | CONSUMER | {"request_timeout_ms": _REBALANCE_MS + 5000, "auto_offset_reset": "none"},
            group_id=group,
            session_timeout_ms=int(session_seconds * 1000),
            heartbeat_interval_ms=1000,
            rebalance_timeout_ms=_REBALANCE_MS,
            max_poll_interval_ms=_POLL_INTERVAL_MS,
        )
        self._owned: set[TopicPartition] = set()
        self._generation: tuple[int, str] | None = None
        self._failure: BusError | None = None
        self._takes_notes = True

    async def start(self) -> None:
        try:
            self.identity = await self._identify()
            async with bounded("connect a consumer"):
                await self._consumer.start()
                self._consumer.subscribe([self._name], listener=self)
        except BaseException:
            await self.leave()
            raise

    async def on_partitions_revoked(self, revoked: set[TopicPartition]) -> None:
        if self._generation and self._generation[0] == self._consumer._coordinator.generation:
            await self._listener.revoking({one.partition for one in revoked})
        else:
            self._listener.lapsed()
        self._generation = None

    async def on_partitions_assigned(self, assigned: set[TopicPartition]) -> None:
        coordinator = self._consumer._coordinator
        generation, self._owned = (coordinator.generation, coordinator.member_id), set(assigned)
        for one in assigned:
            self._consumer.seek(one, 0)
        self._consumer.pause(*assigned)
        try:
            await self._check_identity()
            async with bounded("report the group's offsets"):
                found = await coordinator.fetch_committed_offsets(assigned)
        except BusError as error:
            self._failure = error  # aiokafka would only log it.
            return
        commits = {one.partition: self._commit_from(found.get(one)) for one in assigned}
        await self._listener.assigned(commits)
        for one in assigned:
            self._consumer.seek(one, commits[one.partition].offset)
        self._consumer.resume(*assigned)
        self._generation = generation

    async def poll(self, most: int, seconds: float) -> Polled:
        if self._failure:
            raise self._failure
        async with bounded("deliver records", seconds=None):
            try:
                fetched = await self._consumer.getmany(timeout_ms=seconds * 1000, max_records=most)
            except OffsetOutOfRangeError as error:
                await self._move_into_range(error.args[0])
                return Polled([], {})
            if not (generation := self._generation):
                return Polled([], {})
            assignment = self._consumer._subscription.subscription.assignment
            reached = {one.partition: assignment.state_value(one).position for one in self._owned & assignment.tps}
        await self._check_identity()
        # After a rebalance, all that is not committed comes again.
        return Polled(records_of(self._topic, fetched), reached) if generation is self._generation else Polled([], {})

    async def commit(self, commits: Mapping[int, Commit]) -> None:
        """In the name of the generation that was given the partitions.

        aiokafka would use the latest, or none, and so let a member that was frozen undo its successor's commits.
        """
        if not (generation := self._generation) or commits.keys() - {one.partition for one in self._owned}:
            raise BusError("Another member has taken over the partition.")
        rows = [
            (partition, offset, f"{_MARK} {self.identity} {note}" if self._takes_notes else "")
            for partition, (offset, note) in commits.items()
        ]
        async with bounded("commit", _COMMIT_SECONDS):
            await self._check_identity()
            await self._consumer._coordinator.ensure_coordinator_known()
            request = OffsetCommitRequest(self._group, *generation, -1, [(self._name, rows)])
            [(_, outcomes)] = (await self._consumer._coordinator._send_req(request)).topics
            for code in (code for _, code in outcomes if code):
                self._takes_notes &= code != OffsetMetadataTooLargeError.errno
                raise for_code(code)

    async def leave(self) -> None:
        await stopped(self._consumer.stop())

    def _commit_from(self, found: Any) -> Commit:
        if not found:
            return Commit(0)
        match (found.metadata or "").split(" "):
            case [mark, identity, note] if mark == _MARK:
                return Commit(found.offset, note) if identity == self.identity else Commit(0)
        return Commit(found.offset)

    async def _check_identity(self) -> None:
        if await self._identify() != self.identity:
            raise TopicReplacedError(f"The topic {self._name} was deleted and made again.")

    async def _move_into_range(self, offsets: dict[TopicPartition, int]) -> None:
        generation, partitions = self._generation, list(offsets)
        async with bounded("report its offsets"):
            firsts, ends = await asyncio.gather(
                self._consumer.beginning_offsets(partitions), self._consumer.end_offsets(partitions)
            )
        await self._check_identity()
        for one, offset in offsets.items():
            if generation and generation is self._generation and not firsts[one] <= offset <= ends[one]:
                self._consumer.seek(one, firsts[one])
                self._listener.moved(one.partition, firsts[one])

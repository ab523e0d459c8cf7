"""Runs a stage on a bus, many records at a time, and commits an offset only once all before it are answered."""

import asyncio
import time
from contextlib import suppress

import structlog

from pipeline.bus.interface import Bus, BusError, Membership, Record
from pipeline.delivery import Delivery
from pipeline.ledger import Ledger
from pipeline.stage import Stage

_POLL_SECONDS = 0.2
_COMMIT_SECONDS = 0.2
_HANDOVER_SECONDS = 2.0
log = structlog.get_logger()


class Runner:
    def __init__(self, bus: Bus, stage: Stage, *, in_flight: int = 32, attempts: int = 3) -> None:
        self._bus, self._stage, self._in_flight = bus, stage, in_flight
        self._delivery = Delivery(bus, stage, attempts)
        self._ledger = Ledger()
        self._tasks: dict[asyncio.Task[None], Record] = {}
        self._membership: Membership | None = None
        self._changed = asyncio.Event()
        self._committing = asyncio.Lock()
        self._drain_until: float | None = None
        self._failure: BaseException | None = None

    def stop(self, drain_seconds: float) -> None:
        """Takes no more records. Those still unanswered after `drain_seconds` are left for the next consumer."""
        self._drain_until = time.monotonic() + drain_seconds
        self._changed.set()

    async def run(self) -> None:
        self._membership = membership = await self._bus.join(self._stage.topic, self._stage.name, self)
        committer = asyncio.create_task(self._commit_regularly())
        try:
            while self._drain_until is None:
                await self._take_records(membership)
            while self._tasks and time.monotonic() < self._drain_until:
                await asyncio.wait(self._tasks, timeout=min(_POLL_SECONDS, self._drain_until - time.monotonic()))
        finally:
            await _cancel([committer, *self._tasks])
            await self._delivery.close()
            await self._commit()
            await membership.leave()
        if self._failure:
            raise self._failure

    async def revoking(self, partitions: set[int]) -> None:
        if going := [task for task, record in self._tasks.items() if record.partition in partitions]:
            await asyncio.wait(going, timeout=_HANDOVER_SECONDS)
        await self._commit()

    async def assigned(self, partitions: set[int]) -> None:
        # Work on a partition that comes back goes on, so a rebalance repeats only what changes hands.
        self._ledger.keep_only(partitions)
        await _cancel([task for task, record in self._tasks.items() if record.partition not in partitions])

    async def _take_records(self, membership: Membership) -> None:
        if len(self._tasks) >= self._in_flight:
            self._changed.clear()
            await self._changed.wait()
            return
        try:
            records = await membership.poll(self._in_flight - len(self._tasks), _POLL_SECONDS)
        except BusError as error:
            log.warning("poll_failed", stage=self._stage.name, error=str(error))
            await asyncio.sleep(1)
            return
        for record in records:
            if self._ledger.begin(record.partition, record.offset):
                task = asyncio.create_task(self._deliver(record))
                self._tasks[task] = record
                task.add_done_callback(self._forget)

    async def _deliver(self, record: Record) -> None:
        await self._delivery.deliver(record)
        self._ledger.finish(record.partition, record.offset)

    def _forget(self, task: asyncio.Task[None]) -> None:
        del self._tasks[task]
        self._changed.set()
        if not task.cancelled() and (error := task.exception()):
            # The record stays open, so nothing after it could be committed. A restart delivers it again.
            log.error("delivery_failed", stage=self._stage.name, exc_info=error)
            self._failure = error
            self.stop(0)

    async def _commit_regularly(self) -> None:
        while True:
            await asyncio.sleep(_COMMIT_SECONDS)
            await self._commit()

    async def _commit(self) -> None:
        async with self._committing:
            if self._membership and (offsets := self._ledger.uncommitted()):
                with suppress(BusError):  # It is tried again; until then a crash only repeats more.
                    await self._membership.commit(offsets)
                    self._ledger.committed(offsets)


async def _cancel(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    if tasks:
        await asyncio.wait(tasks)

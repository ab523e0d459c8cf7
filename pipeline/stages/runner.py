"""Runs a stage on a bus, many records at a time, and commits an offset only once all before it are answered."""

import asyncio
import time
from contextlib import suppress

import structlog

from pipeline.bus.interface import PRIVATE, Bus, BusError, Membership, Record
from pipeline.stages.delivery import Delivery
from pipeline.stages.ledger import Ledger
from pipeline.stages.stage import Stage
from pipeline.support.metrics import Metrics
from pipeline.support.tasks import cancel

_POLL_SECONDS = 1.0
_COMMIT_SECONDS = 0.2
_PROBE_SECONDS = 1.0
_HANDOVER_SECONDS = 2.0
log = structlog.get_logger()


class Runner:
    def __init__(self, bus: Bus, stage: Stage, metrics: Metrics, *, in_flight: int = 32, attempts: int = 3) -> None:
        self._bus, self._stage, self._metrics, self._in_flight = bus, stage, metrics, in_flight
        self._delivery = Delivery(bus, stage, metrics, attempts)
        self._ledger = Ledger()
        self._tasks: dict[asyncio.Task[None], Record] = {}
        self._membership: Membership | None = None
        self._room, self._stopping = asyncio.Event(), asyncio.Event()
        self._committing = asyncio.Lock()
        self._drain_until = 0.0
        self._failure: BaseException | None = None
        self._joined = self._reachable = False
        self.backlog = 0
        metrics.in_flight.labels(stage.name).set_function(lambda: len(self._tasks))

    @property
    def ready(self) -> bool:
        return self._joined and self._reachable and not self._stopping.is_set()

    def stop(self, drain_seconds: float) -> None:
        """Takes no more records. Those still unanswered after `drain_seconds` are left for the next consumer."""
        self._drain_until = time.monotonic() + drain_seconds
        self._stopping.set()

    async def run(self) -> None:
        consumer, *helpers = (
            asyncio.create_task(work()) for work in (self._consume, self._commit_regularly, self._probe)
        )
        for task in (consumer, *helpers):
            task.add_done_callback(self._stop_on_failure)
        try:
            await self._stopping.wait()
            await cancel([consumer])
            while self._tasks and time.monotonic() < self._drain_until:
                await asyncio.wait(self._tasks, timeout=_COMMIT_SECONDS)
        finally:
            await cancel([consumer, *helpers, *self._tasks])
            await self._delivery.close()
            await self._commit()
            await self._leave()
        if self._failure:
            raise self._failure

    async def revoking(self, partitions: set[int]) -> None:
        if going := [task for task, record in self._tasks.items() if record.partition in partitions]:
            await asyncio.wait(going, timeout=_HANDOVER_SECONDS)
        await self._commit()

    async def assigned(self, partitions: set[int]) -> None:
        log.info("assigned", stage=self._stage.name, partitions=sorted(partitions))
        self._joined = self._reachable = True
        # Work on a partition that comes back goes on, so a rebalance repeats only what changes hands.
        self._ledger.assign(partitions)
        await cancel(task for task, record in self._tasks.items() if record.partition not in partitions)

    async def _consume(self) -> None:
        while True:
            try:
                self._membership = membership = await self._bus.join(self._stage.topic, self._stage.name, self)
                while True:
                    await self._take_records(membership)
            except BusError as error:
                log.warning("consumer_failed", stage=self._stage.name, error=str(error))
            await self._leave()
            await asyncio.sleep(_POLL_SECONDS)

    async def _take_records(self, membership: Membership) -> None:
        while len(self._tasks) >= self._in_flight:
            self._room.clear()
            await self._room.wait()
        for record in await membership.poll(self._in_flight - len(self._tasks), _POLL_SECONDS):
            if self._ledger.begin(record.partition, record.offset):
                task = asyncio.create_task(self._deliver(record))
                self._tasks[task] = record
                task.add_done_callback(self._forget)
        # Under a backlog of records that are skipped, a poll never waits.
        await asyncio.sleep(0)

    async def _deliver(self, record: Record) -> None:
        if PRIVATE not in record.headers:
            await self._delivery.deliver(record)
        self._ledger.finish(record.partition, record.offset)

    def _forget(self, task: asyncio.Task[None]) -> None:
        del self._tasks[task]
        self._room.set()
        self._stop_on_failure(task)

    def _stop_on_failure(self, task: asyncio.Task[None]) -> None:
        """After a fault of our own, nothing more could be committed. A restart delivers the records again."""
        if not task.cancelled() and (error := task.exception()):
            self._failure = error
            self.stop(0)

    async def _leave(self) -> None:
        membership, self._membership, self._joined = self._membership, None, False
        if membership:
            await membership.leave()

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

    async def _probe(self) -> None:
        shown: set[int] = set()
        while True:
            await asyncio.sleep(_PROBE_SECONDS)
            try:
                lag = await self._membership.lag() if self._membership else {}
            except BusError:
                self._reachable = False
                continue
            self._reachable, self.backlog = True, sum(lag.values())
            for partition in shown - lag.keys():
                self._metrics.lag.remove(self._stage.name, str(partition))
            for partition, records in lag.items():
                self._metrics.lag.labels(self._stage.name, str(partition)).set(records)
            shown = set(lag)

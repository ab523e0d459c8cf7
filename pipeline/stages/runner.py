"""Runs a stage on a bus, many records at a time, and commits a record only once it is answered."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial

import structlog

from pipeline.bus.interface import CLAIM, DIGEST, PRIVATE, Bus, BusError, Commit, Membership, Record
from pipeline.bus.retrying import until_the_bus_answers
from pipeline.stages.backlog import Backlog, Turn, read_again
from pipeline.stages.cancellations import Cancellations
from pipeline.stages.delivery import Delivery
from pipeline.stages.identity import marks_of
from pipeline.stages.ledger import Ledger
from pipeline.stages.probe import Probe
from pipeline.stages.stage import Stage
from pipeline.support.faults import Faults
from pipeline.support.metrics import Metrics
from pipeline.support.tasks import cancel, is_large_work

_POLL_SECONDS = 1.0
_POLL_RECORDS = 100
_COMMIT_SECONDS = 0.2
_HANDOVER_SECONDS = 2.0
_WRITE_SECONDS = 3.0
_LAST_COMMIT_SECONDS = 0.5
_REBALANCE_SECONDS = 20
log = structlog.get_logger()


@dataclass
class _Work:
    record: Record
    turn: Turn
    query: tuple[str, str, str]
    """Its id, claim and digest."""
    began: float = field(default_factory=time.monotonic)
    is_writing: bool = False


class Runner:
    """Work may be broken off until it writes. Then it is awaited and committed, or its output would come twice."""

    def __init__(
        self,
        bus: Bus,
        stage: Stage,
        metrics: Metrics,
        *,
        in_flight: int = 32,
        most_large: int = 4,
        attempts: int = 3,
        read_ahead_megabytes: float = 32,
        stall_seconds: float = 5,
        stuck_seconds: float = math.inf,
    ) -> None:
        self._bus, self._stage, self._metrics, self._in_flight = bus, stage, metrics, in_flight
        self._stuck_seconds = stuck_seconds
        self._delivery = Delivery(bus, stage, metrics, attempts)
        self._ledger, self._faults = Ledger(), Faults()
        self._backlog = Backlog(megabytes=read_ahead_megabytes, most_large=most_large)
        self._cancellations = Cancellations(bus, self._drop_cancelled)
        self._probe = Probe(bus, stage, self._ledger, metrics, stall_seconds)
        self._tasks: dict[asyncio.Task[None], _Work] = {}
        self._membership: Membership | None = None
        self._identity: str | None = None
        self._writable: set[int] = set()
        self._rebalancing = True
        self._changed, self._stopping = asyncio.Event(), asyncio.Event()
        self._committing = asyncio.Lock()
        self._drain_until = self._last_finished = 0.0
        self._failure: BaseException | None = None
        self._faults.note("group", f"The {stage.name} has not joined its group yet.")
        metrics.in_flight.labels(stage.name).set_function(lambda: len(self._tasks))
        metrics.lost.labels(stage.name)

    @property
    def backlog(self) -> int:
        return self._probe.backlog

    def faults(self) -> list[str]:
        causes = self._faults.causes() + self._probe.causes() + self._stage.faults()
        began = min((work.began for work in self._tasks.values()), default=math.inf)
        if (idle := time.monotonic() - max(began, self._last_finished)) > self._stuck_seconds:
            causes.append(f"The {self._stage.name} has finished none of its records for {idle:.0f} s.")
        return causes

    def stop(self, drain_seconds: float) -> None:
        """Takes no more records. Those still unanswered after `drain_seconds` are left for the next consumer."""
        self._drain_until = time.monotonic() + drain_seconds
        self._faults.note("stopping", f"The {self._stage.name} is stopping.")
        self._stopping.set()

    async def run(self) -> None:
        loops = self._consume, self._commit_regularly, self._probe.run, self._cancellations.follow
        consumer, *helpers = (asyncio.create_task(loop()) for loop in loops)
        for task in (consumer, *helpers):
            task.add_done_callback(self._stop_on_failure)
        try:
            await self._stopping.wait()
            await cancel([consumer])
            while self._tasks and time.monotonic() < self._drain_until:
                await asyncio.wait(self._tasks, timeout=_COMMIT_SECONDS)
            await cancel(task for task, work in self._tasks.items() if not work.is_writing)
            await self._await_work(lambda work: work.is_writing, _WRITE_SECONDS)
        finally:
            await cancel([consumer, *helpers, *self._tasks])
            await self._delivery.close()
            await self._commit(_LAST_COMMIT_SECONDS)
            await self._leave()
        if self._failure:
            raise self._failure

    def lapsed(self) -> None:
        self._hold_back()
        self._writable = set()

    async def revoking(self, partitions: set[int]) -> None:
        self._hold_back()
        await self._await_work(lambda work: work.record.partition in partitions, _HANDOVER_SECONDS)
        self._writable -= partitions
        await self._await_work(lambda work: work.record.partition in partitions and work.is_writing, _WRITE_SECONDS)
        await self._commit(_LAST_COMMIT_SECONDS)

    async def assigned(self, commits: Mapping[int, Commit]) -> None:
        log.info("assigned", stage=self._stage.name, partitions=sorted(commits))
        self._faults.clear("group")
        # Work on a partition that comes back goes on, so a rebalance repeats only what changes hands.
        self._ledger.assign(commits)
        self._drop_what_is_closed()
        self._writable, self._rebalancing = set(commits), False
        self._begin_work()

    def moved(self, partition: int, offset: int) -> None:
        if lost := self._ledger.move(partition, offset):
            self._metrics.lost.labels(self._stage.name).inc(lost)
            topic = self._bus.name_of(self._stage.topic)
            cause = "They were deleted unanswered. Lengthen the topic's retention, or run more of this role."
            log.error("records_lost", topic=topic, partition=partition, count=lost, before=offset, cause=cause)
        self._drop_what_is_closed()

    async def _consume(self) -> None:
        await self._cancellations.caught_up.wait()
        while True:
            try:
                await self._forget_a_replaced_topic()
                self._membership = membership = await self._bus.join(self._stage.topic, self._stage.name, self)
                while membership.identity == self._identity:
                    await self._take_records(membership)
            except BusError as error:
                log.warning("consumer_failed", stage=self._stage.name, error=str(error))
                self._faults.clear("group")
                self._faults.note("group", str(error))
            await self._leave()
            await asyncio.sleep(_POLL_SECONDS)

    async def _forget_a_replaced_topic(self) -> None:
        """The records in hand are the only copies left, so they are answered first, outside the group."""
        identity = await self._bus.identity(self._stage.topic)
        if self._identity not in (None, identity):
            log.warning("topic_made_anew", stage=self._stage.name, topic=self._bus.name_of(self._stage.topic))
            self._writable, self._rebalancing = self._ledger.partitions, False
            self._begin_work()
            while self._tasks:
                await asyncio.wait(self._tasks)
            self._writable, self._rebalancing = set(), True
            self._ledger.assign({})
        self._identity = identity

    async def _take_records(self, membership: Membership) -> None:
        while not self._backlog.has_room and not self._rebalancing:
            self._changed.clear()
            await self._changed.wait()
        records, reached = await membership.poll(_POLL_RECORDS, _POLL_SECONDS)
        free = self._in_flight - len(self._tasks)
        for number, record in enumerate(records):
            if not self._ledger.begin(record.partition, record.offset):
                continue
            if PRIVATE in record.headers:
                self._ledger.finish(record.partition, record.offset)
            else:
                self._backlog.add(record, is_large=self._stage.is_large(record), must_wait=number >= free)
        self._ledger.reach(reached)
        self._begin_work()
        # Under a backlog of records that are skipped, a poll never waits.
        await asyncio.sleep(0)

    def _hold_back(self) -> None:
        self._rebalancing = True
        self._changed.set()
        self._faults.note("group", "The group is taking long to share out its partitions.", after=_REBALANCE_SECONDS)

    def _begin_work(self) -> None:
        while len(self._tasks) < self._in_flight and not self._rebalancing and not self._stopping.is_set():
            if not (taken := self._backlog.take([work.turn for work in self._tasks.values()])):
                break
            record, turn = taken
            marks = marks_of(record)
            work = _Work(record, turn, (self._stage.query_id(record), marks.get(CLAIM, ""), marks.get(DIGEST, "")))
            if self._cancellations.covers(record, *work.query):
                self._pass_over(work)
                continue
            task = asyncio.create_task(self._deliver(work))
            self._tasks[task] = work
            task.add_done_callback(self._forget)
        self._changed.set()

    async def _deliver(self, work: _Work) -> None:
        is_large_work.set(work.turn.is_large)
        record = await until_the_bus_answers(partial(read_again, self._bus, work.record))
        await self._delivery.deliver(record, partial(self._writing, work))
        self._ledger.finish(work.record.partition, work.record.offset)
        self._last_finished = time.monotonic()

    @asynccontextmanager
    async def _writing(self, work: _Work) -> AsyncIterator[None]:
        while work.record.partition not in self._writable:
            self._changed.clear()
            await self._changed.wait()
        work.is_writing = True
        try:
            yield
        finally:
            work.is_writing = False

    def _pass_over(self, work: _Work) -> None:
        log.info("cancelled", query_id=work.query[0], stage=self._stage.name)
        self._ledger.finish(work.record.partition, work.record.offset)

    def _drop_cancelled(self) -> None:
        for task, work in self._tasks.items():
            if not work.is_writing and not task.cancelling() and self._cancellations.covers(work.record, *work.query):
                task.cancel()
                self._pass_over(work)

    def _drop_what_is_closed(self) -> None:
        self._backlog.keep(lambda record: self._ledger.is_open(record.partition, record.offset))
        for task, work in self._tasks.items():
            if not self._ledger.is_open(work.record.partition, work.record.offset):
                task.cancel()

    async def _await_work(self, chosen: Callable[[_Work], bool], seconds: float) -> None:
        if tasks := [task for task, work in self._tasks.items() if chosen(work)]:
            await asyncio.wait(tasks, timeout=seconds)

    def _forget(self, task: asyncio.Task[None]) -> None:
        del self._tasks[task]
        self._stop_on_failure(task)
        self._begin_work()

    def _stop_on_failure(self, task: asyncio.Task[None]) -> None:
        """After a fault of our own, nothing more could be committed. A restart delivers the records again."""
        if not task.cancelled() and (error := task.exception()):
            self._failure = error
            self.stop(0)

    async def _leave(self) -> None:
        membership, self._membership = self._membership, None
        if membership:
            await membership.leave()
        self._writable, self._rebalancing = set(), True

    async def _commit_regularly(self) -> None:
        while True:
            await asyncio.sleep(_COMMIT_SECONDS)
            await self._commit()

    async def _commit(self, patience: float = 0) -> None:
        """One that fails is made again later; until then a crash only repeats more."""
        until = time.monotonic() + patience
        async with self._committing:
            while self._membership and (commits := self._ledger.uncommitted()):
                try:
                    await self._membership.commit(commits)
                except BusError as error:
                    self._faults.note("commit", f"Commits fail. {error}", after=_REBALANCE_SECONDS, lasting=5)
                    if time.monotonic() >= until:
                        return
                    await asyncio.sleep(_COMMIT_SECONDS)
                else:
                    self._ledger.committed(commits)
                    self._faults.clear("commit")
                    return

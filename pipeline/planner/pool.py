"""Warm worker processes. One that dies, overruns or fails is replaced."""

import asyncio
import math
import os
import sys
import time
from contextlib import suppress
from typing import Any

import structlog

from pipeline.bus.interface import Topic
from pipeline.planner.frames import frame, receive_frame
from pipeline.planner.stage import ExpiredError, Job
from pipeline.stages.stage import Output
from pipeline.support.metrics import Metrics
from pipeline.support.tasks import cancel
from planner_worker.planning import out_of_time
from schemas.errors import BadInputError
from schemas.statistics import Statistics

Process = asyncio.subprocess.Process
_START_SECONDS = 60
_DECODE_SECONDS = 60
_TEND_SECONDS = 0.1
# A trip that has taken this long is a hard one, and no longer counts against the warm workers.
_HARD_SECONDS = 0.4
_SPARE_SECONDS = 60
# For this long, a large trip lets easy ones that came after it go first.
_YIELD_SECONDS = 10
# And so does any trip, for each of its owner's that waits already.
_YIELD_SECONDS_EACH = 1
_PLAIN = Job()
log = structlog.get_logger()


class WorkerError(Exception):
    pass


class Pool:
    """Keeps `warm` workers for easy trips, and grows to `most` while hard ones occupy some."""

    def __init__(
        self, metrics: Metrics, *, warm: int, most: int, megabytes: int, most_seconds: float, grace_seconds: float = 5
    ) -> None:
        self._metrics, self._warm, self._most, self._grace_seconds = metrics, warm, max(warm, most), grace_seconds
        self._command = [sys.executable, "-P", "-m", "pipeline.planner.worker", str(megabytes), str(most_seconds)]
        self._idle: dict[Process, float] = {}
        self._busy: dict[Process, float] = {}
        self._waiting: dict[asyncio.Future[Process], tuple[float, str]] = {}
        self._start_failure = ""
        self._starting: set[asyncio.Task[None]] = set()
        self._ending: set[asyncio.Task[Any]] = set()

    async def __aenter__(self) -> "Pool":
        await asyncio.gather(*(self._start() for _ in range(self._warm)))
        self._tending = asyncio.create_task(self._tend())
        return self

    async def __aexit__(self, *_: object) -> None:
        await cancel([self._tending, *self._starting])
        for worker in [*self._idle, *self._busy]:
            self._end(worker)
        await asyncio.gather(*self._ending)

    def faults(self) -> list[str]:
        return [self._start_failure] if self._start_failure and not self._idle and not self._busy else []

    async def solve(self, raw: bytes, job: Job = _PLAIN) -> Output:
        """Waiting for a worker does not count against the trip's time."""
        try:
            async with asyncio.timeout(None if job.expires == math.inf else job.expires - time.time()):
                worker = await self._take(job)
        except TimeoutError:
            raise ExpiredError from None
        try:
            output = await self._exchange(worker, raw)
        except BadInputError:
            self._offer(worker)
            raise
        except BaseException as error:
            self._end(worker, lost=isinstance(error, Exception))
            if isinstance(error, asyncio.IncompleteReadError | ConnectionError):
                raise WorkerError(f"The worker process died, with status {await worker.wait()}.") from None
            raise
        if worker in self._busy:
            self._offer(worker)
        return output

    async def _exchange(self, worker: Process, raw: bytes) -> Output:
        assert worker.stdin and worker.stdout
        async with asyncio.timeout(_DECODE_SECONDS):
            worker.stdin.write(frame({}, raw))
            await worker.stdin.drain()
            job, _ = await receive_frame(worker.stdout)
        _raise_failure(job)
        try:
            async with asyncio.timeout(job["seconds"] + self._grace_seconds):
                head, body = await receive_frame(worker.stdout)
        except TimeoutError:
            log.warning("worker_overran", seconds=job["seconds"])
            self._end(worker, lost=True)
            return Output.of(out_of_time(job["seconds"], id=job["id"], demo=job["demo"]))
        _raise_failure(head)
        return Output(Topic.RESULTS, job["id"], body, head["outcome"], Statistics(**head["statistics"]))

    async def _take(self, job: Job) -> Process:
        while self._idle:
            worker, _ = self._idle.popitem()
            if worker.returncode is None:
                self._busy[worker] = time.monotonic()
                return worker
            self._end(worker, lost=True)
        turn: asyncio.Future[Process] = asyncio.get_running_loop().create_future()
        own = sum(owner == job.owner for _, owner in self._waiting.values())
        self._waiting[turn] = time.monotonic() + job.is_large * _YIELD_SECONDS + own * _YIELD_SECONDS_EACH, job.owner
        try:
            return await turn
        except asyncio.CancelledError:
            if turn.done() and not turn.cancelled():
                self._offer(turn.result())
            raise

    def _offer(self, worker: Process) -> None:
        self._busy.pop(worker, None)
        while self._waiting:
            del self._waiting[turn := min(self._waiting, key=self._waiting.__getitem__)]
            if not turn.done():
                self._busy[worker] = time.monotonic()
                turn.set_result(worker)
                return
        self._idle[worker] = time.monotonic()

    def _end(self, worker: Process, *, lost: bool = False) -> None:
        self._idle.pop(worker, None)
        self._busy.pop(worker, None)
        self._metrics.workers_lost.inc(lost)
        with suppress(ProcessLookupError):
            worker.kill()
        if worker.stdin:
            worker.stdin.close()
        ending = asyncio.create_task(worker.wait())
        self._ending.add(ending)
        ending.add_done_callback(self._ending.discard)

    async def _tend(self) -> None:
        while True:
            await asyncio.sleep(_TEND_SECONDS)
            now = time.monotonic()
            for worker in [worker for worker in self._idle if worker.returncode is not None]:
                log.warning("worker_died", status=worker.returncode)
                self._end(worker, lost=True)
            hard = sum(now - since > _HARD_SECONDS for since in self._busy.values())
            wanted = min(self._most, max(self._warm, hard + 1))
            present = len(self._idle) + len(self._busy) + len(self._starting)
            for _ in range(wanted - present):
                task = asyncio.create_task(self._start_another())
                self._starting.add(task)
                task.add_done_callback(self._starting.discard)
            if present > wanted and self._idle and now - min(self._idle.values()) > _SPARE_SECONDS:
                self._end(next(iter(self._idle)))

    async def _start_another(self) -> None:
        try:
            await self._start()
            self._start_failure = ""
        except WorkerError as error:
            self._start_failure = str(error)
            log.error("worker_not_started", error=str(error))
            await asyncio.sleep(1)

    async def _start(self) -> None:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("TRIPICS_")}
        pipes = asyncio.subprocess.PIPE
        try:
            worker = await asyncio.create_subprocess_exec(
                *self._command,
                stdin=pipes,
                stdout=pipes,
                env=environment | {"OPENBLAS_NUM_THREADS": "1"},
                limit=1 << 20,
            )
        except OSError as error:
            raise WorkerError(f"A worker process could not be started: {error}") from None
        try:
            assert worker.stdout
            async with asyncio.timeout(_START_SECONDS):
                await receive_frame(worker.stdout)
        except BaseException as error:
            self._end(worker)
            if isinstance(error, asyncio.IncompleteReadError | TimeoutError):
                raise WorkerError("A worker process ended as it started. Is worker_megabytes too low?") from None
            raise
        self._offer(worker)


def _raise_failure(head: dict[str, Any]) -> None:
    if "unreadable" in head:
        raise BadInputError(head["unreadable"])
    if "error" in head:
        raise WorkerError(head["error"])

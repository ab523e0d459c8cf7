"""The planner worker as a stage: from the bundles to the results."""

import asyncio
import math
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import NamedTuple, TypeVar

from pipeline.bus.interface import EXPIRES, LARGE, OWNER, Record, Topic
from pipeline.stages.identity import id_by_key
from pipeline.stages.stage import Output, Report, Stage, expired
from planner_worker.planning import plan_bundle
from schemas.bundle import Bundle
from schemas.progress import Progress

Given = TypeVar("Given")
Made = TypeVar("Made")
_LARGE_FROM_BYTES = 4 * 2**20


class Job(NamedTuple):
    """What decides a bundle's turn."""

    owner: str = ""
    is_large: bool = False
    expires: float = math.inf


class ExpiredError(Exception):
    """The job expired before its planning began."""


Solve = Callable[[bytes, Job], Awaitable[Output]]
"""From a bundle's message to its result's. Raises BadInputError if the message is no bundle."""


async def in_daemon_thread(work: Callable[[Given], Made], given: Given) -> Made:
    """Unlike asyncio.to_thread, it does not make Ctrl-C wait for the planner's deadline."""
    answer: Future[Made] = Future()

    def run() -> None:
        try:
            answer.set_result(work(given))
        except Exception as error:
            answer.set_exception(error)

    answer.set_running_or_notify_cancel()
    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(answer)


async def solve_in_thread(raw: bytes, _: Job) -> Output:
    """For one trip from the command line, where a process would take longer to start than to plan."""
    return Output.of(*await in_daemon_thread(plan_bundle, Bundle.decode(raw)))


def now_planning(query_id: str) -> Progress:
    return Progress(id=query_id, step="planning", message="Planning")


class PlannerStage(Stage):
    name = "planner"
    topic = Topic.BUNDLES

    def __init__(self, solve: Solve, faults: Callable[[], list[str]] = list) -> None:
        self._solve, self._faults = solve, faults

    def query_id(self, record: Record) -> str:
        return id_by_key(record)

    def is_large(self, record: Record) -> bool:
        return LARGE in record.headers or len(record.value) > _LARGE_FROM_BYTES

    def faults(self) -> list[str]:
        return self._faults()

    async def process(self, record: Record, query_id: str, report: Report) -> Output:
        try:
            expires = float(record.headers.get(EXPIRES, math.inf))
        except ValueError:
            expires = math.inf
        if time.time() < expires:
            report(now_planning(query_id))
            with suppress(ExpiredError):
                return await self._solve(
                    record.value, Job(record.headers.get(OWNER, ""), self.is_large(record), expires)
                )
        return Output.of(expired(query_id))

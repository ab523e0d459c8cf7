"""The planner worker as a stage: from the bundles to the results."""

import asyncio
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import TypeVar

from pipeline.bus.interface import Record, Topic
from pipeline.stages.identity import id_by_key
from pipeline.stages.stage import Output, Report, Stage
from planner_worker.planning import plan_bundle
from schemas.bundle import Bundle
from schemas.progress import Progress

Given = TypeVar("Given")
Made = TypeVar("Made")
Solve = Callable[[bytes], Awaitable[Output]]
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


async def solve_in_thread(raw: bytes) -> Output:
    """For one trip from the command line, where a process would take longer to start than to plan."""
    return Output.of(*await in_daemon_thread(plan_bundle, Bundle.decode(raw)))


class PlannerStage(Stage):
    name = "planner"
    topic = Topic.BUNDLES

    def __init__(self, solve: Solve) -> None:
        self._solve = solve

    def query_id(self, record: Record) -> str:
        return id_by_key(record)

    async def process(self, record: Record, query_id: str, report: Report) -> Output:
        report(Progress(id=query_id, step="planning", message="Planning"))
        return await self._solve(record.value)

"""The planner worker as a stage: from the bundles to the results."""

import asyncio
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future

from pipeline.bus.interface import Record, Topic
from pipeline.identity import id_by_key
from pipeline.stage import Output, Report, Stage, UnreadableError
from planner_worker.planning import plan_bundle
from schemas.bundle import Bundle
from schemas.errors import BadInputError
from schemas.progress import Progress

Solve = Callable[[bytes], Awaitable[Output]]
"""From a bundle's message to its result's. Raises BadInputError if the message is no bundle."""


async def solve_in_thread(raw: bytes) -> Output:
    """For one trip from the command line, where a process would take longer to start than to plan."""
    answer: Future[Output] = Future()

    def work() -> None:
        answer.set_running_or_notify_cancel()
        try:
            answer.set_result(Output.of(plan_bundle(Bundle.decode(raw))))
        except Exception as error:
            answer.set_exception(error)

    # A daemon, so that Ctrl-C does not wait for the planner's deadline.
    threading.Thread(target=work, daemon=True).start()
    return await asyncio.wrap_future(answer)


class PlannerStage(Stage):
    name = "planner"
    topic = Topic.BUNDLES

    def __init__(self, solve: Solve) -> None:
        self._solve = solve

    def query_id(self, record: Record) -> str:
        return id_by_key(record)

    async def process(self, record: Record, query_id: str, report: Report) -> Output:
        report(Progress(id=query_id, step="planning", message="Planning"))
        try:
            return await self._solve(record.value)
        except BadInputError as error:
            raise UnreadableError(str(error)) from None

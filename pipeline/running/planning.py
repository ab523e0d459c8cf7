"""Plans queries as they come, for a caller that lasts: with the stages in this process, or by those on Kafka."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial

from pipeline.bus.interface import Record, Topic
from pipeline.collector.stage import CollectorStage
from pipeline.planner.stage import PlannerStage
from pipeline.running.local import open_own_collector
from pipeline.running.on_bus import plan_elsewhere
from pipeline.running.roles import pool_of
from pipeline.settings.loading import Settings
from pipeline.stages.stage import Output, Report
from pipeline.support.metrics import Metrics
from schemas.result import Result, decode_result

Planning = Callable[[str, bytes, Report], Awaitable[Result]]
"""From a query's id and JSON to its result. Cancelling the call stops the work."""


@asynccontextmanager
async def open_planning(settings: Settings) -> AsyncIterator[Planning]:
    """All queries share the providers, with their caches and limits, and the worker processes."""
    if settings.plans_elsewhere:
        yield partial(plan_elsewhere, settings, withdraw=True)
        return
    async with AsyncExitStack() as stack:
        collector = await stack.enter_async_context(open_own_collector(settings))
        pool = await stack.enter_async_context(pool_of(settings, Metrics(), warm=1))
        stages = {stage.topic: stage for stage in (CollectorStage(collector), PlannerStage(pool.solve))}
        room = asyncio.Semaphore(settings.in_flight)

        async def plan_here(query_id: str, query: bytes, report: Report) -> Result:
            output = Output(Topic.QUERIES, query_id, query, "query")
            async with room:
                while stage := stages.get(output.topic):
                    record = Record(output.topic, 0, 0, time.time_ns() // 10**6, query_id, output.value, output.headers)
                    output = await stage.process(record, query_id, report)
            return decode_result(output.value)

        yield plan_here

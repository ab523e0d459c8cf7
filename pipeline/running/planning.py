"""Plans queries as they come, for a caller that lasts: with the stages in this process, or by those on Kafka."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial

from adapters.places.index_file import cache_folder
from pipeline.bus.choice import bus_of
from pipeline.bus.embedded import EmbeddedLog
from pipeline.bus.interface import Record, Topic
from pipeline.collector.sharing import shared
from pipeline.collector.stage import CollectorStage, open_collector
from pipeline.planner.stage import PlannerStage
from pipeline.running.client import ask
from pipeline.running.roles import pool_of
from pipeline.settings.loading import Settings
from pipeline.stages.stage import Output, Report
from pipeline.support.metrics import Metrics
from schemas.errors import BadInputError
from schemas.parsing import parse_query_object, validate_query
from schemas.result import NoPlan, Result, decode_result
from schemas.text import counted

Planning = Callable[[str, bytes, Report], Awaitable[Result]]
"""From a query's id and JSON to its result. Cancelling the call stops the work."""
_QUEUE_SECONDS = 30


@asynccontextmanager
async def open_planning(settings: Settings) -> AsyncIterator[Planning]:
    """All queries share the providers, with their caches and limits, and the worker processes."""
    if settings.kafka and not settings.offers and not settings.demo:
        yield partial(_plan_on_kafka, settings)
        return
    async with AsyncExitStack() as stack:
        collector = await stack.enter_async_context(open_collector(settings, own_files=True))
        if collector.remembers_prices:
            with suppress(BadInputError, RuntimeError):  # There may be no cache folder to write to.
                prices = EmbeddedLog(cache_folder() / "prices", durable=False, retention_hours=1)
                await stack.enter_async_context(prices)
                await stack.enter_async_context(shared(collector.memory, prices, keep_reading=False))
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


async def _plan_on_kafka(settings: Settings, query_id: str, query: bytes, report: Report) -> Result:
    seconds = validate_query(parse_query_object(query)).planner.timeout + settings.provider_seconds + _QUEUE_SECONDS
    async with bus_of(settings) as bus:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                return await ask(bus, query_id, query, report, withdraw=True)
    message = f"No result came within {counted(seconds, 'second')}. Check that a collector and a planner are running."
    return NoPlan(id=query_id, reason="timeout", message=message)

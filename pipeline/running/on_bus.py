"""Plans one query on a bus: with the stages in this process, or by those that run on Kafka."""

import asyncio
from contextlib import AsyncExitStack, aclosing, suppress

from pipeline.bus.choice import bus_of
from pipeline.bus.interface import PRIVATE, Bus, Offsets
from pipeline.collector.sharing import shared
from pipeline.collector.stage import CollectorStage, open_collector
from pipeline.planner.stage import PlannerStage, solve_in_thread
from pipeline.running.client import ask
from pipeline.settings.loading import Settings
from pipeline.stages.delivery import Delivery
from pipeline.stages.stage import Report, Stage
from pipeline.support.metrics import Metrics
from pipeline.support.tasks import cancel
from schemas.errors import BadInputError
from schemas.parsing import parse_query_object, validate_query
from schemas.result import NoPlan, Result
from schemas.text import counted, quoted

_QUEUE_SECONDS = 30


async def plan_privately(settings: Settings, query_id: str, query: bytes, report: Report) -> Result:
    async with AsyncExitStack() as stack:
        collector = await stack.enter_async_context(open_collector(settings, own_files=True))
        bus = await stack.enter_async_context(bus_of(settings))
        if collector.remembers_prices:
            with suppress(BadInputError, RuntimeError):  # A bus may have no topic for them.
                await stack.enter_async_context(shared(collector.memory, bus, keep_reading=False))
        stages = CollectorStage(collector), PlannerStage(solve_in_thread)
        serving = [asyncio.create_task(_serve(bus, stage, await bus.ends(stage.topic), query_id)) for stage in stages]
        asking = asyncio.create_task(ask(bus, query_id, query, report, {PRIVATE: "1"}))
        stack.push_async_callback(cancel, [asking, *serving])
        done, _ = await asyncio.wait([asking, *serving], return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
        return asking.result()


async def _serve(bus: Bus, stage: Stage, start: Offsets, query_id: str) -> None:
    """Outside the groups, so that others' queries on the same bus never get this command's offers."""
    delivery = Delivery(bus, stage, Metrics(), attempts=1)
    try:
        async with aclosing(bus.each(stage.topic, start)) as records:
            async for record in records:
                if record.key == query_id and PRIVATE in record.headers:
                    await delivery.deliver(record)
    finally:
        await delivery.close()


async def plan_elsewhere(
    settings: Settings,
    query_id: str,
    query: bytes,
    report: Report,
    *,
    wait: float | None = None,
    withdraw: bool = False,
) -> Result:
    """With `withdraw`, a query that is no longer waited for is cancelled."""
    seconds = (
        wait or validate_query(parse_query_object(query)).planner.timeout + settings.provider_seconds + _QUEUE_SECONDS
    )
    async with bus_of(settings) as bus:
        try:
            async with asyncio.timeout(seconds):
                return await ask(bus, query_id, query, report, withdraw=withdraw)
        except TimeoutError:
            message = (
                f"No result came within {counted(seconds, 'second')}. Check that a collector and a planner are running."
            )
            if not withdraw:
                message += f" The query stays on the bus; follow it with: tripics trace {quoted(query_id, 200)}"
            return NoPlan(id=query_id, reason="timeout", message=message)

"""Plans one query. A bus is used, and loaded, only where the settings name one."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from adapters.places.index_file import cache_folder
from pipeline.collector.collecting import Collector
from pipeline.collector.stage import CollectorStage, open_collector
from pipeline.planner.stage import in_daemon_thread, now_planning
from pipeline.settings.loading import Settings
from pipeline.stages.stage import Report, failed
from pipeline.support.log import log
from planner_worker.planning import plan_bundle
from schemas.errors import BadInputError
from schemas.parsing import parse_query_object
from schemas.result import NoPlan, Result


async def plan_one(settings: Settings, query_id: str, query: bytes, report: Report, *, wait: float | None) -> Result:
    """`wait` is in seconds, for a query that others plan."""
    if settings.names_a_bus:
        from pipeline.running import on_bus

        if settings.plans_elsewhere:
            return await on_bus.plan_elsewhere(settings, query_id, query, report, wait=wait)
        return await on_bus.plan_privately(settings, query_id, query, report)
    sent = parse_query_object(query)
    async with open_own_collector(settings) as collector:
        try:
            bundle, _ = await CollectorStage(collector).collect(query_id, sent, report)
            if isinstance(bundle, NoPlan):
                return bundle
            report(now_planning(query_id))
            return (await in_daemon_thread(plan_bundle, bundle)).result
        except Exception:
            log.exception("attempt_failed", query_id=query_id)
            return failed(query_id)


@asynccontextmanager
async def open_own_collector(settings: Settings) -> AsyncIterator[Collector]:
    """Without a bus, the prices that it sees are kept in the user's cache folder."""
    async with open_collector(settings, own_files=True) as collector, AsyncExitStack() as stack:
        if collector.remembers_prices:
            from pipeline.bus.embedded import EmbeddedLog
            from pipeline.collector.sharing import shared

            with suppress(BadInputError, RuntimeError):  # There may be no cache folder to write to.
                prices = EmbeddedLog(cache_folder() / "prices", durable=False, retention_hours=1)
                await stack.enter_async_context(prices)
                await stack.enter_async_context(shared(collector.memory, prices, keep_reading=False))
        yield collector

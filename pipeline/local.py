"""The whole pipeline in this process, for one query."""

import asyncio
from contextlib import AsyncExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.bus.embedded import EmbeddedLog
from pipeline.client import ask
from pipeline.collector.collecting import Collector
from pipeline.collector.stage import CollectorStage
from pipeline.planner_stage import PlannerStage, solve_in_thread
from pipeline.runner import Runner
from pipeline.settings import Settings
from pipeline.stage import Report
from schemas.result import Result


async def plan_here(settings: Settings, query_id: str, query: bytes, report: Report) -> Result:
    """The log is kept only if the settings name a folder for it."""
    providers = settings.build_providers()
    collector = Collector(providers, settings.build_rates(), seconds=settings.provider_seconds, own_files=True)
    async with AsyncExitStack() as stack:
        for provider in providers:
            stack.push_async_callback(provider.close)
            provider.prepare()
        folder = settings.data_dir or Path(stack.enter_context(TemporaryDirectory(prefix="tripics-")))
        bus = await stack.enter_async_context(EmbeddedLog(folder, durable=bool(settings.data_dir)))
        stages = CollectorStage(collector), PlannerStage(solve_in_thread)
        runners = [Runner(bus, stage, attempts=1) for stage in stages]
        running = [asyncio.create_task(runner.run()) for runner in runners]
        asking = asyncio.create_task(ask(bus, query_id, query, report))
        try:
            done, _ = await asyncio.wait([asking, *running], return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
            return asking.result()
        finally:
            asking.cancel()
            for runner in runners:
                runner.stop(drain_seconds=0.1)
            await asyncio.wait([asking, *running])

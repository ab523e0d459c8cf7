"""The real roles inside the test's own process, which is much quicker than starting theirs."""

import asyncio
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import mkdtemp

import aiohttp

from adapters.providers.demo.provider import DemoProvider
from pipeline.agent.role import Agent
from pipeline.agent.store import Store
from pipeline.collector.collecting import Collector
from pipeline.collector.stage import CollectorStage
from pipeline.planner.stage import PlannerStage, solve_in_thread
from pipeline.settings.loading import load_settings
from pipeline.support.health import listening
from pipeline.support.metrics import Metrics
from tests.pipeline.agent.conftest import Client
from tests.pipeline.echo import running
from tests.trips import RATES


class Counting(Collector):
    """Notes the queries that reach its providers. Those named slow never end."""

    def __init__(self):
        super().__init__([DemoProvider()], RATES)
        self.asked, self.broken_off = [], []

    async def collect(self, query_id, sent, report):
        self.asked.append(query_id)
        try:
            await asyncio.sleep(1000 if query_id.startswith("slow") else 0)
        except asyncio.CancelledError:
            self.broken_off.append(query_id)
            raise
        return await super().collect(query_id, sent, report)


def collecting(bus, collector=None, **options):
    return running(bus, CollectorStage(collector or Counting()), **options)


def planning(bus, solve=solve_in_thread, **options):
    return running(bus, PlannerStage(solve), **options)


@asynccontextmanager
async def agent_on(bus, folder=None, **settings):
    async with Store(folder or Path(mkdtemp(dir=".")), "bus") as store, aiohttp.ClientSession() as session:
        agent = Agent(load_settings(**settings), bus, store, Metrics())
        async with listening(agent.app(lambda: bus.faults.causes() + agent.faults()), "127.0.0.1", 0) as port:
            task = asyncio.create_task(agent.run())
            try:
                yield Client(session, f"http://127.0.0.1:{port}")
            finally:
                agent.stop(0)
                await task


async def outcome(api, query_id):
    result = (await api.get(f"/v1/queries/{query_id}?wait=30")).body
    return result.get("reason") or result["status"]

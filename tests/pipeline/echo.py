"""A stage for tests of the runner."""

import asyncio
from collections import Counter
from contextlib import asynccontextmanager

from pipeline.bus.interface import Topic
from pipeline.stages.runner import Runner
from pipeline.stages.stage import Output, Stage
from pipeline.support.metrics import Metrics


class Echo(Stage):
    """Does what each record's value says."""

    name, topic = "echo", Topic.QUERIES

    def __init__(self):
        self.tries, self.release = Counter(), asyncio.Event()

    def query_id(self, record):
        return record.value.decode()

    def is_large(self, record):
        return b"large" in record.value

    async def process(self, record, query_id, report):
        self.tries[query_id] += 1
        if query_id.startswith("slow"):
            await self.release.wait()
        if query_id == "crash" or (query_id == "flaky" and self.tries[query_id] == 1):
            raise RuntimeError("boom")
        return Output(Topic.RESULTS, query_id, b'{"reason": "done"}', "done")


@asynccontextmanager
async def running(bus, stage, metrics=None, **options):
    runner = Runner(bus, stage, metrics or Metrics(), **options)
    task = asyncio.create_task(runner.run())
    try:
        yield runner
    finally:
        runner.stop(0.5)
        await task


async def send(bus, *values, key="one partition", headers=None):
    for value in values:
        await bus.publish(Topic.QUERIES, key or value, value.encode(), headers or {})

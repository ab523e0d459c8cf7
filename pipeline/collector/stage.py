"""The collector as a stage: from the queries to the bundles."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from pipeline.bus.interface import Record, Topic
from pipeline.collector.collecting import Collector
from pipeline.settings.loading import Settings
from pipeline.stages.identity import id_of_query
from pipeline.stages.stage import Output, Report, Stage, UnreadableError
from schemas.errors import BadInputError
from schemas.parsing import parse_query_object
from schemas.result import NoPlan


@asynccontextmanager
async def open_collector(settings: Settings, *, own_files: bool = False) -> AsyncIterator[Collector]:
    providers, rates = settings.build_providers(), settings.build_rates()
    async with AsyncExitStack() as stack:
        for provider in providers:
            stack.push_async_callback(provider.close)
            provider.prepare()
        yield Collector(
            providers, rates, estimates=settings.estimates, seconds=settings.provider_seconds, own_files=own_files
        )


class CollectorStage(Stage):
    name = "collector"
    topic = Topic.QUERIES

    def __init__(self, collector: Collector) -> None:
        self._collector = collector

    def query_id(self, record: Record) -> str:
        return id_of_query(record)

    async def process(self, record: Record, query_id: str, report: Report) -> Output:
        try:
            sent = parse_query_object(record.value)
        except BadInputError as error:
            raise UnreadableError(str(error), NoPlan.refusing(query_id, error)) from None
        try:
            bundle = await self._collector.collect(query_id, sent, report)
        except BadInputError as error:
            return Output.of(NoPlan.refusing(query_id, error))
        return Output(Topic.BUNDLES, query_id, await asyncio.to_thread(bundle.encode), "bundle")

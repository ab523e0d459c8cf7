"""The collector as a stage: from the queries to the bundles."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from pipeline.bus.interface import EXPIRES, LARGE, Record, Topic
from pipeline.collector.collecting import Collector
from pipeline.settings.loading import Settings
from pipeline.stages.identity import id_of_query, query_object
from pipeline.stages.stage import Output, Report, Stage, UnreadableError, expired
from schemas.bundle import Bundle
from schemas.errors import BadInputError
from schemas.parsing import validate_query
from schemas.result import NoPlan

# Five cities in any order, over a month, stay below this.
_LARGE_FROM_LEG_DAYS = 1500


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

    def is_large(self, record: Record) -> bool:
        """By the legs to search: each pair of visits, on each day that the trip can be there."""
        try:
            query = validate_query(query_object(record))
        except Exception:  # Processing the record deals with it, whereas here it would stop the role.
            return False
        visits = len(query.visits)
        days = (query.depart.max - query.depart.min).days + 1 + sum(visit.max_nights for visit in query.visits)
        return (visits + 1) * (1 if query.order == "fixed" else max(1, visits)) * days > _LARGE_FROM_LEG_DAYS

    async def process(self, record: Record, query_id: str, report: Report) -> Output:
        try:
            sent = query_object(record)
        except BadInputError as error:
            raise UnreadableError(str(error), NoPlan.refusing(query_id, error)) from None
        bundle, headers = await self.collect(query_id, sent, report)
        if isinstance(bundle, NoPlan):
            return Output.of(bundle)
        headers |= {LARGE: "1"} if self.is_large(record) else {}
        return Output(Topic.BUNDLES, query_id, await asyncio.to_thread(bundle.encode), "bundle", headers=headers)

    async def collect(
        self, query_id: str, sent: dict[str, Any], report: Report
    ) -> tuple[Bundle | NoPlan, dict[str, str]]:
        """With the headers for the bundle's record."""
        headers, seconds_left = {}, None
        try:
            if sent.get("expires_at") is not None and (expiry := validate_query(sent).expires_at):
                headers[EXPIRES], seconds_left = str(expiry.timestamp()), expiry.timestamp() - time.time()
                if seconds_left <= 0:
                    return expired(query_id), headers
            # A bundle is planned the same at any time, also by a planner that does not know the field.
            sent.pop("expires_at", None)
            async with asyncio.timeout(seconds_left) as limit:
                return await self._collector.collect(query_id, sent, report), headers
        except BadInputError as error:
            return NoPlan.refusing(query_id, error), headers
        except TimeoutError:
            if limit.expired():
                return expired(query_id), headers
            raise

"""DELETE /v1/queries/{id}."""

import asyncio
from contextlib import suppress
from weakref import WeakValueDictionary

import structlog
from aiohttp import web

from pipeline.agent.access import Access
from pipeline.agent.follower import Follower
from pipeline.agent.problems import ProblemError, try_later
from pipeline.agent.reading import Reading
from pipeline.agent.store import Store, StoredQuery
from pipeline.bus.interface import CLAIM, DIGEST, OWNER, Bus, BusError, TooLargeError, Topic
from pipeline.stages.cancellations import answer_as_cancelled, tell_the_stages
from pipeline.support.metrics import Metrics
from pipeline.support.tracing import TRACEPARENT, traced
from schemas.cancellation import Cancellation
from schemas.result import decode_result, outcome_of

log = structlog.get_logger()


class Cancelling:
    def __init__(
        self, bus: Bus, store: Store, follower: Follower, access: Access, reading: Reading, metrics: Metrics
    ) -> None:
        self._bus, self._store, self._follower, self._access, self._reading = bus, store, follower, access, reading
        self._cancelled = metrics.outcomes.labels("agent", "cancelled")
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def delete(self, request: web.Request) -> web.Response:
        owner = self._access.owner(request)
        query_id, query = await self._reading.find(request)
        if query and query.owner != owner:
            raise ProblemError(403, "Only the key that sent a query may cancel it.")
        async with self._turns.setdefault(query_id, asyncio.Lock()):
            await self._follower.catch_up(Topic.RESULTS)
            if query and not await self._store.result(query_id):
                # A client that goes away must not leave the result stored and the stages at work.
                await asyncio.shield(self._cancel(query))
        if not (result := await self._store.result(query_id)):
            raise try_later(503, "The cancellation cannot be read back from the bus. Send it again.")
        if outcome_of(decode_result(result)) != "cancelled":
            raise ProblemError(409, "This query has its result already, so there is nothing to cancel.")
        return web.Response(body=result, content_type="application/json")

    async def _cancel(self, query: StoredQuery) -> None:
        with traced("cancel", query.id, {TRACEPARENT: query.traceparent}) as trace:
            marks = {CLAIM: query.claim, DIGEST: query.digest, OWNER: query.owner}
            headers = {name: text for name, text in marks.items() if text} | trace
            position = await answer_as_cancelled(self._bus, query.id, headers)
            self._cancelled.inc()
            log.info("cancelled", owner=query.owner)
            try:
                await tell_the_stages(self._bus, Cancellation(id=query.id, claim=query.claim, digest=query.digest))
            except (BusError, TooLargeError) as error:
                log.warning("cancellation_not_shared", error=str(error))
        with suppress(BusError):
            await self._follower.catch_up(Topic.RESULTS, position)

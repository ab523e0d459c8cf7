"""POST /v1/queries/{id}/refresh."""

import asyncio

import orjson
from aiohttp import web

from pipeline.agent.problems import ProblemError
from pipeline.agent.reading import Reading, chosen_plan, sent_in
from pipeline.agent.sending import Sending
from pipeline.agent.store import Store
from schemas.errors import InvalidQueryError
from schemas.refresh import refresh_query
from schemas.result import decode_result


class Refreshing:
    def __init__(self, store: Store, reading: Reading, sending: Sending) -> None:
        self._store, self._reading, self._sending = store, reading, sending

    async def post(self, request: web.Request) -> web.Response:
        """Whoever may read a plan and send queries may refresh it. The new query is theirs."""
        return await self._sending.send(request, self._query)

    async def _query(self, request: web.Request) -> bytes:
        query_id, query = await self._reading.find(request)
        if not (stored := await self._store.result(query_id)):
            raise ProblemError(409, "This query has no result yet. Wait for its plan, and then refresh it.")
        if (result := decode_result(stored)).outcome != "plan":
            raise ProblemError(409, f"This query has no plan to refresh. {result.message}")
        one_plan = result.model_copy(update={"plans": [chosen_plan(request, result)]})
        try:
            return orjson.dumps(await asyncio.to_thread(refresh_query, sent_in(query), one_plan))
        except InvalidQueryError as error:
            raise ProblemError(422, str(error), error.faults) from None

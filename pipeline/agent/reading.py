"""The routes that read one query: its result, events, calendar and text."""

import asyncio
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import orjson
from aiohttp import web

from pipeline.agent.access import Access
from pipeline.agent.follower import Follower
from pipeline.agent.problems import ProblemError, try_later
from pipeline.agent.replies import Pending
from pipeline.agent.store import Store, StoredQuery
from pipeline.bus.interface import Topic
from pipeline.presenting.ics import calendar_of
from pipeline.settings.agent import AgentSettings
from pipeline.support.tracing import TRACEPARENT
from schemas.errors import InvalidQueryError
from schemas.parsing import parse_query_object
from schemas.progress import Progress
from schemas.result import Plan, Planned, decode_result

LONGEST_WAIT_SECONDS = 120
_LONGEST_STREAM_SECONDS = 600
_STALLED_SECONDS = 15


class Reading:
    def __init__(self, store: Store, follower: Follower, access: Access, settings: AgentSettings) -> None:
        self._store, self._follower, self._access, self._settings = store, follower, access, settings
        self.waiting = 0
        self._closing = False

    def close(self) -> None:
        """Ends the streams and long polls. Their clients come back, to this agent or another."""
        self._closing = True
        self._follower.wake()

    async def result(self, request: web.Request) -> web.Response:
        until = time.monotonic() + _wait_seconds(request)
        query_id, query = await self.find(request)
        if not (result := await self._store.result(query_id)) and time.monotonic() < until:
            with self._waiting_for(query_id) as news:
                while not (result := await self._store.result(query_id)) and await self._until(news, until):
                    pass
        if not result:
            return _pending(query_id)
        response = web.Response(body=result, content_type="application/json")
        if query and query.traceparent:
            response.headers[TRACEPARENT] = query.traceparent
        response.enable_compression()
        return response

    async def calendar(self, request: web.Request) -> web.Response:
        query_id, _ = await self.find(request)
        if not (stored := await self._store.result(query_id)):
            return _pending(query_id)
        result = decode_result(stored)
        if result.outcome != "plan":
            raise ProblemError(404, f"This query has no plan. {result.message}")
        body = await asyncio.to_thread(calendar_of, result.id, chosen_plan(request, result), datetime.now(UTC))
        headers = {"Content-Disposition": 'attachment; filename="trip.ics"'}
        return web.Response(body=body, content_type="text/calendar", charset="utf-8", headers=headers)

    async def query(self, request: web.Request) -> web.Response:
        _, query = await self.find(request)
        return web.Response(body=orjson.dumps(sent_in(query)), content_type="application/json")

    async def events(self, request: web.Request) -> web.StreamResponse:
        query_id, _ = await self.find(request)
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})
        with self._waiting_for(query_id) as news:
            _drop_when_stalled(request)
            try:
                await response.prepare(request)
                await self._stream(response, query_id, news, request.headers.get("Last-Event-ID", ""))
            except (TimeoutError, ConnectionError):
                if request.transport:
                    request.transport.abort()
        return response

    async def _stream(self, response: web.StreamResponse, query_id: str, news: asyncio.Event, last_id: str) -> None:
        seen = int(last_id) if last_id.isascii() and last_id.isdigit() and len(last_id) < 19 else -1
        text = b"retry: 2000\n\n"
        if seen < 0:
            text += b"event: progress\ndata: %b\n\n" % Progress(id=query_id, step="queued", message="Queued").encode()
        ends = time.monotonic() + _LONGEST_STREAM_SECONDS
        changed = True
        while time.monotonic() < ends:
            # The result has no id of its own, so it is sent whatever the client says that it has seen.
            result = await self._store.result(query_id) if changed else None
            for offset, progress in self._follower.progress(query_id):
                if offset > seen:
                    text, seen = text + b"id: %d\nevent: progress\ndata: %b\n\n" % (offset, progress), offset
            if result:
                text += b"event: result\ndata: %b\n\n" % result
            async with asyncio.timeout(_STALLED_SECONDS):
                await response.write(text or b": keep-alive\n\n")
            if result or self._closing:
                return
            text, changed = b"", await self._until(news, time.monotonic() + self._settings.keep_alive_seconds)

    async def find(self, request: web.Request) -> tuple[str, StoredQuery | None]:
        """Someone else's query looks the same as none."""
        query_id = request.match_info["id"]
        if "token" not in request.query:
            self._access.owner(request)
        if not (query := await self._store.query(query_id)):
            await self._follower.catch_up(Topic.QUERIES)
            query = await self._store.query(query_id)
        if not self._access.may_read(request, query) or not (query or await self._store.result(query_id)):
            raise ProblemError(404, "There is no such query for this key or link. It may have passed its retention.")
        return query_id, query

    @contextmanager
    def _waiting_for(self, query_id: str) -> Iterator[asyncio.Event]:
        if self.waiting >= self._settings.most_streams:
            raise try_later(503, "Too many clients are waiting. Ask again shortly, without waiting.")
        self.waiting += 1
        try:
            with self._follower.watching(query_id) as news:
                yield news
        finally:
            self.waiting -= 1

    async def _until(self, news: asyncio.Event, until: float) -> bool:
        """Whether there was news in time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(until - time.monotonic()):
                if not self._closing:
                    await news.wait()
        changed = news.is_set() and not self._closing
        news.clear()
        return changed


def chosen_plan(request: web.Request, result: Planned) -> Plan:
    plans = {str(number): plan for number, plan in enumerate(result.plans, start=1)} | result.comparison
    if not (plan := plans.get(request.query.get("plan", "1"))):
        raise ProblemError(404, f"There is no such plan. Use one of: {', '.join(plans)}.")
    return plan


def sent_in(query: StoredQuery | None) -> dict[str, Any]:
    try:
        return parse_query_object(query.sent if query else b"")
    except InvalidQueryError:
        raise ProblemError(404, "This query was not a JSON object, or is no longer kept.") from None


def _pending(query_id: str) -> web.Response:
    return web.json_response(
        text=Pending(id=query_id, status="pending").model_dump_json(), status=202, headers={"Retry-After": "1"}
    )


def _wait_seconds(request: web.Request) -> float:
    with suppress(ValueError):
        if (seconds := float(request.query.get("wait", 0))) >= 0 and seconds < float("inf"):
            return min(seconds, LONGEST_WAIT_SECONDS)
    raise ProblemError(400, "wait is a number of seconds, such as ?wait=30.")


def _drop_when_stalled(request: web.Request) -> None:
    """A phone that has lost its signal says nothing. This ends the connection once a keep-alive goes unanswered."""
    connection = request.transport and request.transport.get_extra_info("socket")
    if connection and hasattr(socket, "TCP_USER_TIMEOUT"):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 2 * _STALLED_SECONDS * 1000)

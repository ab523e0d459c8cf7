"""POST /v1/queries."""

import asyncio
import hashlib
import secrets
import time
import uuid
from collections import Counter
from collections.abc import Awaitable, Callable
from urllib.parse import quote
from weakref import WeakValueDictionary

import orjson
import structlog
from aiohttp import web

from adapters.places.resolving import resolve
from pipeline.agent.access import Access
from pipeline.agent.follower import Follower
from pipeline.agent.problems import ProblemError, try_later
from pipeline.agent.replies import Accepted, Links
from pipeline.agent.store import Store, StoredQuery
from pipeline.bus.interface import CLAIM, IDEMPOTENCY, OWNER, Bus, Record, Topic
from pipeline.settings.agent import AgentSettings
from pipeline.support.tracing import traced
from schemas import limits
from schemas.errors import Fault, InvalidQueryError
from schemas.parsing import parse_query_object

_BODY_SECONDS = 10
_KEY_IS_USED = "This Idempotency-Key came with another query before. Use a new one for each query."
log = structlog.get_logger()


class Sending:
    def __init__(self, bus: Bus, store: Store, follower: Follower, access: Access, settings: AgentSettings) -> None:
        self._bus, self._store, self._follower, self._access, self._settings = bus, store, follower, access, settings
        self._on_their_way: Counter[str] = Counter()
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def post(self, request: web.Request) -> web.Response:
        return await self.send(request, _body)

    async def send(self, request: web.Request, query_of: Callable[[web.Request], Awaitable[bytes]]) -> web.Response:
        owner = self._access.owner(request)
        await self._access.count_query(request, owner)
        idempotency = _idempotency(request, owner)
        sent = await _valid_query(await query_of(request))
        # Replicas that get the same request at once agree on the id.
        query_id = str(sent.get("id") or idempotency[:32] or uuid.uuid4().hex)
        with traced("agent", query_id, request.headers) as trace:
            headers = {OWNER: owner} | trace | ({IDEMPOTENCY: idempotency} if idempotency else {})
            async with self._turns.setdefault(idempotency or query_id, asyncio.Lock()):
                if is_named := bool(sent.get("id") or idempotency):
                    await self._follower.catch_up(Topic.QUERIES)
                if idempotency and await self._store.id_posted_with(idempotency) not in (None, query_id):
                    raise ProblemError(409, _KEY_IS_USED)
                standing = await self._store.query(query_id) or await self._publish(query_id, sent, headers, is_named)
            if standing.owner != owner or not standing.is_same(query_id, sent):
                if not sent.get("id"):
                    raise ProblemError(409, _KEY_IS_USED)
                fault = Fault(pointer="/id", message="Another query has this id. Choose a new one, or leave it out.")
                raise ProblemError(409, fault.message, [fault])
            log.info("accepted", owner=owner)
        accepted = self._accepted(standing)
        return web.json_response(text=accepted.model_dump_json(), status=202, headers={"Location": accepted.link})

    async def _publish(
        self, query_id: str, sent: dict[str, object], headers: dict[str, str], is_named: bool
    ) -> StoredQuery:
        """Gives the query that stands for the id. If another replica was quicker, that is not this one."""
        owner, value = headers[OWNER], orjson.dumps(sent)
        self._check_room(owner)
        self._on_their_way[owner] += 1
        try:
            headers = headers | {CLAIM: secrets.token_urlsafe(18)}
            position = await self._bus.publish(Topic.QUERIES, query_id, value, headers)
            # No other query can have an id that was made just now, so it need not be read back.
            if not await self._follower.catch_up(Topic.QUERIES, position) and not is_named:
                record = Record(Topic.QUERIES, *position, time.time_ns() // 1_000_000, query_id, value, headers)
                await self._store.add(Topic.QUERIES, [StoredQuery.of(record)], {})
        finally:
            self._on_their_way[owner] -= 1
        if not (standing := await self._store.query(query_id)):
            raise try_later(
                503, "The query cannot be read back from the bus, as behind an open transaction. Send it again."
            )
        return standing

    def _check_room(self, owner: str) -> None:
        pending, most = self._store.pending_by_owner + self._on_their_way, self._settings.most_pending_per_key
        if owner and pending[owner] >= most:
            raise try_later(429, f"This key has {most:,} queries waiting. Send this one again shortly.", seconds=5)
        if pending.total() >= self._settings.most_pending:
            raise try_later(503, "Too many queries are waiting. Send this one again shortly.", seconds=5)

    def _accepted(self, query: StoredQuery) -> Accepted:
        name, token = quote(query.id, safe=""), self._access.token(query)
        endings = {"result": "", "events": "/events", "calendar": "/plan.ics", "query": "/query"}
        links = {link: f"/v1/queries/{name}{ending}?token={token}" for link, ending in endings.items()}
        return Accepted(id=query.id, link=links["result"], links=Links(**links, page=f"/#id={name}&token={token}"))


def _idempotency(request: web.Request, owner: str) -> str:
    """A hash, so that each API key has names of its own and none reaches a topic."""
    if not (key := request.headers.get("Idempotency-Key", "").strip().strip('"')):
        return ""
    return hashlib.sha256(f"{owner}\n{key}".encode(errors="surrogateescape")).hexdigest()


async def _body(request: web.Request) -> bytes:
    too_large = ProblemError(413, f"A query can have at most {limits.QUERY_BYTES:,} bytes. Shorten it.")
    if (request.content_length or 0) > limits.QUERY_BYTES:
        raise too_large
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            return await request.read()
    except web.HTTPRequestEntityTooLarge:
        raise too_large from None
    except TimeoutError:
        raise ProblemError(408, f"The query did not arrive within {_BODY_SECONDS} seconds. Send it again.") from None
    except (web.RequestPayloadError, ConnectionError):
        raise ProblemError(400, "The body is cut short, or not in the encoding that its headers name.") from None


async def _valid_query(body: bytes) -> dict[str, object]:
    status = 400
    try:
        sent = parse_query_object(body)
        status = 422
        await asyncio.to_thread(resolve, sent)
        if sent.get("id") in (".", ".."):
            raise InvalidQueryError.at("/id", "This id cannot stand in an address. Choose another.")
    except InvalidQueryError as error:
        raise ProblemError(status, str(error), error.faults) from None
    return sent

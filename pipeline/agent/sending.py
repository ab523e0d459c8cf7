"""POST /v1/queries."""

import asyncio
import secrets
import uuid
from urllib.parse import quote

import orjson
import structlog
from aiohttp import web

from adapters.places.resolving import resolve
from pipeline.agent.access import Access
from pipeline.agent.follower import Follower
from pipeline.agent.problems import ProblemError, try_later
from pipeline.agent.replies import Accepted, Links
from pipeline.agent.store import Store, StoredQuery
from pipeline.bus.interface import CLAIM, OWNER, Bus, Topic
from schemas import limits
from schemas.errors import Fault, InvalidQueryError
from schemas.parsing import parse_query_object

_BODY_SECONDS = 10
log = structlog.get_logger()


class Sending:
    def __init__(self, bus: Bus, store: Store, follower: Follower, access: Access, most_pending: int) -> None:
        self._bus, self._store, self._follower, self._access, self._most_pending = (
            bus,
            store,
            follower,
            access,
            most_pending,
        )
        self._on_their_way = 0

    async def post(self, request: web.Request) -> web.Response:
        owner = self._access.owner(request)
        await self._access.count_query(request, owner)
        sent = await _valid_query(await _body(request))
        query_id = str(sent.get("id") or uuid.uuid4().hex)
        if sent.get("id"):
            await self._follower.catch_up(Topic.QUERIES)
        standing = await self._store.query(query_id) or await self._publish(query_id, sent, owner)
        if standing.owner != owner or not standing.is_same(query_id, sent):
            fault = Fault(pointer="/id", message="Another query has this id. Choose a new one, or leave it out.")
            raise ProblemError(409, fault.message, [fault])
        accepted = self._accepted(standing)
        log.info("accepted", query_id=query_id, owner=owner)
        return web.json_response(text=accepted.model_dump_json(), status=202, headers={"Location": accepted.link})

    async def _publish(self, query_id: str, sent: dict[str, object], owner: str) -> StoredQuery:
        """Gives the query that stands for the id. If another replica was quicker, that is not this one."""
        if self._store.pending + self._on_their_way >= self._most_pending:
            raise try_later(503, "Too many queries are waiting. Send this one again shortly.", seconds=5)
        self._on_their_way += 1
        try:
            headers = {CLAIM: secrets.token_urlsafe(18), OWNER: owner}
            partition, offset = await self._bus.publish(Topic.QUERIES, query_id, orjson.dumps(sent), headers)
            await self._follower.catch_up(Topic.QUERIES, {partition: offset + 1})
        finally:
            self._on_their_way -= 1
        if not (standing := await self._store.query(query_id)):
            raise try_later(503, "The query could not be read back from the bus. Send it again.")
        return standing

    def _accepted(self, query: StoredQuery) -> Accepted:
        name, token = quote(query.id, safe=""), self._access.token(query)
        endings = {"result": "", "events": "/events", "calendar": "/plan.ics", "query": "/query"}
        links = {link: f"/v1/queries/{name}{ending}?token={token}" for link, ending in endings.items()}
        return Accepted(id=query.id, link=links["result"], links=Links(**links, page=f"/#id={name}&token={token}"))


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

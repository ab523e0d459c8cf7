"""API keys, read-only links, and how fast each sender may send."""

import base64
import hmac
from collections import OrderedDict
from math import ceil

from aiohttp import web
from aiolimiter import AsyncLimiter

from pipeline.agent.problems import ProblemError, try_later
from pipeline.agent.store import StoredQuery
from pipeline.settings.agent import AgentSettings

ANYONE = ""
_MOST_SENDERS = 50_000


def _same(one: str, other: str) -> bool:
    return hmac.compare_digest(one.encode(errors="replace"), other.encode(errors="replace"))


class Access:
    def __init__(self, settings: AgentSettings) -> None:
        self._keys = {name: key.get_secret_value() for name, key in settings.api_keys.items()}
        self._bus_readers = settings.bus_readers
        self._rate, self._burst = settings.queries_per_second, settings.query_burst
        self._limiters: OrderedDict[str, AsyncLimiter] = OrderedDict()

    def owner(self, request: web.Request) -> str:
        """The name of the request's key, or ANYONE where there are no keys."""
        if not self._keys:
            return ANYONE
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        given = bearer.strip() if scheme.lower() == "bearer" else request.headers.get("X-API-Key", "")
        if names := [name for name, key in self._keys.items() if _same(key, given)]:
            return names[0]
        problem = "This API key is not known." if given else "Send an API key, as Authorization: Bearer KEY."
        raise ProblemError(401, problem, headers={"WWW-Authenticate": "Bearer"})

    def token(self, query: StoredQuery) -> str:
        """Any replica can work it out from the owner's key, so it is stored nowhere and reaches no topic."""
        key = self._keys.get(query.owner, "")
        digest = hmac.digest(key.encode(), f"link\n{query.claim}\n{query.id}".encode(), "sha256")
        return base64.urlsafe_b64encode(digest[:24]).decode()

    def may_read(self, request: web.Request, query: StoredQuery | None) -> bool:
        if "token" in request.query:
            has_link = query is not None and (not self._keys or query.owner in self._keys)
            return has_link and query is not None and _same(self.token(query), request.query["token"])
        # An agent without keys must not show what another agent keeps for a key.
        reader, owner = self.owner(request), query.owner if query else ANYONE
        return reader == owner or (owner == ANYONE and reader in self._bus_readers)

    async def count_query(self, request: web.Request, owner: str) -> None:
        sender = owner or f"from {request.remote}"
        limiter = self._limiters.pop(sender, None) or AsyncLimiter(self._burst, self._burst / self._rate)
        self._limiters[sender] = limiter
        if len(self._limiters) > _MOST_SENDERS:
            self._limiters.popitem(last=False)
        if not limiter.has_capacity():
            raise try_later(
                429,
                f"You may send {self._rate:g} queries a second. Wait, and send this one again.",
                ceil(1 / self._rate),
            )
        await limiter.acquire()

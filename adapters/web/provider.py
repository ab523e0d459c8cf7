"""A provider on the web. An adapter says what to ask and how to read the reply; the rest is here."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

import stamina

from adapters.interface.allowance import Allowance, ProviderError, SpentError
from adapters.interface.offers import MALFORMED, Batch, Item
from adapters.interface.provider import SearchingProvider
from adapters.web.breaker import Breaker
from adapters.web.cache import Cache
from adapters.web.http import Connection, PassingError, Reply, Request, TooManyCallsError
from adapters.web.pace import Pace, Quota
from adapters.web.secrets import redacted
from adapters.web.settings import WebSettings
from schemas.text import quoted

Settings = TypeVar("Settings", bound=WebSettings)
_ADVICE = {
    401: "Check api_key.",
    403: "Check api_key and contact, and what the account may do.",
    404: "Check base_url.",
    406: "Set contact.",
    429: "Lower calls_per_minute, or wait for the quota.",
}
_REFUSING_ALL = (401, 403, 406)
_ABOUT_ONE_SEARCH = (400, 404, 422)


class WebProvider(SearchingProvider, Generic[Settings]):
    on_the_web = caches = True
    retried: ClassVar[frozenset[int]] = frozenset({429, 502, 503, 504})
    pause_after_429: ClassVar[float] = 1
    """Where the reply names no time."""
    fresh_params: ClassVar[dict[str, str]] = {}
    """They take a refresh past a cache of the provider's own."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.name, self.max_calls = settings, settings.name, settings.max_calls
        self.at_once = max(1, settings.concurrency // settings.collectors)
        self.remember_prices = settings.remember_prices
        at_first = settings.key_rate and settings.key_rate / settings.collectors
        self._pace = Pace(self.at_once, settings.calls_per_minute / settings.collectors, at_first)
        self._connection = Connection(settings, self.headers(), self.params())
        self._breaker, self._cache = Breaker(), Cache(settings.cache_offers)

    def headers(self) -> dict[str, str]:
        """For every call."""
        return {}

    def params(self) -> dict[str, str]:
        """For every call."""
        return {}

    def quota(self, reply: Reply) -> Quota | None:
        """From the provider's own rate-limit headers. Retry-After is obeyed anyway."""
        return None

    def complaint(self, reply: Reply) -> str:
        """The provider's own words in an error's body."""
        return str(reply.json["error"])

    def is_empty(self, reply: Reply) -> bool:
        """Whether this reply, whatever its status, means that there are no offers."""
        return False

    def refusal(self, words: object) -> ProviderError:
        """For a reader that finds an error under a status of success."""
        return ProviderError(f"it refused the search ({_shown(words)}).")

    def calls_within(self, seconds: float) -> int:
        return min(self.max_calls, self._pace.calls_within(seconds))

    async def call(self, request: Request, read: Callable[[Any], Batch[Item]], allowance: Allowance) -> Batch[Item]:
        """`read` gets the reply's JSON. What it gives is cached, so it must depend on the request alone.

        A cached answer is counted like a call, so that twin queries search the same. With no calls left, it is free.
        """
        if allowance.wants_anew(request.identity):
            self._cache.forget(request.identity)
        if allowance.calls > 0 or request.identity not in self._cache:
            allowance.spend(request.identity)
        return await self._cache.get(
            request.identity, self.settings.cache_seconds, partial(self._fetch, request, read, allowance)
        )

    async def try_once(self, request: Request, read: Callable[[Any], Batch[Item]]) -> Batch[Item]:
        """For `check`: no retry and no cache."""
        return await self._attempt(request, read, float("inf"))

    async def close(self) -> None:
        await self._cache.close()
        await self._connection.close()

    async def _fetch(self, request: Request, read: Callable[[Any], Batch[Item]], allowance: Allowance) -> Batch[Item]:
        failure: ProviderError | None = None
        sent = replace(request, params={**request.params, **self.fresh_params}) if allowance.fresh else request

        def is_retried(error: BaseException) -> bool:
            return isinstance(error, PassingError) and allowance.calls > 0 and allowance.seconds > 1

        async for attempt in stamina.retry_context(
            is_retried, self.settings.attempts, timeout=None, wait_initial=0.2, wait_jitter=0.4
        ):
            with attempt:
                if failure and allowance.calls <= 0:
                    raise ProviderError(str(failure))
                try:
                    if failure:
                        allowance.spend()
                    return await self._attempt(sent, read, allowance.until)
                except SpentError:
                    allowance.refund(None if failure else request.identity)
                    if failure and not isinstance(failure, TooManyCallsError):
                        raise ProviderError(str(failure)) from None
                    raise
                except ProviderError as error:
                    failure = error
                    raise
        raise AssertionError("stamina raises the last error")

    async def _attempt(self, request: Request, read: Callable[[Any], Batch[Item]], until: float) -> Batch[Item]:
        reply = None
        self._breaker.check()
        async with self._pace.turn(until):
            self._breaker.admit()
            try:
                reply = await self._connection.exchange(request)
                self._heed(reply)
                batch = await asyncio.to_thread(self._read, reply, read)
            except ProviderError as error:
                if not reply or reply.status not in (429, *_ABOUT_ONE_SEARCH):
                    self._breaker.failed(str(error), for_good=bool(reply and reply.status in _REFUSING_ALL))
                raise
        self._breaker.answered()
        return batch

    def _heed(self, reply: Reply) -> None:
        quota = None
        with suppress(*MALFORMED):
            quota = self.quota(reply)
        if quota and quota.per_minute:
            quota = quota._replace(per_minute=max(1, quota.per_minute // self.settings.collectors))
        self._pace.obey(quota)
        if reply.status >= 400:
            self._pace.pause(max(reply.seconds_until("Retry-After") or 0, self.pause_after_429 * (reply.status == 429)))

    def _read(self, reply: Reply, read: Callable[[Any], Batch[Item]]) -> Batch[Item]:
        with suppress(*MALFORMED):
            if self.is_empty(reply):
                return Batch()
        if not 200 <= reply.status < 300:
            words = ""
            with suppress(*MALFORMED):
                words = f" ({_shown(self.complaint(reply))})"
            advice = "Check base_url." if 300 <= reply.status < 400 else _ADVICE.get(reply.status, "")
            message = f"it answered with status {reply.status}{words}. {advice}".strip()
            passing = TooManyCallsError if reply.status == 429 else PassingError
            raise (passing if reply.status in self.retried else ProviderError)(message)
        if reply.json is None:
            raise ProviderError("its reply is not JSON. Check base_url, and any proxy on the way.")
        try:
            return read(reply.json)
        except MALFORMED:
            raise ProviderError("its reply is JSON, but not of the documented form.") from None


def _shown(words: object) -> str:
    return quoted(redacted(str(words)), 200)

"""When the next call to a provider may start."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

from adapters.interface.allowance import ProviderError, SpentError

# Calls reach the provider a little less evenly than they leave.
_MARGIN = 1.03


class Quota(NamedTuple):
    """What a reply says: so many more calls, for so many seconds."""

    calls: int
    seconds: float


class Pace:
    """It counts calls in a sliding window. A token bucket would let twice the rate through in its first period."""

    def __init__(self, concurrency: int, calls_per_minute: float) -> None:
        most = int(calls_per_minute / 60 if calls_per_minute >= 60 else max(1, calls_per_minute))
        self._window = 60 * most / calls_per_minute * _MARGIN
        self._starts: deque[float] = deque(maxlen=most)
        self._slots, self._queue = asyncio.Semaphore(concurrency), asyncio.Lock()
        self._in_flight, self._calls_left, self._reset = 0, 0, 0.0

    @asynccontextmanager
    async def turn(self, until: float) -> AsyncIterator[None]:
        """Raises at once, rather than wait past `until`."""
        async with self._slots:
            async with self._queue:
                while (seconds := self._wait(until)) > 0:  # noqa: ASYNC110
                    await asyncio.sleep(seconds)
                self._starts.append(time.monotonic())
                self._calls_left -= 1
            self._in_flight += 1
            try:
                yield
            finally:
                self._in_flight -= 1

    def obey(self, quota: Quota) -> None:
        """For a call that is still in its turn."""
        now, calls = time.monotonic(), quota.calls - (self._in_flight - 1)
        if self._reset > now and self._calls_left <= 0:
            # A late reply to an earlier call must not lift a pause.
            self._reset = max(self._reset, now + quota.seconds) if quota.calls <= 0 else self._reset
        else:
            self._calls_left, self._reset = calls, now + quota.seconds

    def _wait(self, until: float) -> float:
        now = time.monotonic()
        paused = self._reset if self._calls_left <= 0 else 0
        if paused > max(until, now):
            raise ProviderError(f"its rate limit is used up for another {paused - now:,.0f} seconds.")
        start = max(paused, self._starts[0] + self._window if len(self._starts) == self._starts.maxlen else 0)
        if max(start, now) > until:
            raise SpentError
        return start - now

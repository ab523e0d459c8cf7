"""When the next call to a provider may start."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from math import inf
from typing import NamedTuple

from adapters.interface.allowance import SpentError

# Calls reach the provider a little less evenly than they leave, most of all those that must first connect.
_MARGIN, _MARGIN_SECONDS = 1.03, 0.07
_SAME_RESET_SECONDS = 2
_MINUTE = 60


class Quota(NamedTuple):
    """What a reply says: so many more calls, for so many seconds; and after that, so many a minute."""

    calls: int
    seconds: float
    per_minute: int | None = None


class _Window:
    """It counts calls in a sliding window. A token bucket would let twice the rate through in its first period."""

    def __init__(self, calls_per_minute: float) -> None:
        self._most = int(calls_per_minute / _MINUTE if calls_per_minute >= _MINUTE else max(1, calls_per_minute))
        self._seconds = _MINUTE * self._most / calls_per_minute * _MARGIN + _MARGIN_SECONDS
        self.starts: deque[float] = deque(maxlen=self._most)

    @property
    def opens(self) -> float:
        return self.starts[0] + self._seconds if len(self.starts) == self._most else 0

    def calls_between(self, begin: float, end: float) -> float:
        used = sum(_times(max(begin, start + self._seconds), end, self._seconds) for start in self.starts)
        return used + (self._most - len(self.starts)) * _times(begin, end, self._seconds)


class Pace:
    def __init__(self, concurrency: int, calls_per_minute: float, at_first: float | None = None) -> None:
        """`at_first` is a lower rate, which holds until a reply names the true one."""
        self._windows = [_Window(rate) for rate in (calls_per_minute, at_first) if rate]
        self._slots, self._queue, self._replied = asyncio.Semaphore(concurrency), asyncio.Lock(), asyncio.Event()
        self._in_flight, self._paused_until = 0, 0.0
        self._remaining, self._reset, self._per_minute = 0, 0.0, inf

    @asynccontextmanager
    async def turn(self, until: float) -> AsyncIterator[None]:
        """Raises SpentError at once, rather than wait past `until`."""
        async with self._slots:
            async with self._queue:
                await self._wait(until)
                for window in self._windows:
                    window.starts.append(time.monotonic())
                self._in_flight += 1
            try:
                yield
            finally:
                self._in_flight -= 1
                self._replied.set()

    def calls_within(self, seconds: float) -> int:
        now = time.monotonic()
        begin, end = self._resumes(now), now + min(seconds, 1e9)
        later = _times(self._reset if self._reset > now else now + _MINUTE, end, _MINUTE)
        granted = max(0, self._granted(now) - self._in_flight) + (later and later * self._per_minute)
        return int(min(granted, *(window.calls_between(begin, end) for window in self._windows)))

    def pause(self, seconds: float) -> None:
        self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    def obey(self, quota: Quota | None) -> None:
        """For every reply. They come in any order, so the lowest count for the current period is the latest."""
        if not quota:
            self._remaining -= 1
            return
        now = time.monotonic()
        reset = now + quota.seconds
        if self._reset <= now or reset > self._reset + _SAME_RESET_SECONDS:
            self._remaining, self._reset = quota.calls, reset
        elif reset > self._reset - _SAME_RESET_SECONDS:
            self._remaining, self._reset = min(self._remaining, quota.calls), max(self._reset, reset)
        if quota.per_minute:
            self._per_minute = quota.per_minute
            del self._windows[1:]

    def _granted(self, now: float) -> float:
        return self._remaining if self._reset > now else self._per_minute

    def _resumes(self, now: float) -> float:
        return max(now, self._paused_until, self._reset if self._remaining <= 0 else 0)

    async def _wait(self, until: float) -> None:
        while True:
            now = time.monotonic()
            start = max(self._resumes(now), *(window.opens for window in self._windows))
            if start > until:
                raise SpentError
            if start > now:
                await asyncio.sleep(start - now)
            elif self._granted(now) > self._in_flight:
                return
            else:
                # The provider may or may not have counted the calls on their way. Their replies will tell.
                self._replied.clear()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._replied.wait(), min(until - now, _MINUTE))


def _times(first: float, end: float, every: float) -> float:
    return max(0, (end - first) // every + 1)

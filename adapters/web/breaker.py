"""A circuit breaker: a provider that keeps failing is left alone for a while."""

import time
from collections.abc import Callable

from adapters.interface.allowance import ProviderError

FAILURES = 5
REST_SECONDS = 30


class Breaker:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._failures, self._until, self._cause = clock, 0, 0.0, ""

    def check(self) -> None:
        if self._failures >= FAILURES and self._clock() < self._until:
            raise ProviderError(f"{self._cause} It is left alone for {REST_SECONDS} seconds.")

    def admit(self) -> None:
        """After a rest, it lets one call through to try."""
        self.check()
        self._until = self._clock() + REST_SECONDS

    def answered(self) -> None:
        self._failures = 0

    def failed(self, cause: str, *, for_good: bool = False) -> None:
        self._failures += FAILURES if for_good else 1
        self._until, self._cause = self._clock() + REST_SECONDS, cause

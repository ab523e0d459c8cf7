"""What one query may still spend on one provider."""

import time
from dataclasses import dataclass, field


class ProviderError(Exception):
    """A search got no answer. Its text says why, and is safe to show."""


class SpentError(Exception):
    """The calls or the time ran out, or the rate limit leaves no time. That is no fault of the provider."""


@dataclass
class Allowance:
    calls: int
    until: float
    """By the monotonic clock."""
    _paid: set[bytes] = field(default_factory=set)
    was_exceeded: bool = False
    fresh: bool = False
    """Whether answers must be new ones, and not those that a cache holds from an earlier query."""

    @property
    def seconds(self) -> float:
        return self.until - time.monotonic()

    def wants_anew(self, request: bytes) -> bool:
        return self.fresh and request not in self._paid

    def spend(self, request: bytes | None = None) -> None:
        """The same request is paid for once."""
        if request in self._paid:
            return
        if self.calls <= 0:
            self.was_exceeded = True
            raise SpentError
        self.calls -= 1
        self._paid |= {request} if request else set()

    def refund(self, request: bytes | None = None) -> None:
        """For a call that was paid for, and then not made."""
        self.calls += 1
        self._paid -= {request}

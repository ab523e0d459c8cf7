"""The time that a planner may take, and the cores."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class OutOfTimeError(Exception):
    pass


class Deadline:
    def __init__(self, seconds: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.seconds = seconds
        self._clock = clock
        self._at = clock() + seconds

    def left(self) -> float:
        return self._at - self._clock()

    def check(self) -> None:
        if self.left() <= 0:
            raise OutOfTimeError

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Brings the deadline forward for one part of the work."""
        whole = self._at
        self._at = min(whole, self._clock() + seconds)
        try:
            yield
        finally:
            self._at = whole

"""The time that a planner may take."""

import time
from collections.abc import Callable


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

"""What keeps a role from its work just now. /readyz shows it."""

import math
import time


class Faults:
    def __init__(self) -> None:
        self._causes: dict[str, tuple[str, float, float]] = {}

    def note(self, name: str, cause: str, *, after: float = 0, lasting: float = math.inf) -> None:
        """It counts `after` seconds from when it was first noted, and ends by itself `lasting` from now."""
        now = time.monotonic()
        _, since, until = self._causes.get(name, ("", 0, 0))
        self._causes[name] = cause, since if now < until else now + after, now + lasting

    def clear(self, name: str) -> None:
        self._causes.pop(name, None)

    def causes(self) -> list[str]:
        now = time.monotonic()
        return [cause for cause, since, until in self._causes.values() if since <= now < until]

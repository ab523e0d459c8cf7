"""Logs: JSON lines on standard error."""

import logging
import re
import sys
import threading
import time
from collections.abc import Callable, Hashable

import structlog
from cachetools import LRUCache

from adapters.web.secrets import redacted

_SHORTEST_KEY = 6
_LINES_A_MINUTE = 3
_TELLING_FIELDS = ("event", "stage", "topic", "setting", "provider")


class Repeats:
    """Lets a few lines of each fault through in a minute. The next one says how many were left out."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now, self._lock = now, threading.Lock()
        self._seen: LRUCache[Hashable, tuple[float, int]] = LRUCache(1000)

    def of_ours(self, _: object, level: str, event: structlog.typing.EventDict) -> structlog.typing.EventDict:
        if level in ("debug", "info"):
            return event
        cause = event.get("cause") or event.get("error") or event.get("exception", "").rpartition("\n")[2]
        left_out = self._left_out((*map(event.get, _TELLING_FIELDS), _kind(cause)))
        if left_out is None:
            raise structlog.DropEvent
        return {**event, "repeats": left_out} if left_out else event

    def of_a_library(self, record: logging.LogRecord) -> bool:
        left_out = self._left_out((record.name, _kind(record.msg)))
        if left_out:
            record.repeats = left_out
        return left_out is not None

    def _left_out(self, fault: Hashable) -> int | None:
        with self._lock:
            now = self._now()
            since, count = self._seen.get(fault, (now, 0))
            if now - since >= 60:
                self._seen[fault] = now, 1
                return max(0, count - _LINES_A_MINUTE)
            self._seen[fault] = since, count + 1
            return 0 if count < _LINES_A_MINUTE else None


def _kind(cause: object) -> str:
    return re.sub(r'\d+|"[^"]*"', "", str(cause)[:200])[:100]


def _without_keys(_: object, __: str, event: structlog.typing.EventDict) -> structlog.typing.EventDict:
    return {name: redacted(value, _SHORTEST_KEY) if isinstance(value, str) else value for name, value in event.items()}


def start_logging(level: str) -> None:
    """Libraries' logs take the same form."""
    shared: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
        # Plain tracebacks: the richer kinds show local variables, which may hold secrets.
        structlog.processors.format_exc_info,
        _without_keys,
    ]
    repeats = Repeats()
    structlog.configure(
        processors=[*shared, repeats.of_ours, structlog.processors.JSONRenderer()],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),
    )
    handler = logging.StreamHandler()
    handler.addFilter(repeats.of_a_library)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            structlog.processors.JSONRenderer(), foreign_pre_chain=[*shared, structlog.stdlib.ExtraAdder(["repeats"])]
        )
    )
    logging.basicConfig(
        handlers=[handler], level=max(logging.WARNING, logging.getLevelNamesMapping()[level.upper()]), force=True
    )

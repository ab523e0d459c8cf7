"""Logs: JSON lines on standard error."""

import logging
import sys

import structlog

from adapters.web.secrets import redacted

_SHORTEST_KEY = 6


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
    structlog.configure(
        processors=[*shared, structlog.processors.JSONRenderer()],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(structlog.processors.JSONRenderer(), foreign_pre_chain=shared)
    )
    logging.basicConfig(
        handlers=[handler], level=max(logging.WARNING, logging.getLevelNamesMapping()[level.upper()]), force=True
    )

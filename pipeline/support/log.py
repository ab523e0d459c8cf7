"""A logger for the code that a plan from files runs. It loads structlog, which is slow, only for a first line."""

from typing import Any


class _LazyLogger:
    level_to_start: str | None = None
    """If set, the first line starts the logs."""

    def __getattr__(self, method: str) -> Any:
        import structlog

        from pipeline.support.logs import start_logging

        if self.level_to_start:
            start_logging(self.level_to_start)
            self.level_to_start = None
        return getattr(structlog.get_logger(), method)


log = _LazyLogger()

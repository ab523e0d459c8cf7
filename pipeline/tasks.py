"""Small helpers for asyncio."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, TypeVar

import structlog

from pipeline.bus.interface import BusError

Answer = TypeVar("Answer")
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 3.0
log = structlog.get_logger()


async def cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    """Returns once they have ended."""
    waiting = {task for task in list(tasks) if task.cancel()}
    while waiting:
        # A cancellation can get lost in a library's own time-out, so it is repeated.
        _, waiting = await asyncio.wait(waiting, timeout=5)
        for task in waiting:
            task.cancel()


async def until_the_bus_answers(call: Callable[[], Awaitable[Answer]]) -> Answer:
    pause = _FIRST_PAUSE_SECONDS
    while True:
        try:
            return await call()
        except BusError as error:
            log.warning("bus_unavailable", error=str(error))
        await asyncio.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

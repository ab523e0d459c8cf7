"""Small helpers for asyncio."""

import asyncio
from collections.abc import Iterable
from typing import Any


async def cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    """Returns once they have ended."""
    waiting = {task for task in list(tasks) if task.cancel()}
    while waiting:
        # A cancellation can get lost in a library's own time-out, so it is repeated.
        _, waiting = await asyncio.wait(waiting, timeout=5)
        for task in waiting:
            task.cancel()

"""Small helpers for asyncio."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
is_large_work = ContextVar("is_large_work", default=False)


class Threads(ThreadPoolExecutor):
    """For `asyncio.to_thread`. Large work has one thread of its own, and so leaves the others free."""

    def __init__(self, count: int | None = None) -> None:
        super().__init__(count)
        self._for_large_work = ThreadPoolExecutor(1)

    def submit(
        self, work: Callable[Arguments, Answer], /, *arguments: Arguments.args, **named: Arguments.kwargs
    ) -> Future[Answer]:
        if is_large_work.get():
            return self._for_large_work.submit(work, *arguments, **named)
        return super().submit(work, *arguments, **named)


async def cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    """Returns once they have ended."""
    waiting = {task for task in list(tasks) if task.cancel()}
    while waiting:
        # A cancellation can get lost in a library's own time-out, so it is repeated.
        _, waiting = await asyncio.wait(waiting, timeout=5)
        for task in waiting:
            task.cancel()

"""Answers that still hold, and those on their way, so that one call serves all who ask the same."""

import asyncio
from collections.abc import Callable, Coroutine, Hashable
from contextlib import suppress
from functools import partial
from typing import Any

from cachetools import TLRUCache

from adapters.interface.offers import Batch


class Cache:
    def __init__(self, most_items: int) -> None:
        self._kept: TLRUCache[Hashable, tuple[Batch[Any], float]] = TLRUCache(
            most_items, ttu=lambda _, entry, now: now + entry[1], getsizeof=lambda entry: len(entry[0].items) + 1
        )
        self._coming: dict[Hashable, asyncio.Task[Batch[Any]]] = {}

    def __contains__(self, key: Hashable) -> bool:
        return key in self._kept or key in self._coming

    def forget(self, key: Hashable) -> None:
        """An answer that is on its way is new, and stays."""
        self._kept.pop(key, None)

    async def get(
        self, key: Hashable, seconds: float, fetch: Callable[[], Coroutine[Any, Any, Batch[Any]]]
    ) -> Batch[Any]:
        """A failure is not kept. A caller that gives up does not end the call for the others."""
        if entry := self._kept.get(key):
            return entry[0]
        if key not in self._coming:
            self._coming[key] = asyncio.create_task(fetch())
            self._coming[key].add_done_callback(partial(self._arrived, key, seconds))
        return await asyncio.shield(self._coming[key])

    async def close(self) -> None:
        for task in self._coming.values():
            task.cancel()
        await asyncio.gather(*self._coming.values(), return_exceptions=True)

    def _arrived(self, key: Hashable, seconds: float, task: asyncio.Task[Batch[Any]]) -> None:
        del self._coming[key]
        if not task.cancelled() and not task.exception():
            batch = task.result()
            with suppress(ValueError):  # It is larger than the whole cache.
                self._kept[key] = batch, seconds if batch.keep_seconds is None else min(seconds, batch.keep_seconds)

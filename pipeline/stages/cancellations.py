"""The queries that were cancelled. Their results are stored already, so a stage drops them."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import aclosing, suppress

from cachetools import LRUCache

from pipeline.bus.interface import Bus, BusError, Offsets, Position, Record, Topic
from pipeline.bus.retrying import until_the_bus_answers
from schemas.cancellation import Cancellation
from schemas.errors import BadInputError
from schemas.result import NoPlan

_REMEMBERED = 100_000
# A bundle may be stored just after its query is cancelled. A much later record is a new use of the id.
_GRACE_MS = 60_000
_LOOK_AGAIN_SECONDS = 1


async def answer_as_cancelled(bus: Bus, query_id: str, headers: Mapping[str, str]) -> Position:
    """This comes before `tell_the_stages`, since they drop a cancelled query without a result."""
    result = NoPlan(id=query_id, reason="cancelled", message="The query was cancelled by its sender.")
    return await bus.publish(Topic.RESULTS, query_id, result.encode(), headers)


async def tell_the_stages(bus: Bus, cancellation: Cancellation) -> None:
    if bus.has(Topic.CANCELLATIONS):
        await bus.publish(Topic.CANCELLATIONS, cancellation.id, cancellation.encode())


class Cancellations:
    def __init__(self, bus: Bus, on_news: Callable[[], None]) -> None:
        self._bus, self._on_news = bus, on_news
        self._times: LRUCache[tuple[str, str], tuple[str, int]] = LRUCache(_REMEMBERED)
        self.caught_up = asyncio.Event()

    def covers(self, record: Record, query_id: str, claim: str, digest: str) -> bool:
        if not (found := self._times.get((query_id, claim))):
            return False
        cancelled, time_ms = found
        return (cancelled == digest or not cancelled or not digest) and record.time_ms <= time_ms + _GRACE_MS

    async def follow(self) -> None:
        await until_the_bus_answers(self._follow)

    async def _follow(self) -> None:
        """The topic is optional, so no work waits for it once it has failed."""
        while not self._bus.has(Topic.CANCELLATIONS):
            self.caught_up.set()
            await asyncio.sleep(_LOOK_AGAIN_SECONDS)
        try:
            ends = await self._bus.ends(Topic.CANCELLATIONS)
            if any(ends.values()):
                await self._read({partition: max(0, end - _REMEMBERED) for partition, end in ends.items()}, ends)
        except BusError:
            self.caught_up.set()
            raise
        self.caught_up.set()
        await self._read(ends, None)

    async def _read(self, start: Offsets, stop: Offsets | None) -> None:
        async with aclosing(self._bus.read(Topic.CANCELLATIONS, start, stop)) as batches:
            async for records in batches:
                for record in records:
                    with suppress(BadInputError):
                        one = Cancellation.decode(record.value)
                        self._times[one.id, one.claim] = one.digest, record.time_ms
                self._on_news()

"""The price memory on a bus, which keeps it over restarts and shares it between collectors."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager, suppress

import structlog

from pipeline.bus.interface import Bus, BusError, Offsets, Topic
from pipeline.bus.retrying import until_the_bus_answers
from pipeline.collector.memory import MOST_DAYS, PriceMemory
from pipeline.support.tasks import cancel
from schemas.clock import DAY
from schemas.errors import BadInputError
from schemas.prices import PricesSeen

_RECORDS_READ_AT_THE_START = 3000
_PATIENCE_SECONDS = 2
log = structlog.get_logger()


@asynccontextmanager
async def shared(memory: PriceMemory, bus: Bus, *, keep_reading: bool) -> AsyncIterator[None]:
    """The bus must be open. Where it fails, queries go on with the prices that this process knows."""

    async def share(seen: PricesSeen) -> None:
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await bus.publish(Topic.PRICES, seen.id, seen.encode())
        except (BusError, BadInputError, TimeoutError) as error:
            log.warning("prices_not_shared", error=str(error))

    position: Offsets = {}
    identity = ""

    async def read(*, for_ever: bool) -> None:
        nonlocal identity
        ends = await bus.ends(Topic.PRICES)
        if (now := await bus.identity(Topic.PRICES)) != identity or not position:
            identity = now
            position.clear()
            fresh = await bus.offsets_at(Topic.PRICES, int(time.time() - MOST_DAYS * DAY) * 1000)
            each = _RECORDS_READ_AT_THE_START // max(1, len(ends))
            position.update({partition: max(fresh.get(partition, 0), end - each) for partition, end in ends.items()})
        async with aclosing(bus.each(Topic.PRICES, dict(position), None if for_ever else ends)) as records:
            async for record in records:
                position[record.partition] = record.offset + 1
                with suppress(BadInputError):
                    memory.add(PricesSeen.decode(record.value))

    reading = []
    if bus.has(Topic.PRICES):
        memory.share = share
        with suppress(BusError, TimeoutError):
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await read(for_ever=False)
        reading = [asyncio.create_task(until_the_bus_answers(lambda: read(for_ever=True)))] if keep_reading else []
    try:
        yield
    finally:
        memory.share = None
        await cancel(reading)

"""Sends one query and waits for its result, as a booking system would."""

import asyncio
from contextlib import aclosing, suppress

from pipeline.bus.interface import Bus, Offsets, Topic
from pipeline.stage import Report
from schemas.errors import BadInputError
from schemas.progress import Progress
from schemas.result import Result, decode_result


async def ask(bus: Bus, query_id: str, query: bytes, report: Report) -> Result:
    results, progress = await bus.ends(Topic.RESULTS), await bus.ends(Topic.PROGRESS)
    await bus.publish(Topic.QUERIES, query_id, query)
    following = asyncio.create_task(_follow(bus, query_id, progress, report))
    try:
        async with aclosing(bus.read(Topic.RESULTS, results)) as batches:
            while True:
                for record in await anext(batches):
                    if record.key == query_id:
                        return decode_result(record.value)
    finally:
        following.cancel()
        await asyncio.wait([following])


async def _follow(bus: Bus, query_id: str, start: Offsets, report: Report) -> None:
    async with aclosing(bus.read(Topic.PROGRESS, start)) as batches:
        async for records in batches:
            for record in records:
                if record.key == query_id:
                    with suppress(BadInputError):
                        report(Progress.decode(record.value))

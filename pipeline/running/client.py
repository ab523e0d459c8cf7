"""Sends one query and waits for its result, as a booking system would."""

import asyncio
import secrets
from collections.abc import Mapping
from contextlib import aclosing, suppress

from pipeline.bus import parcels
from pipeline.bus.interface import CLAIM, DIGEST, Bus, BusError, Offsets, Topic
from pipeline.stages.cancellations import answer_as_cancelled, tell_the_stages
from pipeline.stages.identity import digest_of
from pipeline.stages.stage import Report
from pipeline.support.tasks import cancel
from schemas.cancellation import Cancellation
from schemas.errors import BadInputError
from schemas.progress import Progress
from schemas.result import Result, decode_result


async def ask(
    bus: Bus, query_id: str, query: bytes, report: Report, headers: Mapping[str, str] = {}, *, withdraw: bool = False
) -> Result:
    """With `withdraw`, to cancel the call is to cancel the query."""
    results, progress = await bus.ends(Topic.RESULTS), await bus.ends(Topic.PROGRESS)
    claim = secrets.token_urlsafe(18)
    marks = {CLAIM: claim, DIGEST: digest_of(query)}
    following = asyncio.create_task(_follow(bus, query_id, progress, report))
    try:
        await bus.publish(Topic.QUERIES, query_id, query, {**headers, CLAIM: claim})
        async with aclosing(bus.each(Topic.RESULTS, results)) as records:
            # Another sender may be using the same id.
            while (record := await anext(records)).key != query_id or any(
                record.headers.get(name, mark) != mark for name, mark in marks.items()
            ):
                pass
        return decode_result((await parcels.whole(bus, record)).value)
    except asyncio.CancelledError:
        if withdraw:
            with suppress(BusError):
                await answer_as_cancelled(bus, query_id, marks)
                await tell_the_stages(bus, Cancellation(id=query_id, claim=claim, digest=marks[DIGEST]))
        raise
    finally:
        await cancel([following])


async def _follow(bus: Bus, query_id: str, start: Offsets, report: Report) -> None:
    with suppress(BusError, BadInputError):
        async with aclosing(bus.each(Topic.PROGRESS, start)) as records:
            async for record in records:
                if record.key == query_id:
                    report(Progress.decode(record.value))

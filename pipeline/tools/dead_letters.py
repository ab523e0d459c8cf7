"""Lists dead letters, and sends their records again."""

from collections.abc import AsyncIterator
from typing import NamedTuple

from pipeline.bus import parcels
from pipeline.bus.interface import PRIVATE, Bus, Record, TooLargeError, Topic
from schemas.dead_letter import DeadLetter
from schemas.errors import BadInputError


class Stored(NamedTuple):
    record: Record
    letter: DeadLetter | None
    """None if the record is no dead letter; `problem` says why."""
    problem: str = ""


async def dead_letters(bus: Bus, ids: list[str], since_ms: int = 0) -> AsyncIterator[Stored]:
    """Those of these queries, or all."""
    start, stop = await bus.offsets_at(Topic.DEAD_LETTERS, since_ms), await bus.ends(Topic.DEAD_LETTERS)
    async for record in bus.each(Topic.DEAD_LETTERS, start, stop):
        if not ids or record.key in ids:
            try:
                yield Stored(record, DeadLetter.decode((await parcels.whole(bus, record)).value))
            except BadInputError as error:
                yield Stored(record, None, str(error))


async def resend(bus: Bus, record: Record, letter: DeadLetter) -> Topic:
    """With the letter's id as the key, so that a query without one of its own keeps it."""
    if letter.truncated:
        raise TooLargeError("The dead letter holds only the start of its record.")
    # The headers tie the new result to the query that the agent shows.
    headers = {name: text for name, text in record.headers.items() if name != PRIVATE}
    topic = Topic.QUERIES if letter.stage == "collector" else Topic.BUNDLES
    await bus.publish(topic, letter.id, letter.raw, headers)
    return topic

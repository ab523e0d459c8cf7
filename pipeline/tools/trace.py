"""One query's records across the topics."""

import asyncio
from datetime import UTC, datetime

from pydantic import BaseModel

from pipeline.bus import parcels
from pipeline.bus.interface import STATISTICS, Bus, Record, Topic
from pipeline.stages.identity import query_text
from pipeline.tools.finding import records_of
from pipeline.tools.summary import Summary
from schemas.bundle import Bundle, ProviderOutcome
from schemas.dead_letter import DeadLetter
from schemas.errors import BadInputError
from schemas.progress import Progress
from schemas.result import decode_result
from schemas.statistics import Statistics
from schemas.text import counted

_LATER_TOPICS = (Topic.PROGRESS, Topic.BUNDLES, Topic.DEAD_LETTERS, Topic.RESULTS)
_CLOCK_SKEW_MS = 600_000
_SHOWN_BYTES = 300


class Step(BaseModel, frozen=True):
    topic: str
    partition: int
    offset: int
    time: datetime
    after_ms: int
    bytes: int
    summary: str
    providers: list[ProviderOutcome] = []
    statistics: Statistics | None = None


async def trace(bus: Bus, query_id: str, since_ms: int = 0) -> list[Step]:
    records = await records_of(bus, Topic.QUERIES, query_id, since_ms)
    since_ms = max(0, records[0].time_ms - _CLOCK_SKEW_MS) if records else since_ms
    for found in await asyncio.gather(*(records_of(bus, topic, query_id, since_ms) for topic in _LATER_TOPICS)):
        records += found
    records.sort(key=lambda record: record.time_ms)
    return [await _step(bus, record, records[0].time_ms) for record in records]


async def _step(bus: Bus, record: Record, first_ms: int) -> Step:
    try:
        record = await parcels.whole(bus, record)
        summary, providers = _describe(record)
    except BadInputError as error:
        summary, providers = f"unreadable: {error}", []
    return Step(
        topic=bus.name_of(record.topic),
        partition=record.partition,
        offset=record.offset,
        time=datetime.fromtimestamp(record.time_ms / 1000, UTC),
        after_ms=record.time_ms - first_ms,
        bytes=len(record.value),
        summary=summary,
        providers=providers,
        statistics=_statistics(record),
    )


def _statistics(record: Record) -> Statistics | None:
    try:
        return Statistics.model_validate_json(record.headers[STATISTICS])
    except (KeyError, ValueError):
        return None


def _describe(record: Record) -> tuple[str, list[ProviderOutcome]]:
    match record.topic:
        case Topic.PROGRESS:
            return Progress.decode(record.value).message, []
        case Topic.BUNDLES:
            bundle = Bundle.decode(record.value)
            return counted(bundle.offer_count, "offer") + " (demo)" * bundle.demo, bundle.providers
        case Topic.DEAD_LETTERS:
            letter = DeadLetter.decode(record.value)
            return f"{letter.stage} gave up after {counted(letter.attempts, 'attempt')}: {letter.cause}", []
        case Topic.RESULTS:
            result = decode_result(record.value)
            return str(Summary.of(result)) + " (demo)" * result.demo, []
    text = " ".join(query_text(record)[:_SHOWN_BYTES].decode(errors="replace").split())
    return text + "…" * (len(record.value) > _SHOWN_BYTES), []

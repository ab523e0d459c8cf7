"""Plans stored bundles again, and compares the answers with the stored ones."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pipeline.bus import parcels
from pipeline.bus.interface import Bus, Offsets, Record, Topic
from pipeline.planner.stage import in_daemon_thread
from pipeline.stages.identity import id_by_key, marks_of
from pipeline.tools.finding import records_of
from pipeline.tools.summary import Summary
from planner_worker.planning import plan_bundle
from schemas.bundle import Bundle
from schemas.errors import BadInputError
from schemas.result import Result, decode_result

REPLAYED = "tripics-replayed"
"""The header of a result that a replay published."""


@dataclass(frozen=True)
class Choice:
    """A bundle must meet all that is given. Ranges include both ends."""

    ids: list[str] = field(default_factory=list)
    since_ms: int = 0
    until_ms: int | None = None
    partition: int | None = None
    first_offset: int = 0
    last_offset: int | None = None


@dataclass(frozen=True)
class Replayed:
    id: str
    partition: int
    offset: int
    before: Summary | None
    result: Result | None
    error: str | None = None

    @property
    def differences(self) -> list[str]:
        return self.before.differences(Summary.of(self.result)) if self.before and self.result else []

    @property
    def verdict(self) -> str:
        return "failed" if self.error else "new" if not self.before else "different" if self.differences else "same"


async def replay(
    bus: Bus, choice: Choice, planner: dict[str, Any], *, publish: bool = False
) -> AsyncIterator[Replayed]:
    """`planner` overrides the stored queries' planner options."""
    stored = await _stored_results(bus, choice)
    async for record in _bundles(bus, choice):
        query_id = id_by_key(record)
        # An id may have been used again, so a bundle's own result is the first that is no older.
        earlier = sorted(stored.get(query_id, []), key=lambda entry: (entry[0] < record.time_ms, entry[0]))
        before = earlier[0][1] if earlier else None
        try:
            bundle = await asyncio.to_thread(Bundle.decode, (await parcels.whole(bus, record)).value)
            result, _ = await in_daemon_thread(plan_bundle, bundle.with_planner(planner))
        except Exception as error:
            yield Replayed(query_id, record.partition, record.offset, before, None, f"{type(error).__name__}: {error}")
            continue
        if publish:
            await parcels.send(bus, Topic.RESULTS, result.id, result.encode(), marks_of(record) | {REPLAYED: "1"})
        yield Replayed(query_id, record.partition, record.offset, before, result)


async def _bundles(bus: Bus, choice: Choice) -> AsyncIterator[Record]:
    start, stop = await bus.offsets_at(Topic.BUNDLES, choice.since_ms), await bus.ends(Topic.BUNDLES)
    if choice.partition is not None and choice.partition not in stop:
        raise BadInputError(f"--partition: the bundles have partitions 0 to {max(stop)}.")
    if choice.until_ms is not None:
        stop = await bus.offsets_at(Topic.BUNDLES, choice.until_ms + 1)
    start = {partition: max(offset, choice.first_offset) for partition, offset in start.items()}
    stop = {
        partition: offset if choice.last_offset is None else min(offset, choice.last_offset + 1)
        for partition, offset in stop.items()
        if choice.partition in (None, partition)
    }
    async for record in _chosen(bus, Topic.BUNDLES, choice, start, stop):
        yield record


async def _chosen(bus: Bus, topic: Topic, choice: Choice, start: Offsets, stop: Offsets) -> AsyncIterator[Record]:
    if not choice.ids:
        async for record in bus.each(topic, start, stop):
            yield record
    for query_id in dict.fromkeys(choice.ids):
        for record in await records_of(bus, topic, query_id, choice.since_ms):
            if start[record.partition] <= record.offset < stop.get(record.partition, 0):
                yield record


async def _stored_results(bus: Bus, choice: Choice) -> dict[str, list[tuple[int, Summary]]]:
    stored: dict[str, list[tuple[int, Summary]]] = {}
    start, stop = await bus.offsets_at(Topic.RESULTS, choice.since_ms), await bus.ends(Topic.RESULTS)
    async for record in _chosen(bus, Topic.RESULTS, choice, start, stop):
        if REPLAYED not in record.headers:
            with suppress(BadInputError):
                result = decode_result((await parcels.whole(bus, record)).value)
                stored.setdefault(result.id, []).append((record.time_ms, Summary.of(result)))
    return stored

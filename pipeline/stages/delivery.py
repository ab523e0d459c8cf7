"""Sees one record through a stage: its output is stored, or else a dead letter and a result are."""

import asyncio
import time
from contextlib import suppress
from functools import partial

import structlog

from pipeline.bus import parcels
from pipeline.bus.interface import (
    CLAIM,
    LONGEST_CLAIM,
    PRIVATE,
    STATISTICS,
    Bus,
    BusError,
    Record,
    TooLargeError,
    Topic,
)
from pipeline.bus.retrying import until_the_bus_answers
from pipeline.stages.stage import Output, Stage, UnreadableError
from pipeline.support.metrics import Metrics
from pipeline.support.tasks import cancel
from schemas.dead_letter import DeadLetter, Origin
from schemas.errors import BadInputError
from schemas.progress import Progress
from schemas.result import NoPlan

_PAUSE_SECONDS = 0.1
_MOST_REPORTS_WAITING = 1000
_LONGEST_CAUSE = 2000
log = structlog.get_logger()


class Delivery:
    def __init__(self, bus: Bus, stage: Stage, metrics: Metrics, attempts: int) -> None:
        self._bus, self._stage, self._metrics, self._attempts = bus, stage, metrics, attempts
        self._reports: set[asyncio.Task[None]] = set()

    async def deliver(self, record: Record) -> None:
        """Never gives up on the bus: without its output, the record must not be committed."""
        began, name = time.monotonic(), self._stage.name
        self._metrics.waiting.labels(name).observe(max(0, time.time() - record.time_ms / 1000))
        query_id = self._stage.query_id(record)
        headers = {mark: record.headers[mark][:LONGEST_CLAIM] for mark in (PRIVATE, CLAIM) if mark in record.headers}
        with structlog.contextvars.bound_contextvars(query_id=query_id, stage=name):
            outputs = await self._outputs(record, query_id)
            try:
                await self._send(outputs, headers)
            except TooLargeError as error:
                log.error("output_refused", cause=str(error))
                outputs = [self._dead_letter(record, query_id, str(error), 1), Output.of(_failed(query_id))]
                for output in outputs:
                    with suppress(TooLargeError):
                        await self._send([output], headers)
            seconds = time.monotonic() - began
            self._metrics.working.labels(name).observe(seconds)
            log.info(
                "processed",
                outcome=outputs[-1].outcome,
                ms=round(seconds * 1000, 1),
                partition=record.partition,
                offset=record.offset,
            )

    async def close(self) -> None:
        if self._reports:
            await cancel((await asyncio.wait(self._reports, timeout=1))[1])

    async def _send(self, outputs: list[Output], headers: dict[str, str]) -> None:
        for output in outputs:
            own = {STATISTICS: output.statistics.model_dump_json()} if output.statistics else {}
            await until_the_bus_answers(
                partial(parcels.send, self._bus, output.topic, output.key, output.value, headers | own)
            )
            if output.statistics:
                self._metrics.count_planning(output.statistics)
            self._metrics.outcomes.labels(self._stage.name, output.outcome).inc()

    async def _outputs(self, record: Record, query_id: str) -> list[Output]:
        attempt = 1
        while True:
            try:
                whole = await until_the_bus_answers(partial(parcels.whole, self._bus, record))
                return [await self._stage.process(whole, query_id, self._report)]
            except (UnreadableError, BadInputError) as error:
                log.warning("unreadable", cause=str(error))
                result = error.result if isinstance(error, UnreadableError) else _failed(query_id)
                return [self._dead_letter(record, query_id, str(error), attempt), Output.of(result)]
            except Exception as error:
                log.exception("attempt_failed", attempt=attempt)
                self._metrics.failed_attempts.labels(self._stage.name).inc()
                if attempt >= self._attempts:
                    cause = f"{type(error).__name__}: {error}"
                    return [self._dead_letter(record, query_id, cause, attempt), Output.of(_failed(query_id))]
            await asyncio.sleep(_PAUSE_SECONDS * attempt)
            attempt += 1

    def _dead_letter(self, record: Record, query_id: str, cause: str, attempts: int) -> Output:
        # Headers are left out, since a sender may keep credentials in them.
        origin = Origin(
            topic=self._bus.name_of(record.topic), partition=record.partition, offset=record.offset, key=record.key
        )
        value, encoding = DeadLetter.wrapped(record.value)
        cause = cause[-_LONGEST_CAUSE:].encode(errors="replace").decode()
        letter = DeadLetter(
            id=query_id,
            origin=origin,
            stage=self._stage.name,
            cause=cause,
            attempts=attempts,
            value=value,
            encoding=encoding,
        )
        return Output(Topic.DEAD_LETTERS, query_id, letter.encode(), "dead_letter")

    def _report(self, progress: Progress) -> None:
        async def send() -> None:
            with suppress(BusError):
                await self._bus.publish(Topic.PROGRESS, progress.id, progress.encode())

        if outcome := progress.outcome:
            labels = outcome.provider, outcome.service, "failed" if outcome.error else "answered"
            self._metrics.provider.labels(*labels).observe(outcome.ms / 1000)
        if len(self._reports) < _MOST_REPORTS_WAITING:
            task = asyncio.create_task(send())
            self._reports.add(task)
            task.add_done_callback(self._reports.discard)


def _failed(query_id: str) -> NoPlan:
    message = (
        "TripICS failed on this query, through no fault of yours. The operator's log and dead letters have the cause."
    )
    return NoPlan(id=query_id, reason="internal_error", message=message)

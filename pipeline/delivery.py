"""Sees one record through a stage: its output is stored, or else a result and a dead letter are."""

import asyncio
import time
from contextlib import suppress

import structlog

from pipeline.bus.interface import Bus, BusError, Record, Topic
from pipeline.stage import Output, Stage, UnreadableError
from schemas.dead_letter import DeadLetter, Origin
from schemas.progress import Progress
from schemas.result import NoPlan

_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 5.0
_MOST_REPORTS_WAITING = 1000
log = structlog.get_logger()


class Delivery:
    def __init__(self, bus: Bus, stage: Stage, attempts: int) -> None:
        self._bus, self._stage, self._attempts = bus, stage, attempts
        self._reports: set[asyncio.Task[None]] = set()

    async def deliver(self, record: Record) -> None:
        began = time.monotonic()
        query_id = self._stage.query_id(record)
        with structlog.contextvars.bound_contextvars(query_id=query_id, stage=self._stage.name):
            outputs = await self._outputs(record, query_id)
            for output in outputs:
                await self._publish(output)
            ms = round((time.monotonic() - began) * 1000, 1)
            log.info("processed", outcome=outputs[-1].outcome, ms=ms, partition=record.partition, offset=record.offset)

    async def close(self) -> None:
        if self._reports:
            _, late = await asyncio.wait(self._reports, timeout=1)
            for task in late:
                task.cancel()

    async def _outputs(self, record: Record, query_id: str) -> list[Output]:
        attempt = 1
        while True:
            try:
                return [await self._stage.process(record, query_id, self._report)]
            except UnreadableError as error:
                log.warning("unreadable", cause=str(error))
                return [
                    self._dead_letter(record, query_id, str(error), attempt),
                    Output.of(error.result or _failed(query_id)),
                ]
            except Exception as error:
                log.exception("attempt_failed", attempt=attempt)
                if attempt >= self._attempts:
                    cause = f"{type(error).__name__}: {error}"
                    return [self._dead_letter(record, query_id, cause, attempt), Output.of(_failed(query_id))]
            await asyncio.sleep(_FIRST_PAUSE_SECONDS * attempt)
            attempt += 1

    def _dead_letter(self, record: Record, query_id: str, cause: str, attempts: int) -> Output:
        topic = self._bus.name_of(record.topic)
        origin = Origin(
            topic=topic, partition=record.partition, offset=record.offset, key=record.key, headers=dict(record.headers)
        )
        value, encoding = DeadLetter.wrapped(record.value)
        cause = cause.encode(errors="replace").decode()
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

    async def _publish(self, output: Output) -> None:
        """Never gives up: without its output, the record must not be committed."""
        pause = _FIRST_PAUSE_SECONDS
        while True:
            try:
                await self._bus.publish(output.topic, output.key, output.value)
                return
            except BusError as error:
                log.warning("publish_failed", topic=output.topic, error=str(error))
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def _report(self, progress: Progress) -> None:
        async def send() -> None:
            with suppress(BusError):
                await self._bus.publish(Topic.PROGRESS, progress.id, progress.encode())

        if len(self._reports) < _MOST_REPORTS_WAITING:
            task = asyncio.create_task(send())
            self._reports.add(task)
            task.add_done_callback(self._reports.discard)


def _failed(query_id: str) -> NoPlan:
    message = (
        "TripICS failed on this query, through no fault of yours. The operator's log and dead letters have the cause."
    )
    return NoPlan(id=query_id, reason="internal_error", message=message)

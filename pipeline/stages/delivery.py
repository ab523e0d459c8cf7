"""Sees one record through a stage: its output is stored, or else a dead letter and a result are."""

import asyncio
import time
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from functools import partial
from typing import NamedTuple

import structlog

from pipeline.bus import parcels
from pipeline.bus.interface import (
    EXPIRES,
    LARGE,
    LONGEST_CLAIM,
    STATISTICS,
    Bus,
    BusError,
    Record,
    TooLargeError,
    Topic,
)
from pipeline.bus.retrying import until_the_bus_answers
from pipeline.stages.identity import marks_of
from pipeline.stages.stage import Output, Stage, UnreadableError, failed
from pipeline.support.metrics import Metrics
from pipeline.support.tasks import cancel
from pipeline.support.tracing import traced
from schemas.dead_letter import DeadLetter, Origin
from schemas.errors import BadInputError
from schemas.progress import Progress

_PAUSE_SECONDS = 0.1
_MOST_REPORTS_WAITING = 1000
_LONGEST_CAUSE = 2000
_START_BYTES = 256
_REFUSED_SECONDS = 1
_TRIES_FOR_EACH_SUBSTITUTE = 60
log = structlog.get_logger()

Writing = Callable[[], AbstractAsyncContextManager[None]]
"""Is entered around the writing of outputs."""


class _Failure(NamedTuple):
    cause: str
    attempts: int


class Delivery:
    def __init__(self, bus: Bus, stage: Stage, metrics: Metrics, attempts: int) -> None:
        self._bus, self._stage, self._metrics, self._attempts = bus, stage, metrics, attempts
        metrics.outcomes.labels(stage.name, "dead_letter")  # A series that begins at 1 shows no increase.
        self._reports: set[asyncio.Task[None]] = set()

    async def deliver(self, record: Record, writing: Writing = nullcontext) -> None:
        """Never gives up on the bus: without its output, the record must not be committed."""
        began, name = time.monotonic(), self._stage.name
        self._metrics.waiting.labels(name).observe(max(0, time.time() - record.time_ms / 1000))
        query_id = self._stage.query_id(record)
        with traced(name, query_id, record.headers) as trace, structlog.contextvars.bound_contextvars(stage=name):
            output, failure = await self._outcome(record, query_id)
            output = await self._store(record, output, failure, marks_of(record) | trace, writing)
            seconds = time.monotonic() - began
            self._metrics.working.labels(name).observe(seconds)
            log.info(
                "processed",
                outcome=output.outcome,
                ms=round(seconds * 1000, 1),
                partition=record.partition,
                offset=record.offset,
            )

    async def close(self) -> None:
        if self._reports:
            await cancel((await asyncio.wait(self._reports, timeout=1))[1])

    async def _store(
        self, record: Record, output: Output, failure: _Failure | None, marks: dict[str, str], writing: Writing
    ) -> Output:
        """Gives what was stored. A topic that refuses even a short result is at fault, and is waited for."""
        attempt = 0
        while True:
            async with writing():
                if failure:
                    await self._send_dead_letter(record, output.key, failure, marks)
                    failure = None
                try:
                    return await self._send(output, marks)
                except TooLargeError as error:
                    log.error("output_refused", topic=self._bus.name_of(output.topic), cause=str(error))
                    refusal = _Failure(str(error), 1)
                # Seldom, so that a topic that is mended just now still gets the real output.
                if attempt % _TRIES_FOR_EACH_SUBSTITUTE == 0:
                    with suppress(TooLargeError):
                        substitute = await self._send(Output.of(failed(output.key)), marks)
                        await self._send_dead_letter(record, output.key, refusal, marks)
                        return substitute
            await asyncio.sleep(_REFUSED_SECONDS)
            attempt += 1

    async def _send(self, output: Output, marks: dict[str, str]) -> Output:
        own = {STATISTICS: output.statistics.model_dump_json()} if output.statistics else {}
        headers = {**marks, **output.headers, **own}
        await until_the_bus_answers(partial(parcels.send, self._bus, output.topic, output.key, output.value, headers))
        if output.statistics:
            self._metrics.count_planning(output.statistics)
        self._metrics.outcomes.labels(self._stage.name, output.outcome).inc()
        return output

    async def _outcome(self, record: Record, query_id: str) -> tuple[Output, _Failure | None]:
        attempt = 1
        while True:
            try:
                whole = await until_the_bus_answers(partial(parcels.whole, self._bus, record))
                return await self._stage.process(whole, query_id, self._report), None
            except (UnreadableError, BadInputError) as error:
                log.warning("unreadable", cause=str(error))
                result = error.result if isinstance(error, UnreadableError) else failed(query_id)
                return Output.of(result), _Failure(str(error), attempt)
            except (Exception, asyncio.CancelledError) as error:
                # A stage may await something that another query's end has cancelled. This record is still wanted.
                if isinstance(error, asyncio.CancelledError) and (task := asyncio.current_task()) and task.cancelling():
                    raise
                log.exception("attempt_failed", attempt=attempt)
                self._metrics.failed_attempts.labels(self._stage.name).inc()
                if attempt >= self._attempts:
                    return Output.of(failed(query_id)), _Failure(f"{type(error).__name__}: {error}", attempt)
            await asyncio.sleep(_PAUSE_SECONDS * attempt)
            attempt += 1

    async def _send_dead_letter(self, record: Record, query_id: str, failure: _Failure, marks: dict[str, str]) -> None:
        """With the whole value if that can be stored, or else its start. The sender's result does not depend on it."""
        # The sender's own headers are left out, since they may hold credentials.
        origin = Origin(
            topic=self._bus.name_of(record.topic), partition=record.partition, offset=record.offset, key=record.key
        )
        kept = {name: record.headers[name][:LONGEST_CLAIM] for name in (EXPIRES, LARGE) if name in record.headers}
        for raw in (record.value, record.value[:_START_BYTES]):
            value, encoding = DeadLetter.wrapped(raw)
            letter = DeadLetter(
                id=query_id,
                origin=origin,
                stage=self._stage.name,
                cause=failure.cause[-_LONGEST_CAUSE:].encode(errors="replace").decode(),
                attempts=failure.attempts,
                value=value,
                encoding=encoding,
                truncated=record.is_cut or len(raw) < len(record.value) or None,
            )
            with suppress(TooLargeError):
                await self._send(Output(Topic.DEAD_LETTERS, query_id, letter.encode(), "dead_letter"), marks | kept)
                return
        log.error("dead_letter_refused", partition=record.partition, offset=record.offset, cause=failure.cause)

    def _report(self, progress: Progress) -> None:
        async def send() -> None:
            with suppress(BusError, TooLargeError):
                await self._bus.publish(Topic.PROGRESS, progress.id, progress.encode())

        if outcome := progress.outcome:
            labels = outcome.provider, outcome.service, "failed" if outcome.error else "answered"
            self._metrics.provider.labels(*labels).observe(outcome.ms / 1000)
        if len(self._reports) < _MOST_REPORTS_WAITING:
            task = asyncio.create_task(send())
            self._reports.add(task)
            task.add_done_callback(self._reports.discard)

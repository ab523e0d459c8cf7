"""Waiting out a bus that cannot be used."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

import structlog

from pipeline.bus.interface import BusError

Answer = TypeVar("Answer")
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 3.0
log = structlog.get_logger()


async def until_the_bus_answers(call: Callable[[], Awaitable[Answer]]) -> Answer:
    pause = _FIRST_PAUSE_SECONDS
    while True:
        try:
            return await call()
        except BusError as error:
            log.warning("bus_unavailable", error=str(error))
        await asyncio.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

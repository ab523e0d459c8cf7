"""Whether a topic can be read. Another sender's open transaction hides all later records of its partition."""

import asyncio
import time
from collections.abc import Container

import structlog

from pipeline.bus.interface import Bus, BusError, Offsets, Topic

_PATIENCE_SECONDS = 4
log = structlog.get_logger()


class Stalls:
    def __init__(self, bus: Bus, topic: Topic, seconds: float) -> None:
        self._bus, self._topic, self._seconds = bus, topic, seconds
        self._since: dict[tuple[int, int], float] = {}
        self._causes: list[str] = []

    def causes(self) -> list[str]:
        return self._causes

    async def look(self, partitions: Container[int] | None = None) -> Offsets:
        """At these partitions, or all. Gives the ends, past what is hidden, or none if the bus does not answer."""
        name = self._bus.name_of(self._topic)
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                extents = await self._bus.extents(self._topic)
        except (BusError, TimeoutError) as error:
            self._causes = [f"{name} cannot be read. {str(error) or 'The bus does not answer.'}"]
            return {}
        now = time.monotonic()
        self._since = {
            (partition, readable): self._since.get((partition, readable), now)
            for partition, (readable, end) in extents.items()
            if readable < end and (partitions is None or partition in partitions)
        }
        causes = [
            f"An open transaction holds back {name} from offset {offset} of partition {partition}. "
            "Its sender must commit or abort it, or it must time out."
            for (partition, offset), since in self._since.items()
            if now - since >= self._seconds
        ]
        for cause in set(causes) - set(self._causes):
            log.warning("stalled", topic=name, cause=cause)
        self._causes = causes
        return {partition: extent.end for partition, extent in extents.items()}

"""Watches a stage's topic: its lag, and whether it can be read."""

import asyncio

from pipeline.bus.interface import Bus
from pipeline.bus.stalls import Stalls
from pipeline.stages.ledger import Ledger
from pipeline.stages.stage import Stage
from pipeline.support.metrics import Metrics

_PROBE_SECONDS = 1.0


class Probe:
    def __init__(self, bus: Bus, stage: Stage, ledger: Ledger, metrics: Metrics, stall_seconds: float) -> None:
        self._bus, self._stage, self._ledger, self._metrics = bus, stage, ledger, metrics
        self._stalls = Stalls(bus, stage.topic, stall_seconds)
        self.causes = self._stalls.causes
        self.backlog = 0

    async def run(self) -> None:
        shown: set[int] = set()
        while True:
            await asyncio.sleep(_PROBE_SECONDS)
            if not (ends := await self._stalls.look(self._ledger.partitions)):
                continue
            lag = self._ledger.lag(ends)
            self.backlog = sum(lag.values())
            for partition in shown - lag.keys():
                self._metrics.lag.remove(self._stage.name, str(partition))
            for partition, records in lag.items():
                self._metrics.lag.labels(self._stage.name, str(partition)).set(records)
            shown = set(lag)

"""What all work on one bundle shares."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from planner_worker.deadline import Deadline
from planner_worker.parameters import Parameters
from schemas.statistics import Phase, Statistics


@dataclass(frozen=True)
class Context:
    deadline: Deadline
    parameters: Parameters = field(default_factory=Parameters)
    statistics: Statistics = field(default_factory=Statistics)

    @contextmanager
    def phase(self, name: Phase) -> Iterator[None]:
        """Its time leaves out that of the phases within it."""
        seconds = self.statistics.seconds
        began = time.perf_counter() - sum(seconds.values())
        try:
            yield
        finally:
            seconds[name] = seconds.get(name, 0) + time.perf_counter() - sum(seconds.values()) - began

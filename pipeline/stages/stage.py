"""A stage turns each record of one topic into messages on others."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from pipeline.bus.interface import Record, Topic
from schemas.progress import Progress
from schemas.result import Result, outcome_of
from schemas.statistics import Statistics

Report = Callable[[Progress], None]


class Output(NamedTuple):
    topic: Topic
    key: str
    value: bytes
    outcome: str
    """One word for logs and metrics."""
    statistics: Statistics | None = None

    @classmethod
    def of(cls, result: Result, statistics: Statistics | None = None) -> "Output":
        return cls(Topic.RESULTS, result.id, result.encode(), outcome_of(result), statistics)


class UnreadableError(Exception):
    """No second try can process the record. `result` is what its sender is told."""

    def __init__(self, cause: str, result: Result) -> None:
        super().__init__(cause)
        self.result = result


class Stage(ABC):
    name: str
    topic: Topic

    @abstractmethod
    def query_id(self, record: Record) -> str:
        """The same each time that the record is delivered, however broken it is."""

    @abstractmethod
    async def process(self, record: Record, query_id: str, report: Report) -> Output:
        """Any error but UnreadableError and BadInputError is tried again."""

"""A stage turns each record of one topic into messages on others."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

from pipeline.bus.interface import Record, Topic
from schemas.progress import Progress
from schemas.result import NoPlan, Result, outcome_of
from schemas.statistics import Statistics

Report = Callable[[Progress], None]


class Output(NamedTuple):
    topic: Topic
    key: str
    value: bytes
    outcome: str
    """One word for logs and metrics."""
    statistics: Statistics | None = None
    headers: Mapping[str, str] = {}

    @classmethod
    def of(cls, result: Result, statistics: Statistics | None = None) -> "Output":
        return cls(Topic.RESULTS, result.id, result.encode(), outcome_of(result), statistics)


def expired(query_id: str) -> NoPlan:
    message = "The query's expires_at passed before it could be planned. Send it again with a later one, and a new id."
    return NoPlan(id=query_id, reason="expired", message=message)


def failed(query_id: str) -> NoPlan:
    message = (
        "TripICS failed on this query, through no fault of yours. The operator's log and dead letters have the cause."
    )
    return NoPlan(id=query_id, reason="internal_error", message=message)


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

    def is_large(self, record: Record) -> bool:
        """Whether a few such records could hold up all others."""
        return False

    def faults(self) -> list[str]:
        return []

    @abstractmethod
    async def process(self, record: Record, query_id: str, report: Report) -> Output:
        """Any error but UnreadableError and BadInputError is tried again."""

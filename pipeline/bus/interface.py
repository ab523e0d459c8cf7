"""What the stages need of a bus."""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, Protocol, Self

from schemas.errors import BadInputError

Offsets = dict[int, int]
"""An offset for each partition."""


PRIVATE = "tripics-private"
"""The header of a query whose sender runs the stages itself, and of all that comes of it. Groups pass it by."""


CLAIM = "tripics-claim"
"""A header that marks one sending of a query, and all that comes of it. It tells two senders of one id apart."""
LONGEST_CLAIM = 200
OWNER = "tripics-owner"
"""The header with the name of the API key that may see a query."""
STATISTICS = "tripics-statistics"
"""The header of a result that says, as JSON, what planning it took."""


class Topic(StrEnum):
    QUERIES = "queries"
    BUNDLES = "bundles"
    RESULTS = "results"
    PROGRESS = "progress"
    DEAD_LETTERS = "dead-letters"
    PARTS = "parts"
    PRICES = "prices"


OPTIONAL_TOPICS = frozenset({Topic.PRICES})
"""The roles run without these, as on a cluster where they may not create topics."""


def retention_ms(topic: Topic, hours: float) -> int:
    """Progress is soon stale, parts must outlast the manifests that point at them, and prices hold for two weeks."""
    return int(
        3_600_000 * {Topic.PROGRESS: min(hours, 24), Topic.PARTS: hours + 24, Topic.PRICES: 14 * 24}.get(topic, hours)
    )


class BusError(Exception):
    """The bus cannot be used just now. A record that was being published may still arrive."""


class TooLargeError(BadInputError):
    """The bus will never take this record."""


class Position(NamedTuple):
    partition: int
    offset: int


@dataclass(frozen=True)
class Record:
    topic: Topic
    partition: int
    offset: int
    time_ms: int
    key: str | None
    value: bytes
    headers: Mapping[str, str] = field(default_factory=dict)


class Rebalancing(Protocol):
    async def revoking(self, partitions: set[int]) -> None:
        """The last chance to commit these partitions. Some may come straight back."""

    async def assigned(self, partitions: set[int]) -> None:
        """All that the member now has. Each may be read again from its committed offset."""


class Membership(ABC):
    """One consumer in a group, which shares a topic's partitions. It stays in the group while it does not poll."""

    @abstractmethod
    async def poll(self, most: int, seconds: float) -> list[Record]:
        """The next records, in order within each partition; none if none come in time. Cancel it only to leave."""

    @abstractmethod
    async def commit(self, offsets: Offsets) -> None:
        """Where the group is to go on: one past the last record that is done. Raises BusError if refused."""

    @abstractmethod
    async def lag(self) -> Offsets:
        """How many records lie past the committed offset, in each of the member's partitions."""

    @abstractmethod
    async def leave(self) -> None: ...


class Bus(ABC):
    prefix = "tripics."
    record_bytes: int | None = None
    """The largest value that one record can hold, if there is a limit."""

    def name_of(self, topic: Topic) -> str:
        return self.prefix + topic

    def has(self, topic: Topic) -> bool:
        return True

    @abstractmethod
    async def open(self) -> None: ...

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    async def publish(self, topic: Topic, key: str | None, value: bytes, headers: Mapping[str, str] = {}) -> Position:
        """Returns once the record is stored. Records with one key go to one partition."""

    @abstractmethod
    async def join(self, topic: Topic, group: str, listener: Rebalancing) -> Membership:
        """A new group begins at the oldest record."""

    @abstractmethod
    async def ends(self, topic: Topic) -> Offsets:
        """The offset that each partition's next record will get."""

    @abstractmethod
    async def offsets_at(self, topic: Topic, time_ms: int) -> Offsets:
        """The first offset at or after a time, or else the end."""

    @abstractmethod
    def partition_of(self, key: str, partitions: int) -> int: ...

    @abstractmethod
    def read(
        self, topic: Topic, start: Offsets | None = None, stop: Offsets | None = None
    ) -> AsyncGenerator[list[Record]]:
        """Reads outside any group, in batches: from `start` or else the oldest record.

        It goes on for ever, or with `stop` reads just those partitions, up to those offsets.
        """

    async def each(
        self, topic: Topic, start: Offsets | None = None, stop: Offsets | None = None
    ) -> AsyncGenerator[Record]:
        async with aclosing(self.read(topic, start, stop)) as batches:
            async for records in batches:
                for record in records:
                    yield record

    async def __aenter__(self) -> Self:
        await self.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

"""What the stages need of a bus."""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, Protocol, Self

from pipeline.support.faults import Faults
from schemas import limits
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
DIGEST = "tripics-digest"
"""On all that comes of a query: the SHA-256 of its record's value. It tells two bodies under one id apart."""
EXPIRES = "tripics-expires"
"""On a bundle: its query's `expires_at`, in seconds since 1970. The bundle itself must not depend on a clock."""
LARGE = "tripics-large"
"""On the bundle of a large query."""
IDEMPOTENCY = "tripics-idempotency"
"""On a query: a hash of the Idempotency-Key that it was posted with."""


LONGEST_QUERY = 8 * limits.QUERY_BYTES
"""A query that is refused for its size still gives its id, up to this size. Of a longer one only the start is read."""
START_BYTES = 4096
# A role that is not ready may get nothing more to write, so a failed write must not count for ever.
_FAULT_SECONDS = 20


class Topic(StrEnum):
    QUERIES = "queries"
    BUNDLES = "bundles"
    RESULTS = "results"
    PROGRESS = "progress"
    DEAD_LETTERS = "dead-letters"
    PARTS = "parts"
    PRICES = "prices"
    CANCELLATIONS = "cancellations"


OPTIONAL_TOPICS = frozenset({Topic.PRICES, Topic.CANCELLATIONS})
"""The roles run without these, as on a cluster where they may not create topics."""


def retention_ms(topic: Topic, hours: float) -> int:
    """Progress is soon stale, parts must outlast the manifests that point at them, and prices hold for two weeks."""
    return int(
        3_600_000 * {Topic.PROGRESS: min(hours, 24), Topic.PARTS: hours + 24, Topic.PRICES: 14 * 24}.get(topic, hours)
    )


class BusError(Exception):
    """The bus cannot be used just now. A record that was being published may still arrive."""


class TopicReplacedError(BusError):
    """The topic was deleted and made again, so offsets in it mean other records."""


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
    is_cut: bool = False
    """Whether it was too large to read, so that `value` is only its start."""


class Commit(NamedTuple):
    offset: int
    """Where the group is to go on: at the first record that is not done."""
    note: str = ""
    """For the partition's next owner: at most 4,000 ASCII characters, with no spaces."""


class Polled(NamedTuple):
    records: list[Record]
    """In order within each partition."""
    reached: Offsets
    """Nothing before these is still to come. Not every offset holds a record."""


class Extent(NamedTuple):
    readable: int
    """What lies from here to the end waits for a transaction."""
    end: int


class Rebalancing(Protocol):
    async def revoking(self, partitions: set[int]) -> None:
        """The last chance to commit these partitions. Some may come straight back."""

    def lapsed(self) -> None:
        """The group has gone on without this member, which can commit nothing until it is assigned again."""

    async def assigned(self, commits: Mapping[int, Commit]) -> None:
        """All the partitions that the member now has. Each is read again from its commit."""

    def moved(self, partition: int, offset: int) -> None:
        """The records that were next are gone, and the partition is read from its oldest."""


class Membership(ABC):
    """One consumer in a group, which shares a topic's partitions. It stays in the group while it does not poll."""

    identity = ""
    """Of the topic, when the member joined."""

    @abstractmethod
    async def poll(self, most: int, seconds: float) -> Polled:
        """The next records; none if none come in time. Cancel it only to leave."""

    @abstractmethod
    async def commit(self, commits: Mapping[int, Commit]) -> None:
        """Raises BusError if refused."""

    @abstractmethod
    async def leave(self) -> None: ...


class Bus(ABC):
    prefix = "tripics."
    record_bytes: int | None = None
    """The largest value that one record can hold, if there is a limit."""

    def __init__(self) -> None:
        self.faults = Faults()

    def name_of(self, topic: Topic) -> str:
        return self.prefix + topic

    def has(self, topic: Topic) -> bool:
        return True

    @abstractmethod
    async def open(self) -> None: ...

    @abstractmethod
    async def close(self) -> None: ...

    async def publish(self, topic: Topic, key: str | None, value: bytes, headers: Mapping[str, str] = {}) -> Position:
        """Returns once the record is stored. Records with one key go to one partition."""
        try:
            position = await self._publish(topic, key, value, headers)
        except (BusError, TooLargeError) as error:
            if topic not in (Topic.PROGRESS, *OPTIONAL_TOPICS):
                self.faults.note(topic, f"Writing to {self.name_of(topic)} fails. {error}", lasting=_FAULT_SECONDS)
            raise
        self.faults.clear(topic)
        return position

    @abstractmethod
    async def _publish(self, topic: Topic, key: str | None, value: bytes, headers: Mapping[str, str]) -> Position: ...

    @abstractmethod
    async def identity(self, topic: Topic) -> str:
        """It changes when the topic is deleted and made again."""

    @abstractmethod
    async def join(self, topic: Topic, group: str, listener: Rebalancing) -> Membership:
        """A new group begins at the oldest record."""

    @abstractmethod
    async def ends(self, topic: Topic) -> Offsets:
        """The offset that each partition's next record will get, or that an open transaction begins at."""

    async def extents(self, topic: Topic) -> dict[int, Extent]:
        return {partition: Extent(end, end) for partition, end in (await self.ends(topic)).items()}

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
        Tombstones are left out, here and in groups.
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

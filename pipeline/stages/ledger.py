"""Which records are done. The commit stops at the first that is not, and its note lists those done after it."""

import base64
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from pipeline.bus.interface import Commit, Offsets

_LONGEST_NOTE = 4000


@dataclass
class _Partition:
    edges: list[int] = field(default_factory=list)
    """Where each run of done offsets begins, and where it has ended."""
    open: set[int] = field(default_factory=set)
    read: int = 0
    committed: Commit = field(default_factory=lambda: Commit(0))
    has_news: bool = False

    def is_done(self, offset: int) -> bool:
        return bisect_right(self.edges, offset) % 2 == 1

    def add(self, start: int, stop: int) -> None:
        if start < stop:
            left, right = bisect_left(self.edges, start), bisect_right(self.edges, stop)
            self.edges[left:right] = [start] * (left % 2 == 0) + [stop] * (right % 2 == 0)
            self.has_news = True

    def read_to(self, offset: int) -> None:
        """The offsets passed over hold no record."""
        if offset > self.read:
            for busy in sorted(one for one in self.open if self.read <= one < offset):
                self.add(self.read, busy)
                self.read = busy + 1
            self.add(self.read, offset)
            self.read = offset

    def unseen(self, stop: int) -> int:
        """How many offsets before `stop` are neither done nor open."""
        done = sum(min(end, stop) - min(start, stop) for start, end in _runs(self.edges))
        return stop - done - sum(offset < stop for offset in self.open)

    def commit(self) -> Commit:
        offset, later = (self.edges[1], self.edges[2:]) if self.is_done(0) else (0, self.edges)
        while len(note := _note([offset, *later])) > _LONGEST_NOTE:
            later = later[: len(later) // 4 * 2]
        return Commit(offset, note)


class Ledger:
    def __init__(self) -> None:
        self._partitions: dict[int, _Partition] = {}

    @property
    def partitions(self) -> set[int]:
        return set(self._partitions)

    def assign(self, commits: Mapping[int, Commit]) -> None:
        """What it knows of a partition that comes back is kept, and joined with what others did meanwhile."""
        known, self._partitions = self._partitions, {}
        for partition, commit in commits.items():
            state = known.get(partition)
            if not state or commit.offset < state.committed.offset:  # An operator has moved the group back.
                state = _Partition()
            for start, stop in _runs([0, commit.offset, *_edges(commit)]):
                state.add(start, stop)
            state.open = {offset for offset in state.open if not state.is_done(offset)}
            state.read, state.committed = commit.offset, commit
            self._partitions[partition] = state

    def begin(self, partition: int, offset: int) -> bool:
        """False for a record that is done or open, as happens after a rebalance."""
        if not (state := self._partitions.get(partition)):
            return False
        state.read_to(offset)
        state.read = offset + 1
        if state.is_done(offset) or offset in state.open:
            return False
        state.open.add(offset)
        return True

    def is_open(self, partition: int, offset: int) -> bool:
        return partition in self._partitions and offset in self._partitions[partition].open

    def finish(self, partition: int, offset: int) -> None:
        if self.is_open(partition, offset):
            self._partitions[partition].open.remove(offset)
            self._partitions[partition].add(offset, offset + 1)

    def reach(self, offsets: Offsets) -> None:
        for partition in offsets.keys() & self._partitions.keys():
            self._partitions[partition].read_to(offsets[partition])

    def move(self, partition: int, oldest: int) -> int:
        """Goes on from the oldest record that is left, and says how many offsets were lost unseen."""
        if not (state := self._partitions.get(partition)):
            return 0
        lost = state.unseen(oldest)
        if oldest < state.read:  # The log is shorter than it was, so its offsets will hold other records.
            state = self._partitions[partition] = _Partition(has_news=True)
        state.read_to(oldest)
        return lost

    def lag(self, ends: Offsets) -> Offsets:
        return {
            partition: len(state.open) + state.unseen(ends.get(partition, 0))
            for partition, state in self._partitions.items()
        }

    def uncommitted(self) -> dict[int, Commit]:
        commits: dict[int, Commit] = {}
        for partition, state in self._partitions.items():
            if state.has_news:
                commit = state.commit()
                state.has_news = commit != state.committed
                commits |= {partition: commit} if state.has_news else {}
        return commits

    def committed(self, commits: Mapping[int, Commit]) -> None:
        for partition in commits.keys() & self._partitions.keys():
            self._partitions[partition].committed = commits[partition]


def _runs(edges: list[int]) -> list[tuple[int, int]]:
    return list(zip(edges[::2], edges[1::2], strict=False))


def _note(edges: list[int]) -> str:
    """The lengths of the runs after the committed offset: not done, done, not done and so on."""
    lengths = ",".join(str(stop - start) for start, stop in pairwise(edges))
    return lengths and base64.b64encode(zlib.compress(lengths.encode())).decode()


def _edges(commit: Commit) -> list[int]:
    try:
        lengths = [int(length) for length in zlib.decompress(base64.b64decode(commit.note)).split(b",")]
    except (ValueError, zlib.error):
        return []
    return list(accumulate(lengths, initial=commit.offset))[1:]

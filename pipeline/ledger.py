"""Which offsets may be committed: only those before the first record that is not done."""

from pipeline.bus.interface import Offsets


class Ledger:
    def __init__(self) -> None:
        self._open: dict[int, dict[int, None]] = {}
        self._next: Offsets = {}
        self._committed: Offsets = {}

    def begin(self, partition: int, offset: int) -> bool:
        """False for a record that it has had already, as happens after a rebalance."""
        if offset < self._next.get(partition, 0):
            return False
        self._open.setdefault(partition, {})[offset] = None
        self._next[partition] = offset + 1
        return True

    def finish(self, partition: int, offset: int) -> None:
        self._open.get(partition, {}).pop(offset, None)

    def keep_only(self, partitions: set[int]) -> None:
        for partition in self._next.keys() - partitions:
            del self._open[partition], self._next[partition]
            self._committed.pop(partition, None)

    def done_up_to(self) -> Offsets:
        return {partition: next(iter(self._open[partition]), after) for partition, after in self._next.items()}

    def uncommitted(self) -> Offsets:
        return {
            partition: offset
            for partition, offset in self.done_up_to().items()
            if offset != self._committed.get(partition)
        }

    def committed(self, offsets: Offsets) -> None:
        self._committed |= offsets

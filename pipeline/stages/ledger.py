"""Which offsets may be committed: only those before the first record that is not done."""

from dataclasses import dataclass, field

from pipeline.bus.interface import Offsets


@dataclass
class _Partition:
    open: dict[int, None] = field(default_factory=dict)
    next: int = 0
    last_delivered: int = -1
    committed: int | None = None

    @property
    def done_up_to(self) -> int:
        return next(iter(self.open), self.next)


class Ledger:
    def __init__(self) -> None:
        self._partitions: dict[int, _Partition] = {}

    def begin(self, partition: int, offset: int) -> bool:
        """False for a record that it has had already, as happens after a rebalance."""
        state = self._partitions.get(partition)
        # Going back without a rebalance means that the topic was made anew, so these are other records.
        if not state or offset <= state.last_delivered:
            state = self._partitions[partition] = _Partition()
        state.last_delivered = offset
        if offset < state.next:
            return False
        state.open[offset], state.next = None, offset + 1
        return True

    def finish(self, partition: int, offset: int) -> None:
        if state := self._partitions.get(partition):
            state.open.pop(offset, None)

    def assign(self, partitions: set[int]) -> None:
        self._partitions = {
            partition: state for partition, state in self._partitions.items() if partition in partitions
        }
        for state in self._partitions.values():
            state.last_delivered = -1

    def uncommitted(self) -> Offsets:
        return {
            partition: state.done_up_to
            for partition, state in self._partitions.items()
            if state.done_up_to != state.committed
        }

    def committed(self, offsets: Offsets) -> None:
        for partition in offsets.keys() & self._partitions.keys():
            self._partitions[partition].committed = offsets[partition]

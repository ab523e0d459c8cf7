"""Records that are read but not begun. Owners take turns, and only so many large records are at work."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import cramjam

from pipeline.bus.interface import OWNER, START_BYTES, Bus, Record, Topic

_PACKED_FROM_BYTES = 16_384
_READ_AGAIN_FROM_BYTES = 2**20
_OVERHEAD_BYTES = 1500


class Turn(NamedTuple):
    owner: str
    is_large: bool


class _Waiting(NamedTuple):
    record: Record
    is_packed: bool

    @property
    def size(self) -> int:
        return len(self.record.value) + sum(map(len, self.record.headers.values())) + _OVERHEAD_BYTES


class Backlog:
    def __init__(self, *, megabytes: float, most_large: int) -> None:
        self._room, self._most_large = int(megabytes * 2**20), most_large
        self._queues: dict[Turn, deque[_Waiting]] = {}

    @property
    def has_room(self) -> bool:
        return self._room > 0

    def add(self, record: Record, *, is_large: bool, must_wait: bool) -> None:
        must_wait |= is_large
        if must_wait and record.topic == Topic.BUNDLES and len(record.value) >= _READ_AGAIN_FROM_BYTES:
            record = replace(record, value=record.value[:START_BYTES], is_cut=True)
        # A bundle packs to a tenth, so ten times as many can be looked ahead at.
        is_packed = must_wait and len(record.value) >= _PACKED_FROM_BYTES
        if is_packed:
            record = replace(record, value=bytes(cramjam.zstd.compress(record.value, level=1)))
        waiting = _Waiting(record, is_packed)
        self._queues.setdefault(Turn(record.headers.get(OWNER, ""), is_large), deque()).append(waiting)
        self._room -= waiting.size

    def take(self, at_work: list[Turn]) -> tuple[Record, Turn] | None:
        """The next of the owner with the fewest at work, and among those of the one whose turn is longest ago."""
        owners = Counter(turn.owner for turn in at_work)
        takes_large = sum(turn.is_large for turn in at_work) < self._most_large
        due = (turn for turn in self._queues if takes_large or not turn.is_large)
        if not (turn := min(due, key=lambda turn: owners[turn.owner], default=None)):
            return None
        queue = self._queues.pop(turn)
        record, is_packed = waiting = queue.popleft()
        self._room += waiting.size
        if queue:
            self._queues[turn] = queue
        return replace(record, value=bytes(cramjam.zstd.decompress(record.value))) if is_packed else record, turn

    def keep(self, is_wanted: Callable[[Record], bool]) -> None:
        for turn, queue in list(self._queues.items()):
            self._room += sum(one.size for one in queue if not is_wanted(one.record))
            self._queues[turn] = deque(one for one in queue if is_wanted(one.record))
            if not self._queues[turn]:
                del self._queues[turn]


async def read_again(bus: Bus, record: Record) -> Record:
    """A few large bundles would fill the backlog, so it keeps only their start."""
    if record.is_cut and record.topic == Topic.BUNDLES:
        at, stop = {record.partition: record.offset}, {record.partition: record.offset + 1}
        if record.offset < (await bus.ends(record.topic)).get(record.partition, 0):
            found = [one async for one in bus.each(record.topic, at, stop)]
            return next((one for one in found if one.value.startswith(record.value)), record)
    return record

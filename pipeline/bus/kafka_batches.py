"""Reads Kafka's record batches in aiokafka's place.

Its own reader inflates a batch whatever the size, and fails for good at a header whose name is not UTF-8.
The format: https://kafka.apache.org/documentation/#recordbatch
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import cramjam
from aiokafka.record.memory_records import MemoryRecords
from aiokafka.record.util import decode_varint

from pipeline.bus.interface import START_BYTES

_LONGEST_VALUE = 8 * 2**20
_MOST_HEADERS = 256
_LONGEST_BATCH = 128 * 2**20
_BYTES_A_FETCH = 8 * 2**20
_HEAD = struct.Struct(">qiibIhiqqqhii")
_BEFORE_LENGTH = 12
_CODEC, _APPEND_TIME = 0x07, 0x08
_GZIP, _SNAPPY, _LZ4, _ZSTD = 1, 2, 3, 4
_SNAPPY_BLOCKS = b"\x82SNAPPY\x00"


class Cut(bytes):
    """The start of a value that is too large to read."""


class _Message(NamedTuple):
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]
    timestamp_type: int = 0
    checksum: None = None


class Batches:
    """What one fetch brought of one partition. What is left unread is fetched again."""

    def __init__(self, fetched: bytes) -> None:
        self._fetched, self._at, self._checked = fetched, 0, MemoryRecords(fetched)
        self.bytes_read = 0

    def size_in_bytes(self) -> int:
        return len(self._fetched)

    def has_next(self) -> bool:
        return self.bytes_read < _BYTES_A_FETCH and bool(self._checked.has_next())

    def next_batch(self) -> Any:
        batch, start = self._checked.next_batch(), self._at
        length, _, version = struct.unpack_from(">iib", self._fetched, start + 8)
        self._at += _BEFORE_LENGTH + length
        if version < 2 or batch.is_control_batch:
            return batch
        return _Batch(batch, memoryview(self._fetched)[start : self._at], self)


class _Batch:
    def __init__(self, batch: Any, stored: memoryview, fetch: Batches) -> None:
        self._batch, self._stored, self._fetch = batch, stored, fetch

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[_Message]:
        base, _, _, _, _, flags, last, first_ms, last_ms, _, _, _, count = _HEAD.unpack_from(self._stored)
        reader, messages = _Reader(_inflated(flags & _CODEC, self._stored[_HEAD.size :])), []
        with suppress(IndexError, ValueError):
            for _ in range(count):
                ms, offset, key, value, headers = reader.record()
                messages.append(
                    _Message(base + offset, last_ms if flags & _APPEND_TIME else first_ms + ms, key, value, headers)
                )
                self._fetch.bytes_read += len(value or b"")
        if len(messages) < count:
            # These lie past what was inflated. Each must still get a dead letter.
            unread = range(messages[-1].offset + 1 if messages else base, base + last + 1)
            messages += [_Message(offset, last_ms, None, Cut(), []) for offset in unread[: count - len(messages)]]
        return iter(messages)


class _Reader:
    def __init__(self, records: bytearray) -> None:
        self._records, self._at = records, 0

    def record(self) -> tuple[int, int, bytes | None, bytes | None, list[tuple[str, bytes | None]]]:
        length = self._number()
        end, self._at = self._at + length, self._at + 1
        ms, offset, key, value, headers = self._number(), self._number(), self._bytes(), self._bytes(_LONGEST_VALUE), []
        if end <= len(self._records):
            for _ in range(min(self._number(), _MOST_HEADERS)):
                headers.append(((self._bytes() or b"").decode(errors="replace"), self._bytes()))
        self._at = end
        return ms, offset, key, value, headers

    def _number(self) -> int:
        if not 0 <= self._at < len(self._records):
            raise IndexError(self._at)
        number, self._at = decode_varint(self._records, self._at)
        return int(number)

    def _bytes(self, most: int = START_BYTES) -> bytes | None:
        if (length := self._number()) < 0:
            return None
        start, self._at = self._at, self._at + length
        if length > most or self._at > len(self._records):
            return Cut(self._records[start : start + min(length, START_BYTES)])
        return bytes(memoryview(self._records)[start : self._at])


def _inflated(codec: int, packed: memoryview) -> bytearray:
    """Up to the longest batch."""
    if not codec:
        return bytearray(packed)
    if codec == _SNAPPY:
        return _from_snappy(packed)
    library: Any = {_GZIP: cramjam.gzip, _LZ4: cramjam.lz4, _ZSTD: cramjam.zstd}[codec]
    room = 16 * len(packed)
    while True:
        records = bytearray(min(room, _LONGEST_BATCH))
        with suppress(cramjam.DecompressionError):  # It fills the room before it fails.
            del records[library.decompress_into(packed, records) :]
            return records
        if room >= _LONGEST_BATCH:
            return records
        room *= 4


def _from_snappy(packed: memoryview) -> bytearray:
    """Java's clients write blocks, and the others one piece."""
    snappy: Any = cramjam.snappy
    records, in_blocks = bytearray(), packed[: len(_SNAPPY_BLOCKS)] == _SNAPPY_BLOCKS
    at = 16 if in_blocks else 0
    with suppress(cramjam.DecompressionError):
        while at < len(packed):
            block = packed[at + 4 : at + 4 + int.from_bytes(packed[at : at + 4])] if in_blocks else packed
            if len(records) + snappy.decompress_raw_len(block) > _LONGEST_BATCH:
                break
            records += memoryview(snappy.decompress_raw(block))
            at += 4 + len(block)
    return records

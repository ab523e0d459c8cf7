"""Messages of any size, on a bus whose records are limited.

The parts are stored first, on a topic of their own, and the manifest last. So a reader never meets half a message,
and a crash in between leaves only unused parts.
"""

import asyncio
import base64
import hashlib
import re
import zlib
from collections.abc import Mapping
from dataclasses import replace

from pipeline.bus.interface import Bus, Position, Record, Topic
from schemas.errors import BadInputError
from schemas.parcel import Manifest, Part, PartAddress

_MANIFEST = re.compile(rb'\{"schema":\d+,"id":"(?:[^"\\]|\\.)*","encoding":"zlib\+base64"')
_ENVELOPE_BYTES = 4096


async def send(bus: Bus, topic: Topic, key: str, value: bytes, headers: Mapping[str, str] = {}) -> Position:
    if bus.record_bytes is None or len(value) <= bus.record_bytes:
        return await bus.publish(topic, key, value, headers)
    packed = await asyncio.to_thread(lambda: base64.b64encode(zlib.compress(value, 3)).decode())
    step, parts = bus.record_bytes - _ENVELOPE_BYTES, []
    for start in range(0, len(packed), step):
        position = await bus.publish(Topic.PARTS, key, Part(id=key, data=packed[start : start + step]).encode())
        parts.append(PartAddress(partition=position.partition, offset=position.offset))
    manifest = Manifest(id=key, size=len(value), sha256=hashlib.sha256(value).hexdigest(), parts=parts)
    return await bus.publish(topic, key, manifest.encode(), headers)


async def whole(bus: Bus, record: Record) -> Record:
    """The record with its message, fetched if it came in parts. Raises BadInputError if they are gone or damaged."""
    # Queries come from outside, and must not be able to point at someone else's parts.
    if record.topic == Topic.QUERIES:
        return record
    if record.is_cut:
        raise BadInputError("The record is too large to read. Send a large message in parts.")
    if not _MANIFEST.match(record.value):
        return record
    manifest = Manifest.decode(record.value)
    wanted = {Position(part.partition, part.offset): "" for part in manifest.parts}
    start = {partition: offset for partition, offset in sorted(wanted, reverse=True)}  # noqa: C416
    ends = await bus.ends(Topic.PARTS)
    stop = {partition: min(offset + 1, ends.get(partition, 0)) for partition, offset in sorted(wanted)}
    async for found in bus.each(Topic.PARTS, start, stop):
        if (found.partition, found.offset) in wanted:
            wanted[Position(found.partition, found.offset)] = Part.decode(found.value).data
    if not all(wanted.values()):
        raise BadInputError("The message came in parts, and some have passed their retention. Send the query again.")
    return replace(record, value=await asyncio.to_thread(_unpacked, "".join(wanted.values()), manifest))


def _unpacked(packed: str, manifest: Manifest) -> bytes:
    try:
        value = zlib.decompressobj().decompress(base64.b64decode(packed), manifest.size + 1)
    except (ValueError, zlib.error):
        value = b""
    if hashlib.sha256(value).hexdigest() != manifest.sha256:
        raise BadInputError("The message came in parts, and they do not match its checksum. Send the query again.")
    return value

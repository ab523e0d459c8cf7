"""What a pool and its workers write to each other: a small JSON head, and a body of bytes."""

import asyncio
import struct
from typing import Any, BinaryIO

import orjson

_SIZES = struct.Struct("!II")
Frame = tuple[dict[str, Any], bytes]


def frame(head: dict[str, Any], body: bytes = b"") -> bytes:
    encoded = orjson.dumps(head)
    return _SIZES.pack(len(encoded), len(body)) + encoded + body


def read_frame(stream: BinaryIO) -> Frame | None:
    """None at the end of the stream."""
    if len(sizes := stream.read(_SIZES.size)) < _SIZES.size:
        return None
    head, body = map(stream.read, _SIZES.unpack(sizes))
    return orjson.loads(head), body


async def receive_frame(stream: asyncio.StreamReader) -> Frame:
    head, body = _SIZES.unpack(await stream.readexactly(_SIZES.size))
    return orjson.loads(await stream.readexactly(head)), await stream.readexactly(body)

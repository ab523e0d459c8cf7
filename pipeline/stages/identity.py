"""Which query a record belongs to, whatever it holds."""

import hashlib
import re
from contextlib import suppress
from typing import Any

import orjson
from pydantic import TypeAdapter, ValidationError

from pipeline.bus.interface import CLAIM, DIGEST, LONGEST_CLAIM, OWNER, PRIVATE, Record, Topic
from pipeline.support.tracing import trace_context
from schemas import limits
from schemas.errors import InvalidQueryError
from schemas.fields import QueryId
from schemas.parsing import check_query_size, parse_query_object

_QUERY_ID = TypeAdapter(QueryId)
# A Schema Registry's serializer writes a zero and the schema's number, or a one and its GUID, before the message.
_FRAME = re.compile(rb"\x00\x00.{3}|\x01.{16}", re.DOTALL)


def is_query_id(text: object) -> bool:
    try:
        _QUERY_ID.validate_python(text)
    except ValidationError:
        return False
    return True


def id_by_key(record: Record) -> str:
    """The key, or else an id made from the record itself, so that a second delivery gets the same."""
    if record.key and is_query_id(record.key):
        return record.key
    origin = f"{record.partition}/{record.offset}/{record.time_ms}/".encode()
    return hashlib.sha256(origin + record.value[:4096]).hexdigest()[:32]


def id_of_query(record: Record) -> str:
    with suppress(orjson.JSONDecodeError):
        sent = orjson.loads(query_text(record).removeprefix(b"\xef\xbb\xbf"))
        if isinstance(sent, dict) and is_query_id(sent.get("id")):
            return str(sent["id"])
    return id_by_key(record)


def query_text(record: Record) -> bytes:
    frame = _FRAME.match(record.value)
    return record.value[frame.end() :] if frame else record.value


def query_object(record: Record) -> dict[str, Any]:
    if record.is_cut:
        check_query_size(limits.QUERY_BYTES + 1)
    if _FRAME.match(record.value) and not query_text(record).lstrip().startswith(b"{"):
        raise InvalidQueryError.at(
            "",
            "This record has a Schema Registry's framing, and no JSON in it: it may be Avro or Protobuf. "
            "Send plain UTF-8 JSON, or use the JSON Schema serializer.",
        )
    return parse_query_object(query_text(record))


def digest_of(query: bytes) -> str:
    return hashlib.sha256(query).hexdigest()


def marks_of(record: Record) -> dict[str, str]:
    """The headers that pass from a query to all that comes of it."""
    given = record.headers
    marks = {mark: given[mark][:LONGEST_CLAIM] for mark in (PRIVATE, CLAIM, OWNER, DIGEST) if mark in given}
    if record.topic == Topic.QUERIES:
        marks[DIGEST] = digest_of(record.value)
    return marks | trace_context(given)

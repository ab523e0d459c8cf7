"""The id of a query, whatever its record holds."""

import hashlib
from contextlib import suppress

import orjson
from pydantic import TypeAdapter, ValidationError

from pipeline.bus.interface import Record
from schemas import limits
from schemas.fields import QueryId

_QUERY_ID = TypeAdapter(QueryId)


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
    if len(record.value) <= 8 * limits.QUERY_BYTES:
        with suppress(orjson.JSONDecodeError):
            sent = orjson.loads(record.value.removeprefix(b"\xef\xbb\xbf"))
            if isinstance(sent, dict) and is_query_id(sent.get("id")):
                return str(sent["id"])
    return id_by_key(record)

"""The last queries and their results. They outlast the server, as a plan is often refreshed days later."""

import hashlib
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from cachetools import LRUCache

from adapters.places.index_file import cache_folder
from pipeline.support.log import log
from schemas.errors import BadInputError
from schemas.result import Result, decode_result

QUERIES_KEPT = 100


class Asked(NamedTuple):
    sent: dict[str, Any]
    result: Result | None = None


class History:
    """Where the cache folder cannot be written, it is kept in memory alone."""

    def __init__(self) -> None:
        self._recent: LRUCache[str, Asked] = LRUCache(QUERIES_KEPT)

    def get(self, query_id: str) -> Asked | None:
        if asked := self._recent.get(query_id):
            return asked
        with suppress(OSError, RuntimeError, ValueError, BadInputError):
            sent, result = _file(query_id).read_bytes().split(b"\n", 1)
            return Asked(orjson.loads(sent), decode_result(result))
        return None

    def reserve(self, query_id: str, sent: dict[str, Any]) -> bool:
        """False if another query has the id."""
        asked = self._recent[query_id] = self.get(query_id) or Asked(sent)
        return asked.sent == sent

    def add(self, query_id: str, sent: dict[str, Any], result: Result) -> None:
        self._recent[query_id] = Asked(sent, result)
        try:
            _write(_file(query_id), orjson.dumps(sent) + b"\n" + result.encode())
        except (OSError, RuntimeError) as error:
            log.warning("history_not_written", error=str(error))


def _file(query_id: str) -> Path:
    return cache_folder() / "assistant" / f"{hashlib.sha256(query_id.encode()).hexdigest()}.jsonl"


def _write(file: Path, content: bytes) -> None:
    file.parent.mkdir(0o700, parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=file.parent, delete=False) as draft:
        draft.write(content)
    Path(draft.name).replace(file)
    for old in sorted(file.parent.iterdir(), key=lambda one: one.stat().st_mtime_ns)[:-QUERIES_KEPT]:
        old.unlink(missing_ok=True)

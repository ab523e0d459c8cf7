"""A reply's body, as JSON without keys. A large one is held compressed, and its long list is read entry by entry."""

import gzip
import io
from collections.abc import Iterator
from typing import Any

import orjson

from adapters.web.secrets import redacted

_SHORTEST_REAL_KEY = 12
_LARGE = 2 * 2**20


class Body:
    def __init__(self, long_list: str | None) -> None:
        self.size, self._long_list = 0, long_list
        self._held = io.BytesIO()
        self._packer: gzip.GzipFile | None = None

    def add(self, piece: bytes) -> None:
        self.size += len(piece)
        if self._long_list and self.size > _LARGE and not self._packer:
            piece, self._held = self._held.getvalue() + piece, io.BytesIO()
            self._packer = gzip.GzipFile(fileobj=self._held, mode="wb", compresslevel=1)
        (self._packer or self._held).write(piece)

    def json(self) -> Any:
        """None if it is not JSON."""
        if self._packer and self._long_list:
            self._packer.close()
            return _LargeObject(self._held.getvalue(), self._long_list)
        try:
            return _parsed(self._held.getvalue())
        except orjson.JSONDecodeError:
            return None


class _LargeObject:
    """Each field is parsed when it is asked for, so ask once."""

    def __init__(self, packed: bytes, long_list: str, prefix: str = "") -> None:
        self._packed, self._long_list, self._prefix = packed, long_list, prefix

    def __getitem__(self, name: str) -> Any:
        path = self._prefix + name
        if path == self._long_list:
            return self._values(f"{path}.item")
        if self._long_list.startswith(f"{path}."):
            return _LargeObject(self._packed, self._long_list, f"{path}.")
        return next(self._values(path))

    def get(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            return None

    def _values(self, path: str) -> Iterator[Any]:
        import ijson  # type: ignore[import-untyped]

        found = False
        try:
            for value in ijson.items(gzip.GzipFile(fileobj=io.BytesIO(self._packed)), path, use_float=True):
                found = True
                yield _parsed(orjson.dumps(value))
        except ijson.JSONError:
            raise ValueError("the reply is not JSON") from None
        if not found:
            raise KeyError(path)


def _parsed(text: bytes) -> Any:
    return orjson.loads(redacted(text.decode("utf-8-sig", "replace"), _SHORTEST_REAL_KEY))

"""Rows that are found by any of their names, held in flat arrays so that a file of them needs no loading."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, TypeVar
from zlib import crc32

import numpy as np
import orjson
from numpy.typing import NDArray

from adapters.places.index_file import Arrays
from adapters.places.names import folded, folded_lines

Row = TypeVar("Row")

_AT_A_TIME = 5000


def folded_names(spellings: Sequence[str]) -> list[bytes]:
    """For each row, its folded names, one to a line."""
    parts = ("\n\0\n".join(spellings[at : at + _AT_A_TIME]) for at in range(0, len(spellings), _AT_A_TIME))
    return [names for part in parts for names in folded_lines(part).encode().split(b"\n\0\n")]


def keys_of(names: Sequence[bytes], numbers: Sequence[int]) -> NDArray[np.uint64]:
    """For each of a row's `folded_names`: its hash in the upper half, and the row's number in the lower."""
    hashes = np.fromiter(map(crc32, b"\n".join(names).split(b"\n")), np.uint64)
    counts = [lines.count(b"\n") + 1 for lines in names]
    return hashes << np.uint64(32) | np.repeat(np.array(numbers, np.uint64), counts)


def numbers_under(name: bytes, sorted_keys: NDArray[np.uint64]) -> list[int]:
    """Those of the rows with this folded name, and rarely that of a row with another."""
    first, last = sorted_keys.searchsorted(np.array([0, 0xFFFFFFFF], np.uint64) | np.uint64(crc32(name) << 32))
    return list(dict.fromkeys(key & 0xFFFFFFFF for key in sorted_keys[first:last].tolist()))


def packed(table: str, rows: Sequence[bytes], names: Sequence[bytes]) -> Arrays:
    """From rows in JSON, and their `folded_names`."""
    arrays: Arrays = {
        "names": np.frombuffer(b"\0\n" + b"\n\0\n".join(names) + b"\n", np.uint8),
        "name_ends": np.cumsum([len(lines) + 3 for lines in names]),
        "rows": np.frombuffer(b"".join(rows), np.uint8),
        "row_starts": np.cumsum([0, *map(len, rows)]),
        "keys": np.sort(keys_of(names, range(len(rows)))),
    }
    return {f"{table}.{name}": array for name, array in arrays.items()}


class NameTable(Generic[Row]):
    """Answers come in the order of the rows."""

    def __init__(self, table: str, arrays: Arrays, make: Callable[[Any], Row]) -> None:
        self._names, self._name_ends, self._rows, self._row_starts, self._keys = (
            arrays[f"{table}.{name}"] for name in ("names", "name_ends", "rows", "row_starts", "keys")
        )
        self._make = make

    def __len__(self) -> int:
        return len(self._name_ends)

    def __getitem__(self, index: int) -> Row:
        return self._make(orjson.loads(self._rows[self._row_starts[index] : self._row_starts[index + 1]].data))

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def named(self, name: str) -> list[Row]:
        if not (wanted := folded(name).encode(errors="replace")):
            return []
        return [self[row] for row in numbers_under(wanted, self._keys) if wanted in self._names_of(row)]

    def beginning(self, prefix: str, *, main_name: bool = False) -> Iterator[Row]:
        start = re.compile(re.escape((("\0\n" if main_name else "\n") + folded(prefix)).encode(errors="replace")))
        at = 0
        while (hit := start.search(self._names.data, at)) and hit.end() < len(self._names):
            row = int(self._name_ends.searchsorted(hit.start(), side="right"))
            yield self[row]
            at = int(self._name_ends[row])

    def names(self, fully: int) -> list[str]:
        """The main name of each row, and all names in Latin letters of the first `fully` rows."""
        rows = self._names.tobytes().decode().split("\0\n")[1:]
        others = [name for lines in rows[:fully] for name in lines.split("\n") if name.isascii()]
        return others + [lines[: lines.index("\n")] for lines in rows]

    def _names_of(self, row: int) -> list[bytes]:
        return self._names[self._name_ends[row - 1] if row else 0 : self._name_ends[row]].tobytes().split(b"\n")

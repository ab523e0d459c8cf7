"""Sets of visits as bits: a row for each set, of as many 64-bit words as the visits need."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from schemas.arrays import Floats, Ints, Mask

Sets = NDArray[np.int64]
_BYTE_BITS = (np.arange(256)[:, None] >> np.arange(8)) & 1


def one_set(chosen: Iterable[int], visits: int) -> Mask:
    members = np.zeros(visits, dtype=bool)
    members[list(chosen)] = True
    return members


def sets_of(members: Mask) -> Sets:
    """From a row for each set, and a column for each visit."""
    padded = np.zeros((len(members), members.shape[1] // 64 * 64 + 64), dtype=bool)
    padded[:, : members.shape[1]] = members
    return np.packbits(padded, axis=1, bitorder="little").view("<i8")


def members_of(sets: Sets, visits: int) -> Mask:
    return np.unpackbits(sets.view(np.uint8), axis=1, count=visits, bitorder="little").view(bool)


class SumOverSets:
    """Gives for each set the sum of its visits' values."""

    def __init__(self, values: Floats | Ints | Mask) -> None:
        padded = np.zeros(-(-len(values) // 8) * 8)
        padded[: len(values)] = values
        self._by_byte = padded.reshape(-1, 8) @ _BYTE_BITS.T

    def __call__(self, sets: Sets) -> Floats:
        total = np.zeros(len(sets))
        for sums, byte in zip(self._by_byte, sets.view(np.uint8).T, strict=False):
            total += sums.take(byte)
        return total

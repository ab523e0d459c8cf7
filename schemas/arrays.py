"""The array types in use, and the ways to group the rows of columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def spread(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Every index of every range, and beside it the number of its range."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(counts) - counts))[owner]


def first_of_runs(*columns: NDArray[Any]) -> Mask:
    first = np.zeros(len(columns[0]), dtype=bool)
    first[:1] = True
    for column in columns:
        first[1:] |= column[1:] != column[:-1]
    return first


def ranks(values: NDArray[Any]) -> Ints:
    return np.unique(values, return_inverse=True)[1]


def groups(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """The group of each row, and one row of each group. Groups are in the order of the columns' values."""
    order = np.lexsort(columns[::-1])
    first = first_of_runs(*(column[order] for column in columns))
    group = np.empty(len(order), dtype=np.int64)
    group[order] = np.cumsum(first) - 1
    return group, order[first]


def undominated(keys: list[Ints], cost: Ints, gain: Floats) -> Ints:
    """The rows that no other with the same keys equals or beats on both cost and gain."""
    order = np.lexsort((-gain, cost, *keys))
    group = np.cumsum(first_of_runs(*(key[order] for key in keys))) if keys else 0
    # Lifting each group above the one before lets a single running maximum serve them all.
    lifted = group * len(gain) + ranks(gain)[order]
    return order[first_of_runs(np.maximum.accumulate(lifted))]

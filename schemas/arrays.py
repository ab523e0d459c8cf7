"""The array types in use, and the ways to group the rows of columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def spread(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Every index of every range, and beside it the number of its range."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) + (starts + counts - counts.cumsum()).repeat(counts)


def rows_of_each(counts: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Like `spread`, for the wanted ones of some groups that lie in a row and have these sizes."""
    return spread((counts.cumsum() - counts)[wanted], counts[wanted])


def first_of_runs(*columns: NDArray[Any]) -> Mask:
    first = np.empty(len(columns[0]), dtype=bool)
    first[:1], first[1:] = True, columns[0][1:] != columns[0][:-1]
    for column in columns[1:]:
        first[1:] |= column[1:] != column[:-1]
    return first


def ranks(values: NDArray[Any]) -> Ints:
    order = values.argsort()
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = first_of_runs(values[order]).cumsum() - 1
    return rank


def groups(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """The group of each row, and one row of each group. Groups are in the order of the columns' values."""
    order = np.lexsort(columns[::-1])
    first = first_of_runs(*(column[order] for column in columns))
    group = np.empty(len(order), dtype=np.int64)
    group[order] = first.cumsum() - 1
    return group, order[first]


def undominated(keys: list[Ints], cost: Ints, gain: Floats) -> Ints:
    """The rows that no other with the same keys equals or beats on both cost and gain."""
    order = np.lexsort((-gain, cost, *keys))
    group = np.cumsum(first_of_runs(*(key[order] for key in keys))) if keys else 0
    # Lifting each group above the one before lets a single running maximum serve them all.
    lifted = group * len(gain) + ranks(gain)[order]
    return order[first_of_runs(np.maximum.accumulate(lifted))]

"""The array types in use, and the ways to group the rows of columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
_FEW_ROWS = 600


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


def is_among(values: Ints, others: Ints) -> Mask:
    """As np.isin, which is slow for numbers that lie far apart."""
    others = np.sort(others)
    return np.asarray(others.searchsorted(values) < others.searchsorted(values, side="right"))


def ranks(values: NDArray[Any]) -> Ints:
    order = values.argsort()
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = first_of_runs(values[order]).cumsum() - 1
    return rank


def order_by(*columns: NDArray[Any]) -> Ints:
    """A stable order, by the first column first. One sort of packed numbers is several times faster than lexsort."""
    if (rows := len(columns[0])) < _FEW_ROWS:
        return np.lexsort(columns[::-1])
    packed, size = np.zeros(rows, dtype=np.int64), 1
    for column in (*columns, np.arange(rows)):
        if column.dtype != np.int64 or (span := int(column.max()) - (low := int(column.min())) + 1) > 2**32:
            column, low, span = ranks(column), 0, rows
        if size * span >= 2**63:
            packed, size = ranks(packed), rows
        packed *= span
        packed += column - low
        size *= span
    packed.sort()
    return packed % rows


def groups(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """The group of each row, and one row of each group. Groups are in the order of the columns' values."""
    order = order_by(*columns)
    first = first_of_runs(*(column[order] for column in columns))
    group = np.empty(len(order), dtype=np.int64)
    group[order] = first.cumsum() - 1
    return group, order[first]


def undominated(keys: list[Ints], cost: Ints, gain: Floats) -> Ints:
    """The rows that no other with the same keys equals or beats on both cost and gain."""
    rank = ranks(gain)
    order = order_by(*keys[::-1], cost, -rank)
    group = np.cumsum(first_of_runs(*(key[order] for key in keys))) if keys else 0
    # Lifting each group above the one before lets a single running maximum serve them all.
    lifted = group * len(gain) + rank[order]
    return order[first_of_runs(np.maximum.accumulate(lifted))]

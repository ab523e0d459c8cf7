"""The stays or programmes that each of many visits may have, in columns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planner_worker.rules.rows import Rows
from schemas.arrays import Floats, Ints, groups, rows_of_each

NOTHING = -1
Options = list[tuple[int, float, int]]
"""Each with its number, gain and price."""


@dataclass(frozen=True)
class Choices(Rows):
    visit: Ints
    """Which of the visits that were asked about."""
    number: Ints
    gain: Floats
    price: Ints


def for_each(keys: list[Ints], find: Callable[..., Options]) -> Choices:
    """Asks once for each distinct key."""
    group, sample = groups(*keys)
    found = [find(*key) for key in zip(*(key[sample].tolist() for key in keys), strict=True)]
    counts = np.array([len(options) for options in found], dtype=np.int64)
    # Floats hold these numbers and prices exactly, and are the quickest to read from tuples.
    number, gain, price = np.array([option for options in found for option in options], dtype=float).reshape(-1, 3).T
    visit, option = rows_of_each(counts, group)
    return Choices(visit, number[option].astype(np.int64), gain[option], price[option].astype(np.int64))

"""The earliest time at which an attraction can be over."""

from bisect import bisect_right
from functools import cached_property

import numpy as np

from schemas.arrays import Ints

NEVER = 2**50


class EarliestFinish:
    """For a traveller who is ready at some time, and may use any of the given windows.

    Between two breakpoints they either wait for a window that opens later, or walk into the shortest that is open.
    """

    def __init__(self, begin: Ints, end: Ints, seconds: Ints) -> None:
        too_late = end - seconds + 1
        self._breaks = np.unique(np.concatenate([begin, too_late]))
        pieces = len(self._breaks) + 1
        opens, closes = np.searchsorted(self._breaks, begin), np.searchsorted(self._breaks, too_late)
        waiting = np.full(pieces, NEVER)
        np.minimum.at(waiting, opens, begin + seconds)
        self._waiting = np.minimum.accumulate(waiting[::-1])[::-1]
        self._walking_in = np.full(pieces, NEVER)
        events = too_late == begin + 1
        np.minimum.at(self._walking_in, opens[events] + 1, seconds[events])
        for length in np.unique(seconds[~events]).tolist():
            same = seconds == length
            change = np.bincount(opens[same] + 1, minlength=pieces) - np.bincount(closes[same] + 1, minlength=pieces)
            self._walking_in[(np.cumsum(change) > 0) & (self._walking_in > length)] = length

    def for_all(self, ready: Ints) -> Ints:
        piece = np.searchsorted(self._breaks, ready, side="right")
        return np.asarray(np.minimum(self._waiting[piece], ready + self._walking_in[piece]))

    def __call__(self, ready: int) -> int:
        breaks, waiting, walking_in = self._lists
        piece = bisect_right(breaks, ready)
        return min(waiting[piece], ready + walking_in[piece])

    @cached_property
    def _lists(self) -> tuple[list[int], list[int], list[int]]:
        return self._breaks.tolist(), self._waiting.tolist(), self._walking_in.tolist()

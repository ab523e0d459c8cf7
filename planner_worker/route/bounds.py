"""Two bounds on what the rest of a trip can gain."""

from itertools import pairwise
from math import comb
from typing import Protocol

import numpy as np

from planner_worker.deadline import Deadline
from planner_worker.route.layers import NONE, Layers
from schemas.arrays import Floats, Ints

_MOST_VISITS_IN_SETS = 22
MOST_CELLS = 60_000_000
# Additions are counted, not timed, so that the same bundle takes the same path.
_WORK_PER_SECOND = 1.5e8
_BYTE_BITS = (np.arange(256)[:, None] >> np.arange(8)) & 1


class Bound(Protocol):
    total: float
    """No trip gains more."""

    def ahead(self, layer: int, arrival: Ints, remaining: Ints) -> Floats:
        """No trip gains more from these arrivals (rows of the layer) on. `remaining` includes the arrival's visit."""


def sum_over_sets(values: Floats, sets: Ints) -> Floats:
    """For each set of visits, as bits, the sum of their values."""
    padded = np.zeros(-(-len(values) // 8) * 8)
    padded[: len(values)] = values
    total = np.zeros(len(sets))
    for byte, eight in enumerate(padded.reshape(-1, 8)):
        total += (_BYTE_BITS @ eight)[(sets >> 8 * byte) & 255]
    return total


class HeldKarp:
    """The best path through each set of remaining visits: exact for the network, and exponential in the visits."""

    def __init__(self, network: Layers, deadline: Deadline) -> None:
        visits = network.visits
        size = np.bitwise_count(np.arange(1 << visits))
        self._column = np.zeros(1 << visits, dtype=np.int64)
        self._tables: list[Floats] = []
        spare = visits - len(network.layers)
        left_out = np.flatnonzero(size == spare)
        self._column[left_out] = np.arange(len(left_out))
        table = np.where(left_out & network.required, NONE, 0.0)[None, :]
        for left, layer in enumerate(reversed(network.layers), start=spare + 1):
            for step in reversed(layer.steps):
                deadline.check()
                table = step.back_for_sets(table)
            sets = np.flatnonzero(size == left)
            self._column[sets] = np.arange(len(sets))
            table = self._with_own_visit(table, layer.visit, sets)
            self._tables.insert(0, table)
        self.total = float(network.opening.back(table[:, 0])[0])

    def _with_own_visit(self, after: Floats, visit_of: Ints, sets: Ints) -> Floats:
        """From columns for the visits left after an arrival's own, to columns for sets that include it."""
        table = np.empty((len(after), len(sets)))
        cuts = [0, *(np.flatnonzero(np.diff(visit_of)) + 1).tolist(), len(after)]
        for low, high in pairwise(cuts):
            bit = 1 << int(visit_of[low])
            np.take(after[low:high], self._column[sets ^ bit], axis=1, out=table[low:high], mode="clip")
            table[low:high] += np.where(sets & bit, 0.0, NONE)
        return table

    def ahead(self, layer: int, arrival: Ints, remaining: Ints) -> Floats:
        return self._tables[layer][arrival, self._column[remaining]]

    @staticmethod
    def within_reach(work: float, deadline: Deadline) -> bool:
        return work <= _WORK_PER_SECOND * deadline.seconds

    @staticmethod
    def cells(network: Layers) -> int:
        return sum(len(layer.visit) * comb(network.visits, done) for done, layer in enumerate(network.layers))

    @staticmethod
    def work(network: Layers) -> float:
        """How many additions it takes; infinite if its tables would not fit in memory."""
        visits, cells = network.visits, HeldKarp.cells(network)
        if visits > _MOST_VISITS_IN_SETS or cells > MOST_CELLS:
            return np.inf
        edges = [sum(len(step.source) for step in layer.steps) for layer in network.layers]
        return cells + sum(count * comb(visits, done + 1) for done, count in enumerate(edges))


class Lagrangian:
    """The best path of the right length, which may repeat a visit but pays that visit's toll each time.

    A real trip pays each toll once, so giving the tolls back keeps the bound valid whatever they are. It may not pay
    an optional visit's toll at all, so that one is never below zero.
    """

    def __init__(self, network: Layers, tolls: Floats | None = None) -> None:
        self._network = network
        self.tolls = np.zeros(network.visits) if tolls is None else tolls
        self._tables: list[Floats] = []
        self._after_steps: list[list[Floats]] = []
        table = np.zeros(1)
        for layer in reversed(network.layers):
            after = []
            for step in reversed(layer.steps):
                after.append(table)
                table = step.back(table)
            table = table - self.tolls[layer.visit]
            self._tables.insert(0, table)
            self._after_steps.insert(0, after[::-1])
        self.total = float(network.opening.back(table)[0] + self.tolls.sum())

    def ahead(self, layer: int, arrival: Ints, remaining: Ints) -> Floats:
        return self._tables[layer][arrival] + sum_over_sets(self.tolls, remaining)

    def tightened(self, rounds: int, deadline: Deadline, reached: float) -> "Lagrangian":
        """Raises the tolls of repeated visits and lowers those of missed ones. `reached` is a real trip's gain."""
        best = current = self
        direction = np.zeros(self._network.visits)
        lowest = np.where(self._network.required >> np.arange(self._network.visits) & 1, NONE, 0.0)
        gap = self.total - reached if reached > NONE else abs(self.total) / 2 + 1
        pace, stalled = 1.0, 0
        for _ in range(rounds):
            if deadline.left() <= 0:
                break
            excess = current._times_visited() - 1
            excess[(current.tolls <= lowest) & (excess < 0)] = 0
            if not excess.any() or pace < 1e-3 or best.total <= reached:
                break
            # Some of the last direction is kept, which damps the zigzag of plain subgradient steps.
            direction = excess + 0.6 * direction
            aim = current.total - reached if reached > NONE else gap
            tolls = current.tolls + pace * aim / (direction @ direction + 1e-9) * direction
            current = Lagrangian(self._network, np.maximum(tolls, lowest))
            if current.total < best.total:
                best, stalled = current, 0
            elif (stalled := stalled + 1) >= max(3, rounds // 25):
                pace, stalled = pace / 2, 0
        return best

    def _times_visited(self) -> Floats:
        network = self._network
        times = np.zeros(network.visits)
        node = int(network.opening.target[network.opening.best_edge(0, self._tables[0])])
        for layer, after in zip(network.layers, self._after_steps, strict=True):
            times[layer.visit[node]] += 1
            for step, ahead in zip(layer.steps, after, strict=True):
                node = int(step.target[step.best_edge(node, ahead)])
        return times

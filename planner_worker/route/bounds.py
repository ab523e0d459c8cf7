"""Two bounds on what the rest of a trip can gain."""

from functools import cached_property
from itertools import pairwise
from math import comb
from typing import Protocol

import numpy as np

from planner_worker.context import Context
from planner_worker.deadline import Deadline
from planner_worker.parameters import Parameters
from planner_worker.route.layers import UNREACHABLE, Layers, Table
from planner_worker.route.sets import Sets, SumOverSets, members_of, sets_of
from schemas.arrays import Floats, Ints


class Bound(Protocol):
    total: float
    """No trip gains more."""

    def ahead(self, layer: int, arrival: Ints, remaining: Sets, which: Ints | slice) -> Floats:
        """No trip gains more from these arrivals (rows of the layer) on.

        `which` picks each one's set from `remaining`, and that includes the arrival's own visit.
        """


class HeldKarp:
    """The best path through each set of remaining visits: exact for the network, and exponential in the visits.

    Its tables hold whole numbers of a decimal unit in 32 bits, which halves their time and memory. Gains are rounded up
    to that unit, so the bound holds; and it stays exact for those that are on it, as cents are.
    """

    def __init__(self, network: Layers, deadline: Deadline) -> None:
        visits = network.visits
        size = np.bitwise_count(np.arange(1 << visits))
        self._column = np.zeros(1 << visits, dtype=np.int64)
        self._tables: list[Table] = []
        largest = sum(float(np.abs(step.gain).max()) for layer in network.layers for step in layer.steps)
        self._per_unit = 10.0 ** min(np.floor(np.log10(2**23 / (largest or 1))), 300)
        spare = visits - len(network.layers)
        left_out = np.flatnonzero(size == spare)
        self._column[left_out] = np.arange(len(left_out))
        table = np.where(left_out & sets_of(network.required[None])[0], UNREACHABLE, 0).astype(np.float32)[None, :]
        for left, layer in enumerate(reversed(network.layers), start=spare + 1):
            sets = np.flatnonzero(size == left)
            self._column[sets] = np.arange(len(sets))
            for step in reversed(layer.steps):
                deadline.check()
                table = step.back_for_sets(table, np.ceil(step.gain * self._per_unit - 1e-8).astype(np.float32))
                if step is layer.steps[-1]:  # Here the table has the fewest rows.
                    table = self._with_own_visit(table, layer.at_departures(layer.visit), sets)
            self._tables.insert(0, table)
        self.total = float(network.opening.back(table[:, 0].astype(np.float64) / self._per_unit)[0])

    def _with_own_visit(self, after: Table, visit_of: Ints, sets: Ints) -> Table:
        """From columns for the visits left after a row's own, to columns for sets that include it."""
        table = np.empty((len(after), len(sets)), dtype=np.float32)
        cuts = [0, *(np.flatnonzero(np.diff(visit_of)) + 1).tolist(), len(after)]
        for low, high in pairwise(cuts):
            bit = 1 << int(visit_of[low])
            np.take(after[low:high], self._column[sets ^ bit], axis=1, out=table[low:high], mode="clip")
            table[low:high] += np.where(sets & bit, 0, UNREACHABLE).astype(np.float32)
        return table

    def ahead(self, layer: int, arrival: Ints, remaining: Sets, which: Ints | slice) -> Floats:
        table = self._tables[layer]
        cell = arrival * table.shape[1] + self._column.take(remaining[:, 0])[which]
        return np.asarray(np.divide(table.take(cell), self._per_unit, dtype=np.float64))

    @staticmethod
    def reach(context: Context) -> float:
        """The most work that fits the time-out."""
        return context.parameters.additions_a_second * context.deadline.seconds

    @staticmethod
    def cells(network: Layers) -> int:
        return sum(len(layer.visit) * comb(network.visits, done) for done, layer in enumerate(network.layers))

    @staticmethod
    def work(network: Layers, parameters: Parameters) -> float:
        """How many additions it takes; infinite if its tables would not fit in memory."""
        visits, cells = network.visits, HeldKarp.cells(network)
        if visits > parameters.held_karp_visits or cells > parameters.held_karp_cells:
            return np.inf
        edges = [sum(len(step.source) for step in layer.steps) for layer in network.layers]
        return cells + sum(count * comb(visits, done + 1) for done, count in enumerate(edges))


class Lagrangian:
    """The best path of the right length, which may repeat a visit but loses that visit's multiplier each time.

    A real trip loses each multiplier once, so adding them all back keeps the bound valid whatever they are. It may not
    make an optional visit at all, so that one's multiplier is never below zero.
    """

    def __init__(self, network: Layers, multipliers: Floats | None = None, first_layer: int = 0) -> None:
        """It bounds nothing before `first_layer`."""
        self._network = network
        self.multipliers = np.zeros(network.visits) if multipliers is None else multipliers
        self._tables: dict[int, Floats] = {}
        self._after_steps: dict[int, list[Floats]] = {}
        table = np.zeros(1)
        for at in reversed(range(first_layer, len(network.layers))):
            layer, after = network.layers[at], []
            for step in reversed(layer.steps):
                after.append(table)
                table = step.back(table)
            table = self._tables[at] = table - self.multipliers[layer.visit]
            self._after_steps[at] = after[::-1]
        self.total = np.inf if first_layer else float(network.opening.back(table)[0] + self.multipliers.sum())

    def ahead(self, layer: int, arrival: Ints, remaining: Sets, which: Ints | slice) -> Floats:
        return self._tables[layer][arrival] + self._multipliers_of(remaining)[which]

    @cached_property
    def _multipliers_of(self) -> SumOverSets:
        return SumOverSets(self.multipliers)

    def tightened(self, rounds: int, deadline: Deadline, reached: float) -> "Lagrangian":
        """Subgradient steps: up for repeated visits, and down for missed ones. `reached` is a real trip's gain."""
        best = current = self
        direction = np.zeros(self._network.visits)
        lowest = self._lowest_multipliers()
        gap = self.total - reached if reached > UNREACHABLE else abs(self.total) / 2 + 1
        step_size, stalled = 1.0, 0
        for _ in range(rounds):
            if deadline.left() <= 0:
                break
            excess = current._times_visited() - 1
            excess[(current.multipliers <= lowest) & (excess < 0)] = 0
            if not excess.any() or step_size < 1e-3 or best.total <= reached:
                break
            # Some of the last direction is kept, which damps the zigzag of plain subgradient steps.
            direction = excess + 0.6 * direction
            aim = current.total - reached if reached > UNREACHABLE else gap
            multipliers = current.multipliers + step_size * aim / (direction @ direction + 1e-9) * direction
            current = Lagrangian(self._network, np.maximum(multipliers, lowest))
            if current.total < best.total:
                best, stalled = current, 0
            elif (stalled := stalled + 1) >= max(3, rounds // 25):
                step_size, stalled = step_size / 2, 0
        return best

    def refitted(self, layer: int, arrival: Ints, remaining: Sets, parameters: Parameters) -> "Lagrangian":
        """Multipliers for the rest of these partial trips. A visit that they have all made is soon avoided."""
        network, lowest = self._network, self._lowest_multipliers()
        due = members_of(remaining, network.visits).mean(axis=0)
        starts = np.bincount(arrival, minlength=len(self._tables[layer])) / len(arrival)
        # Each multiplier has its own stride, which grows while it keeps its direction.
        stride, before = (
            np.full(network.visits, parameters.refit_stride * self.multipliers.std()),
            np.zeros(network.visits),
        )
        best = current = self
        for _ in range(parameters.refit_rounds):
            excess = np.sign(np.round(current._flow(layer, starts) - due, 2))
            stride, before = stride * np.select([excess * before > 0, excess * before < 0], [1.4, 0.5], 1), excess
            current = Lagrangian(network, np.maximum(current.multipliers + stride * excess, lowest), layer)
            best = min(best, current, key=lambda bound: float(bound._tables[layer] @ starts + bound.multipliers @ due))
        return best

    def _lowest_multipliers(self) -> Floats:
        return np.where(self._network.required, UNREACHABLE, 0.0)

    def _flow(self, first_layer: int, share: Floats) -> Floats:
        """How often the best paths make each visit, when they start from the layer's arrivals in these shares."""
        network = self._network
        times = np.zeros(network.visits)
        for at, layer in enumerate(network.layers[first_layer:], start=first_layer):
            times += np.bincount(layer.visit, share, network.visits)
            for step, ahead in zip(layer.steps, self._after_steps[at], strict=True):
                sources = np.flatnonzero(share)
                reached = step.target[step.best_edges(sources, ahead)]
                share = np.bincount(reached, share[sources], len(ahead)).astype(np.float64)
        return times

    def _times_visited(self) -> Floats:
        network = self._network
        times = np.zeros(network.visits)
        node = int(network.opening.target[network.opening.best_edge(0, self._tables[0])])
        for at, layer in enumerate(network.layers):
            times[layer.visit[node]] += 1
            for step, ahead in zip(layer.steps, self._after_steps[at], strict=True):
                node = int(step.target[step.best_edge(node, ahead)])
        return times

"""A trip as a layered network: layer k holds the ways to arrive at the k-th city and to go on from it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from planner_worker.rules.rows import Rows
from schemas.arrays import Floats, Ints, Mask, first_of_runs, spread

UNREACHABLE = -np.inf
Table = NDArray[np.float32]
_CACHE_CELLS = 1 << 16


@dataclass(frozen=True)
class Step:
    """Edges from one row of nodes to the next, sorted by source. Every source has at least one."""

    source: Ints
    target: Ints
    gain: Floats
    edge: Ints
    """Where each stood among the caller's edges."""

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(first_of_runs(self.source))

    def back(self, ahead: Floats) -> Floats:
        """The best that each source can gain, given the best from each target on."""
        return np.maximum.reduceat(ahead.take(self.target) + self.gain, self.starts)

    def back_for_sets(self, ahead: Table, gains: Table) -> Table:
        """Like `back`, with a column for each set of cities, and with the gains in the table's units."""
        if len(self.source) * ahead.shape[1] < _CACHE_CELLS // 4:
            return np.maximum.reduceat(ahead[self.target] + gains[:, None], self.starts)
        order, edges = self._rounds
        rounds = [(self.target[edge], gains[edge, None]) for edge in edges]
        best = np.empty((len(order), ahead.shape[1]), dtype=ahead.dtype)
        block = max(1, _CACHE_CELLS // ahead.shape[1])
        for low in range(0, len(order), block):
            top = None
            for target, gain in rounds:
                if low >= len(target):
                    break
                reached = ahead.take(target[low : low + block], 0)
                reached += gain[low : low + block]
                if top is None:
                    top = reached
                else:
                    np.maximum(top[: len(reached)], reached, out=top[: len(reached)])
            best[order[low : low + block]] = top
        return best

    def best_edge(self, source: int, ahead: Floats) -> int:
        low, high = np.searchsorted(self.source, (source, source + 1))
        return int(low + np.argmax(ahead[self.target[low:high]] + self.gain[low:high]))

    def best_edges(self, sources: Ints, ahead: Floats) -> Ints:
        counts = self._degree[sources]
        owner, edge = spread(self.starts[sources], counts)
        gain = ahead[self.target[edge]] + self.gain[edge]
        best = np.flatnonzero(gain == np.maximum.reduceat(gain, np.cumsum(counts) - counts)[owner])
        return edge[best[first_of_runs(owner[best])]]

    @cached_property
    def _degree(self) -> Ints:
        return np.diff(self.starts, append=len(self.source))

    @cached_property
    def _rounds(self) -> tuple[Ints, list[Ints]]:
        """Round i has the i-th edge of each source. Busy sources come first, so each round is a prefix of them.

        On wide tables this is several times faster than reduceat.
        """
        degree = self._degree
        order = np.argsort(-degree, kind="stable")
        sizes = np.searchsorted(-degree[order], -np.arange(degree.max()))
        return order, [self.starts[order[:size]] + index for index, size in enumerate(sizes.tolist())]


@dataclass(frozen=True)
class Layer:
    """`steps` lead from this layer's arrivals to those of the next, or after the last layer to the one end node."""

    arrivals: Ints
    """The caller's number for each arrival, ascending."""
    visit: Ints
    steps: list[Step]

    def at_departures(self, of_arrivals: Ints) -> Ints:
        """Carries something that a visit does not change, such as its place, to the sources of the last step."""
        for step, following in pairwise(self.steps):
            carried = np.empty(len(following.starts), dtype=np.int64)
            carried[step.target] = of_arrivals[step.source]
            of_arrivals = carried
        return of_arrivals


@dataclass(frozen=True)
class Layers:
    """`opening` leads from the one start node to the first layer. With more visits than layers, some are left out."""

    required: Mask
    """For each visit, whether it must be made."""
    opening: Step
    layers: list[Layer]

    @property
    def visits(self) -> int:
        return len(self.required)


@dataclass(frozen=True)
class Edges(Rows):
    """Edges between nodes in the caller's numbers, sorted by source."""

    source: Ints
    target: Ints
    gain: Floats


def layered(
    opening: Edges, per_layer: list[list[Edges]], visit_of: Ints, end: int, nodes: int, required: Mask
) -> Layers | None:
    """Keeps the edges that lie on some path from the start to the end. None if there is no such path."""
    sequence = [opening, *(edges for layer in per_layer for edges in layer)]
    kept = [np.arange(len(opening.source))]
    for before, edges in pairwise(sequence):
        reached = np.zeros(nodes, dtype=bool)
        reached[before.target[kept[-1]]] = True
        kept.append(np.flatnonzero(reached[edges.source]))

    steps: list[Step] = []
    sources: list[Ints] = []
    alive = np.array([end])
    for edges, chosen in zip(reversed(sequence), reversed(kept), strict=True):
        row_of = np.full(nodes, -1)
        row_of[alive] = np.arange(len(alive))
        chosen = chosen[row_of[edges.target[chosen]] >= 0]
        if not len(chosen):
            return None
        first = first_of_runs(edges.source[chosen])
        alive = edges.source[chosen[first]]
        steps.insert(0, Step(np.cumsum(first) - 1, row_of[edges.target[chosen]], edges.gain[chosen], chosen))
        sources.insert(0, alive)

    layers, at = [], 1
    for layer in per_layer:
        layers.append(Layer(sources[at], visit_of[sources[at]], steps[at : at + len(layer)]))
        at += len(layer)
    return Layers(required, steps[0], layers)


def restricted(network: Layers, allowed: Mask) -> Layers | None:
    """The paths that make, in each layer, one of the visits allowed in its row."""
    per_layer = []
    for layer, visits in zip(network.layers, allowed, strict=True):
        first, *rest = layer.steps
        kept = visits[layer.visit][first.source]
        per_layer.append([Edges(first.source[kept], first.target[kept], first.gain[kept]), *map(_edges_of, rest)])
    rows = max(len(step.starts) for layer in network.layers for step in layer.steps)
    found = layered(_edges_of(network.opening), per_layer, np.zeros(rows, dtype=np.int64), 0, rows, network.required)
    if not found:
        return None
    pairs = zip(network.layers, found.layers, strict=True)
    return replace(
        found, layers=[Layer(old.arrivals[new.arrivals], old.visit[new.arrivals], new.steps) for old, new in pairs]
    )


def _edges_of(step: Step) -> Edges:
    return Edges(step.source, step.target, step.gain)

"""The best path through a network, where the network is all there is to a problem."""

from contextlib import suppress

import numpy as np

from planner_worker.context import Context
from planner_worker.deadline import Deadline, OutOfTimeError
from planner_worker.parameters import Parameters
from planner_worker.route.bounds import Bound, HeldKarp, Lagrangian
from planner_worker.route.layers import UNREACHABLE, Layers
from planner_worker.route.sets import one_set, sets_of
from schemas.arrays import Mask, spread

_TIE = 1e-12


def best_path(network: Layers, deadline: Deadline) -> tuple[list[int] | None, bool, float]:
    """The caller's edge in each step, whether that is proved best, and a gain that no path exceeds."""
    if HeldKarp.work(network, Parameters()) <= HeldKarp.reach(Context(deadline)):
        bound: Bound = HeldKarp(network, deadline)
    else:
        bound = Lagrangian(network).tightened(200, deadline, UNREACHABLE)
    search = _DepthFirst(network, bound, deadline)
    with suppress(OutOfTimeError):
        search.extend(0, 0, np.ones(network.visits, dtype=bool), 0.0, [])
        return search.best, True, search.gain
    return search.best, False, bound.total


class _DepthFirst:
    """Branch and bound, the highest upper bound first. Under Held-Karp's bound it never has to turn back."""

    def __init__(self, network: Layers, bound: Bound, deadline: Deadline) -> None:
        self._network, self._bound, self._deadline = network, bound, deadline
        self.best: list[int] | None = None
        self.gain = UNREACHABLE

    def extend(self, layer: int, node: int, remaining: Mask, gain: float, path: list[int]) -> None:
        """From a node before the layer to each of its arrivals. After the last layer comes the end."""
        self._deadline.check()
        network = self._network
        nodes, gains, trail = np.array([node]), np.array([gain]), []
        for step in network.layers[layer - 1].steps if layer else [network.opening]:
            first = step.starts[nodes]
            parent, edge = spread(first, np.searchsorted(step.source, nodes, side="right") - first)
            nodes, gains = step.target[edge], gains[parent] + step.gain[edge]
            trail.append((parent, step.edge[edge]))

        def path_to(way: int) -> list[int]:
            edges = []
            for parent, edge in reversed(trail):
                edges.append(int(edge[way]))
                way = parent[way]
            return path + edges[::-1]

        if layer == len(network.layers):
            if not (remaining & network.required).any() and gains.max() > self.gain:
                self.best, self.gain = path_to(int(gains.argmax())), float(gains.max())
            return
        visit = network.layers[layer].visit[nodes]
        ahead = self._bound.ahead(layer, nodes, sets_of(remaining[None]), slice(None))
        upper_bound = np.where(remaining[visit], gains + ahead, UNREACHABLE)
        tried = set()
        for way in np.argsort(-upper_bound).tolist():
            if upper_bound[way] == UNREACHABLE or (self.best and upper_bound[way] <= self.gain + _TIE * abs(self.gain)):
                return
            if nodes[way] not in tried:
                tried.add(nodes[way])
                left = remaining ^ one_set([visit[way]], network.visits)
                self.extend(layer + 1, int(nodes[way]), left, float(gains[way]), path_to(way))

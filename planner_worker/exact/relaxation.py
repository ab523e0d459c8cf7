"""Upper bounds on the final quality of partial trips."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from planner_worker.exact.network import Network
from planner_worker.route.bounds import Bound, HeldKarp, Lagrangian
from planner_worker.route.layers import UNREACHABLE, Layers
from planner_worker.route.sets import Sets
from schemas.arrays import Floats, Ints
from schemas.query import Weights


@dataclass(frozen=True)
class Relaxation:
    """A network with a bound on its paths."""

    network: Network
    layers: Layers
    bound: Bound

    def through(self, arrivals: Ints, which: Ints, departures: Ints) -> Floats:
        """The most that the visit between two legs gains, with the second leg. `which` picks each one's arrival."""
        slots = self.network.timetable.slots
        cells = slots.cell_row[arrivals][which] + slots.cell_column[departures]
        return np.asarray(self.network.cell_gain[cells] + self.network.leg_gain[departures])

    def after(self, layer: int, legs: Ints, remaining: Sets, which: Ints | slice = slice(None)) -> Floats:
        """The most that is still to be gained once these legs have arrived. `which` picks each one's set."""
        row = self._rows[layer][self.network.arrival_node[legs]]
        ahead = self.bound.ahead(layer, row, remaining, which) if layer < len(self.layers.layers) else 0.0
        return np.where(row >= 0, ahead, UNREACHABLE)

    def exact(self) -> "Relaxation":
        """With the bound that is exact for routes."""
        if isinstance(self.bound, HeldKarp):
            return self
        with (context := self.network.timetable.context).phase("bounds"):
            return replace(self, bound=HeldKarp(self.layers, context.deadline))

    def tightened(self, rounds: int, reached: float = UNREACHABLE) -> "Relaxation":
        if not isinstance(self.bound, Lagrangian):
            return self
        with (context := self.network.timetable.context).phase("bounds"):
            return replace(self, bound=self.bound.tightened(rounds, context.deadline, reached))

    def refitted(self, layer: int, legs: Ints, remaining: Sets) -> "Relaxation":
        """With its multipliers fitted to these partial trips, if it has multipliers."""
        if not isinstance(self.bound, Lagrangian) or not self.bound.multipliers.any():
            return self
        row = self._rows[layer][self.network.arrival_node[legs]]
        with (context := self.network.timetable.context).phase("bounds"):
            return replace(self, bound=self.bound.refitted(layer, row, remaining, context.parameters))

    @cached_property
    def edges(self) -> int:
        return sum(len(step.source) for layer in self.layers.layers for step in layer.steps)

    @cached_property
    def cells(self) -> int:
        """Its size in memory, in numbers."""
        return 4 * self.edges + (HeldKarp.cells(self.layers) if isinstance(self.bound, HeldKarp) else 0)

    @cached_property
    def _rows(self) -> list[Ints]:
        slots = self.network.timetable.slots
        rows = []
        for arrivals in [*(layer.arrivals for layer in self.layers.layers), np.array([slots.end_node])]:
            rows.append(np.full(slots.nodes, -1))
            rows[-1][arrivals] = np.arange(len(arrivals))
        return rows


@dataclass(frozen=True)
class Budget:
    """A cap on the price, in minor units, and its Lagrangian relaxation.

    `weights` are the trip's, with `multiplier` more on each minor unit. A trip within the budget gains at most its
    gain under those, plus the multiplier times the cap.
    """

    cap: int
    weights: Weights
    multiplier: float

    def worth(self, gain: Any, price: Any) -> Any:
        """A gain, and what the rest of the budget is worth."""
        return gain + self.multiplier * (self.cap - price)

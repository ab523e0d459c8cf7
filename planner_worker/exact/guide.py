"""Upper bounds on the final quality of partial trips."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner_worker.exact.network import Network
from planner_worker.route.bounds import Bound, Lagrangian
from planner_worker.route.layers import NONE, Layers
from schemas.arrays import Floats, Ints


@dataclass(frozen=True)
class Guide:
    """A network with a bound on its paths."""

    network: Network
    layers: Layers
    bound: Bound

    def through(self, arrivals: Ints, departures: Ints) -> Floats:
        """The most that the visit between two legs gains, with the second leg."""
        slots = self.network.timetable.slots
        cells = slots.cell_row[arrivals] + slots.cell_column[departures]
        return np.asarray(self.network.cell_gain[cells] + self.network.leg_gain[departures])

    def after(self, layer: int, legs: Ints, remaining: Ints) -> Floats:
        """The most that is still to be gained once these legs have arrived."""
        row = self._rows[layer][self.network.timetable.slots.arrival_node[legs]]
        ahead = self.bound.ahead(layer, row, remaining) if layer < len(self.layers.layers) else 0.0
        return np.where(row >= 0, ahead, NONE)

    def refitted(self, layer: int, legs: Ints, remaining: Ints, rounds: int) -> "Guide":
        """With its tolls fitted to these partial trips, if it has tolls."""
        if not isinstance(self.bound, Lagrangian) or not self.bound.tolls.any():
            return self
        row = self._rows[layer][self.network.timetable.slots.arrival_node[legs]]
        return replace(self, bound=self.bound.refitted(layer, row, remaining, rounds))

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
    """A cap on the price, in minor units, and the networks that bound a trip under it.

    `surcharged` has the trip's weights with `surcharge` more on each minor unit. A trip within the budget
    gains at most its gain there, plus the surcharge on the whole budget.
    """

    cap: int
    by_price: Network
    surcharged: Network
    surcharge: float

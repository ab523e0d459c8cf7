"""Likely orders of visits, for tours too long to prove. They are annealed on a table of what each leg usually costs."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from planner_worker.exact.beam import SearchSpace
from planner_worker.exact.relaxation import Relaxation
from planner_worker.route.annealing import Annealing, Tours
from planner_worker.route.layers import UNREACHABLE, Step
from schemas.arrays import Floats, Ints, Mask, first_of_runs

_MOST_LEGS_COUNTED = 12
_FAIR_LEG = 4
"""Its rank among those from one place, after the best."""


class Orders:
    def __init__(self, space: SearchSpace) -> None:
        relaxation = space.relaxations[-1]  # Under a budget, the one that weighs the price most fairly.
        timetable = relaxation.network.timetable
        self._context, required, count = timetable.context, timetable.required_visits, space.subproblem.visits
        optional = [visit for visit in range(timetable.visits) if visit not in required]
        self.typed = sorted(required + optional[: count - len(required)])
        nights = {*timetable.min_nights[:-1].tolist(), *timetable.max_nights[:-1].tolist()}
        self.turns_fix_dates = len(nights) == len(space.subproblem.first_days) == 1 and timetable.end == count
        """If so, the table has each leg's real cost. Otherwise it is an estimate."""
        # Places are sites, or whole visits where those are too many. The start is place 0.
        by_site = (count + 2) * (timetable.end + 2) ** 2 <= self._context.parameters.tour_cells
        place_of_site = 1 + (np.arange(timetable.end + 1) if by_site else timetable.visit_of)
        visit = np.zeros(place_of_site[-1] + 1, dtype=np.int64)
        visit[place_of_site] = 1 + timetable.visit_of
        first = np.searchsorted(visit, [0, *(one + 1 for one in self.typed), visit[-1]])
        gain = _usual_gains(relaxation, place_of_site[timetable.slots.site_of], len(visit))
        self.tours = Tours(as_costs(gain, self._context.parameters.missing_leg), visit, first)

    def annealed(self, seed: int, steps: float, seconds: float) -> list[list[int]]:
        deadline = self._context.deadline
        began = deadline.left()

        def spent() -> Iterator[float]:
            while True:
                yield (began - deadline.left()) / max(seconds, 1e-9)

        with self._context.phase("search"):
            annealing = Annealing(self.tours, seed, self._context.parameters)
            return self.visits_of(annealing.run(steps * len(self.tours.cost) ** 2, spent()))

    def visits_of(self, tours: list[list[int]]) -> list[list[int]]:
        return [(self.tours.visit[tour[1:-1]] - 1).tolist() for tour in tours]


def _usual_gains(relaxation: Relaxation, place_of_node: Ints, places: int) -> NDArray[np.float32]:
    """Of each leg with the visit before it, as a mean over the days that its turn may fall on."""
    layers = relaxation.layers.layers
    arrivals = [*(place_of_node[layer.arrivals] for layer in layers), np.array([places - 1])]
    gain = np.empty((len(arrivals), places, places), dtype=np.float32)
    gain[0] = _mean_of_best(relaxation.layers.opening, np.zeros(1, dtype=np.int64), arrivals[0], places)
    for turn, layer in enumerate(layers, start=1):
        here, visiting = arrivals[turn - 1], layer.steps[0]
        stay = np.bincount(here, np.maximum.reduceat(visiting.gain, visiting.starts), places)
        gain[turn] = _mean_of_best(layer.steps[-1], layer.at_departures(here), arrivals[turn], places)
        gain[turn] += (stay / np.maximum(np.bincount(here, minlength=places), 1))[:, None]
    return gain


def _mean_of_best(legs: Step, source_place: Ints, target_place: Ints, places: int) -> Floats:
    """Between each two places: the mean, over the departures from the first, of the best leg to the second."""
    starts = first_of_runs(legs.source, target := target_place[legs.target]).nonzero()[0]
    pair = source_place[legs.source[starts]] * places + target[starts]
    count = np.bincount(pair, minlength=places**2)
    total = np.bincount(pair, np.maximum.reduceat(legs.gain, starts), places**2)
    return np.where(count, total / np.maximum(count, 1), UNREACHABLE).reshape(places, places)


def as_costs(gain: NDArray[np.float32], missing_leg: float) -> NDArray[np.float32]:
    exists = gain > UNREACHABLE
    rows = gain[exists.any(axis=2)]
    ranked = np.sort(-rows, axis=1)[:, : _FAIR_LEG + 1]
    gaps = np.where(np.isfinite(ranked), ranked - ranked[:, :1], 0).max(axis=1)
    unit = float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0
    cost = (rows.max() - gain) / np.float32(unit)
    # A missing leg costs more the further apart its places are, which leads a tour towards legs that exist.
    very_dear = np.quantile(cost[exists][:: 1 + exists.size // 10_000], 0.99)
    np.copyto(cost, very_dear + missing_leg * _fewest_legs(np.asarray(exists.any(axis=0))), where=~exists)
    return np.asarray(cost, dtype=np.float32)


def _fewest_legs(joined: Mask) -> Ints:
    """Between each two places, on any days."""
    legs, reached = np.ones(joined.shape, dtype=np.int64), joined
    for _ in range(_MOST_LEGS_COUNTED):
        legs += ~reached
        reached = reached | (reached.astype(np.float32) @ joined.astype(np.float32) > 0)
    return legs

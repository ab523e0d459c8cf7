"""Tries to better a long tour, one short attempt at a time. It proves nothing."""

from random import Random

from planner_worker.answer import Selection
from planner_worker.exact.beam import SearchSpace
from planner_worker.exact.neighbourhoods import better_nearby, in_order
from planner_worker.exact.orders import Orders
from planner_worker.parameters import Parameters
from planner_worker.route.second_core import Found


class Improver:
    def __init__(self, orders: Orders, random: Random, parameters: Parameters) -> None:
        self._orders, self._random, self._parameters = orders, random, parameters
        self._waiting: list[list[int]] = []
        self._planned: set[tuple[int, ...]] = set()
        # On real costs annealing beats a wide beam search, so it goes first. On estimates, one run is enough.
        self.first_share = 1.0 if orders.turns_fix_dates else parameters.first_improving_share
        self._runs_left = parameters.annealing_runs if orders.turns_fix_dates else 1
        self._neighbourhoods_left = 0
        self._best: Selection | None = None
        self.found_beside: Found = list

    def has_attempts(self, best: Selection) -> bool:
        if best is not self._best:
            # A first trip is too rough to polish.
            self._neighbourhoods_left = self._parameters.failed_neighbourhoods * (self._best is not None)
            self._best = best
        self._waiting += self._orders.visits_of(self.found_beside())
        return bool(self._waiting or self._runs_left or self._neighbourhoods_left)

    def first_trip(self, space: SearchSpace, cutoff: float, seconds: float) -> Selection | None:
        """Where few cities are connected, a beam search strands some of them, and may finish no trip at all."""
        orders = self._orders.annealed(self._random.getrandbits(32), self._parameters.first_annealing_steps, seconds)
        return next(filter(None, (in_order(space, order, cutoff) for order in [*orders, self._orders.typed])), None)

    def attempt(self, space: SearchSpace, best: Selection, cutoff: float, seconds: float) -> Selection | None:
        """An annealed order, if one waits; else a neighbourhood of a new best trip; else another run."""
        parameters = self._parameters
        if self._waiting:
            is_new = (order := tuple(self._waiting.pop(0))) not in self._planned
            self._planned.add(order)
            return in_order(space, list(order), cutoff) if is_new else None
        if self._neighbourhoods_left:
            self._neighbourhoods_left -= 1
            is_whole = len(best.stops) == space.subproblem.visits
            failed = parameters.failed_neighbourhoods - self._neighbourhoods_left
            width = int(parameters.neighbourhood_width * parameters.neighbourhood_growth**failed)
            return better_nearby(space, best, cutoff, width, self._random) if is_whole else None
        seed, seconds = self._random.getrandbits(32), parameters.annealing_share * seconds
        self._waiting = self._orders.annealed(seed, parameters.annealing_steps, seconds)
        self._runs_left -= 1
        self._neighbourhoods_left = parameters.failed_neighbourhoods * (not self._runs_left)
        return None

"""Beam searches, ever wider and under ever tighter bounds, until the best trip is proved."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from random import Random
from typing import TYPE_CHECKING

import numpy as np

from planner_worker.answer import BY_PRICE, Selection, Task, check_bound, tolerance
from planner_worker.exact.beam import BeamSearch, SearchSpace
from planner_worker.exact.excluded import ExcludedRoutes
from planner_worker.exact.relaxation import Budget, Relaxation
from planner_worker.exact.tables import Subproblem, Tables
from planner_worker.route.bounds import HeldKarp, Lagrangian

if TYPE_CHECKING:
    from planner_worker.exact.improving import Improver


class Optimiser:
    """`best` and `bound` hold at all times, so the caller may stop between any two rounds."""

    def __init__(self, tables: Tables, task: Task, budget: Budget | None = None, best: Selection | None = None) -> None:
        self.best, self._given, self.weights, self.searched = best, best, task.weights, False
        self._tables, self._task, self._budget, self._timetable = tables, task, budget, tables.timetable
        self._context, self._deadline, self._parameters = (
            tables.context,
            tables.context.deadline,
            tables.context.parameters,
        )
        all_weights = [task.weights, BY_PRICE, budget.weights] if budget else [task.weights]
        self._networks = [tables.network(weights, task.restrictions) for weights in all_weights]
        self._query, self._all_days = self._timetable.trip.query, self._timetable.calendar.first_days
        self._random = Random(self._query.planner.seed)
        self._excluded = ExcludedRoutes(self._timetable, task.unlike)
        # A budget keeps many labels for each state, so a narrow beam proves nothing.
        self._first_width = self._parameters.first_width * (self._parameters.growth if budget else 1)
        self._provable = True
        """Whether the bound can be made exact for routes, which makes a proof likely."""
        days = self._all_days if task.first_day is None else range(task.first_day, task.first_day + 1)
        self._upper_bounds = {
            Subproblem(days, visits): inf
            for visits in self._query.visit_counts
            if visits >= len(self._timetable.required_visits)
        }
        """For each subproblem, on its trips that are still unseen."""

    @property
    def bound(self) -> float:
        """On all trips that beat the task's cutoff."""
        unseen = max(self._upper_bounds.values(), default=-inf)
        return unseen if unseen > self._cutoff else self.best.quality if self.best else -inf

    @property
    def _cutoff(self) -> float:
        reached = max(self._task.cutoff, self.best.quality if self.best else -inf)
        return reached + tolerance(reached, self._networks[0].scale)

    def _is_open(self, subproblem: Subproblem) -> bool:
        return self._upper_bounds[subproblem] > self._cutoff

    def rounds(self) -> Iterator[None]:
        if self._task.first_day is not None:
            for subproblem in list(self._upper_bounds):
                yield from self._search_with_tables_for_all_days(subproblem)
        if len(self._upper_bounds) > 1:
            # A quick look at each number of visits shows which deserve the time.
            for subproblem in list(self._upper_bounds):
                if self._is_open(subproblem) and (space := self._space(subproblem)):
                    self._search(space, self._parameters.first_width)
                    yield
        done: set[Subproblem] = set()
        while waiting := [one for one in self._upper_bounds if self._is_open(one) and one not in done]:
            subproblem = max(waiting, key=self._upper_bounds.__getitem__)
            done.add(subproblem)
            yield from self._solve(subproblem, share=1 / min(len(waiting), 2))

    def _search_with_tables_for_all_days(self, subproblem: Subproblem) -> Iterator[None]:
        """The tables for all first days bound any one of them, and often tightly enough."""
        whole, width = subproblem._replace(first_days=self._all_days), self._first_width
        known = [one for network in self._networks if (one := self._tables.known(network, whole))]
        while (
            len(known) == len(self._networks)
            and self._is_open(subproblem)
            and width <= self._parameters.width_before_splitting * (self._parameters.growth**2 if self._budget else 1)
        ):
            best = self.best
            self._search(SearchSpace(subproblem, known, self._budget, self._excluded), width)
            yield
            width *= self._growth(best)

    def _growth(self, best_before: Selection | None) -> int:
        """If a search under a budget did not better its trip, that is likely the best, and only the proof is left."""
        is_good = self.best is not self._given or self._task.cutoff > -inf
        stands = self._budget and self._provable and is_good and self.best is best_before
        return int(self._parameters.growth ** (2 if stands else 1))

    def _space(self, subproblem: Subproblem) -> SearchSpace | None:
        """None where the bounds leave nothing to search."""
        relaxations = []
        for network in self._networks:
            if not (relaxation := self._tables.known(network, subproblem)):
                self._deadline.check()
                with self._context.phase("bounds"):
                    if not (layers := network.layers(*subproblem)):
                        self._upper_bounds[subproblem] = -inf
                        return None
                    self._tables.make_room(0)
                    self._tables.keep(relaxation := Relaxation(network, layers, Lagrangian(layers)), subproblem)
            relaxations.append(relaxation)
            self._lower(subproblem, relaxations[0].bound.total)
            if not self._is_open(subproblem):
                return None
        return SearchSpace(subproblem, relaxations, self._budget, self._excluded)

    def _solve(self, subproblem: Subproblem, share: float) -> Iterator[None]:
        """Where a proof is out of reach, it takes only its share of the time that is left."""
        if not (space := self._space(subproblem)):
            return
        yield
        parameters = self._parameters
        if self._query.order == "any" and not self._task.restrictions.as_typed and subproblem.visits > 1:
            work, cells = self._size(space.relaxations)
            # Under a budget the last bound does nearly all the pruning, so the others are exact only if that is quick.
            first = 0 if work <= parameters.instant_additions else len(space.relaxations) - 1
            if first:
                work, cells = self._size(space.relaxations[first:])
            self._provable = work <= HeldKarp.reach(self._context) and cells <= parameters.held_karp_cells
            is_safe = work <= parameters.safe_share * HeldKarp.reach(self._context) and not self._task.any_will_do
            if not self._provable:
                yield from self._search_long_tour(space, share)
                return
            if not (work <= parameters.instant_additions or is_safe or self.best):
                space = self._searched_roughly(space)  # In case time runs out on the tables.
                yield
            if work and self._is_open(subproblem):
                self._tables.make_room(cells)
                exact = [one.exact() if at >= first else one for at, one in enumerate(space.relaxations)]
                space = self._with(space, exact)
        yield from self._widen(space, spare_seconds=(1 - share) * self._deadline.left())

    def _searched_roughly(self, space: SearchSpace) -> SearchSpace:
        space = self._tightened(space, self._parameters.first_subgradient_rounds)
        self._search(space, self._parameters.first_width * self._parameters.growth)
        return space

    def _search_long_tour(self, space: SearchSpace, share: float) -> Iterator[None]:
        # Few trips need these.
        from planner_worker.exact.improving import Improver
        from planner_worker.exact.orders import Orders
        from planner_worker.route.second_core import annealing_beside

        parameters, deadline = self._parameters, self._deadline
        spare = (1 - parameters.long_tour_share * share) * deadline.left()
        improver = Improver(orders := Orders(space), self._random, parameters)
        seconds = parameters.first_annealing_share * (deadline.left() - spare)
        self.best, self.searched = improver.first_trip(space, self._cutoff, seconds) or self.best, True
        yield
        seconds = parameters.second_core_share * (deadline.left() - spare)
        with annealing_beside(orders.tours, self._random.getrandbits(32), seconds, parameters) as improver.found_beside:
            space = self._searched_roughly(space)
            yield
            if self._is_open(space.subproblem):
                yield from self._widen(self._well_tightened(space, spare), spare, improver)

    def _well_tightened(self, space: SearchSpace, spare_seconds: float) -> SearchSpace:
        with self._deadline.within(self._parameters.subgradient_share * (self._deadline.left() - spare_seconds)):
            return self._tightened(space, self._parameters.subgradient_rounds)

    def _size(self, relaxations: list[Relaxation]) -> tuple[float, int]:
        """The additions still needed to make these exact, and their cells then."""
        rough = (one for one in relaxations if isinstance(one.bound, Lagrangian))
        work = sum(HeldKarp.work(one.layers, self._parameters) for one in rough)
        return work, sum(HeldKarp.cells(one.layers) for one in relaxations)

    def _widen(self, space: SearchSpace, spare_seconds: float, improver: "Improver | None" = None) -> Iterator[None]:
        subproblem, parameters, deadline = space.subproblem, self._parameters, self._deadline
        # The bounds cannot tie the last day to the first, so a trip's length may call for one search per first day.
        may_split = self._provable and self._query.days and len(subproblem.first_days) > 1
        widest = min(parameters.most_width, parameters.most_labels // (subproblem.visits + 1))
        width = self._first_width
        while True:
            before, best = deadline.left(), self.best
            self._search(space, width)
            yield
            if not self._is_open(subproblem) or (width >= widest and not improver):
                return
            if may_split and width * parameters.growth > parameters.width_before_splitting:
                self._split(space)
                return
            growth = float(self._growth(best))
            if improver and self.best:
                took = max(before - deadline.left(), 1e-6)
                if width == parameters.first_width * parameters.growth**2:
                    seconds = improver.first_share * (deadline.left() - spare_seconds)
                    yield from self._improve(space, improver, seconds)
                    space = self._well_tightened(space, spare_seconds)  # Its steps are surer with a better trip.
                growth = min(growth, parameters.last_search_share * (deadline.left() - spare_seconds) / took)
            if improver and (growth < 2 or width >= widest):
                yield from self._improve(space, improver, deadline.left() - spare_seconds)
                return
            width = min(widest, int(width * growth))

    def _improve(self, space: SearchSpace, improver: "Improver", seconds: float) -> Iterator[None]:
        until = self._deadline.left() - seconds
        while self.best and improver.has_attempts(self.best) and (seconds := self._deadline.left() - until) > 0:
            self.best = improver.attempt(space, self.best, self._cutoff, seconds) or self.best
            yield

    def _search(self, space: SearchSpace, width: int) -> None:
        self._lower(space.subproblem, space.bound)
        search, self.searched = BeamSearch(space, width, self._cutoff), True
        if self._is_open(space.subproblem) and (found := search.run()):
            check_bound(self._upper_bounds[space.subproblem], found.quality, self._networks[0].scale)
            self.best = found
        self._lower(space.subproblem, search.discarded_bound)

    def _lower(self, subproblem: Subproblem, bound: float) -> None:
        self._upper_bounds[subproblem] = min(self._upper_bounds[subproblem], bound)

    def _split(self, space: SearchSpace) -> None:
        bound, timetable, relaxation = self._upper_bounds.pop(space.subproblem), self._timetable, space.relaxations[0]
        opening, day = timetable.opening, timetable.legs.begin_day[timetable.opening]
        best_from = relaxation.network.leg_gain[opening] + relaxation.after(0, opening, timetable.everything)
        for first in np.unique(day).tolist():
            one_day = space.subproblem._replace(first_days=range(first, first + 1))
            self._upper_bounds[one_day] = min(bound, float(best_from[day == first].max()))

    def _tightened(self, space: SearchSpace, rounds: int) -> SearchSpace:
        first, *others = space.relaxations
        reached = max(self._task.cutoff, self.best.quality if self.best else -inf)
        return self._with(space, [first.tightened(rounds, reached), *(one.tightened(rounds) for one in others)])

    def _with(self, space: SearchSpace, relaxations: list[Relaxation]) -> SearchSpace:
        for relaxation in relaxations:
            self._tables.keep(relaxation, space.subproblem)
        return replace(space, relaxations=relaxations)

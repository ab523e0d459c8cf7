"""Sweeps, ever wider and under ever tighter bounds, until the best trip is proved."""

from collections.abc import Iterator
from dataclasses import replace
from random import Random

import numpy as np

from planner_worker.answer import Selection, Task
from planner_worker.exact.guide import Budget, Guide
from planner_worker.exact.neighbourhoods import better_nearby, in_likely_orders
from planner_worker.exact.outlines import Outlines
from planner_worker.exact.sweep import Goal, Sweep
from planner_worker.exact.workings import Part, Workings
from planner_worker.route.bounds import MOST_CELLS, HeldKarp, Lagrangian
from planner_worker.route.layers import NONE

_FIRST_WIDTH = 8
_GROWTH = 6
_WIDTH_BEFORE_SPLITTING = 300
_MOST_LABELS = 20_000_000
_MOST_WIDTH = 600_000
# Additions in a Held-Karp table.
_INSTANT_WORK = 5e6
_SHARE_FOR_A_SWEEP = 0.6
_SHARE_FOR_A_FIRST_LOOK_NEARBY = 0.25
_MOST_IN_VAIN = 20
_TIE = 1e-10


class Optimiser:
    """`best` and `bound` hold at all times, so the caller may stop between any two rounds."""

    def __init__(
        self, workings: Workings, task: Task, budget: Budget | None = None, best: Selection | None = None
    ) -> None:
        self.best = best
        self.within_reach = True
        """Whether the bound can be made exact for routes, which makes a proof likely."""
        network = workings.network(task.weights)
        self._networks = [network, budget.by_price, budget.surcharged] if budget else [network]
        self._workings, self._deadline, self._timetable, self._budget = (
            workings,
            workings.deadline,
            workings.timetable,
            budget,
        )
        self._visiting = workings.visiting(task.weights, priced=budget is not None)
        self._roll = Random(self._timetable.trip.query.planner.seed)
        self._unlike = Outlines(self._timetable, task.unlike)
        # Gains and losses can cancel, so rounding errors go by the size of the terms, not of their sum.
        self._scale = float(np.median(np.abs(network.leg_gain))) if len(network.leg_gain) else 0.0
        self._days = workings.first_days if task.first_day is None else (task.first_day, task.first_day)
        self._hopes = {Part(*self._days, count): np.inf for count in self._timetable.trip.query.visit_counts}
        """For each part, what its trips that are still unseen may gain."""

    @property
    def bound(self) -> float:
        reached = self.best.quality if self.best else NONE
        return reached if self.proved else max(self._hopes.values())

    @property
    def proved(self) -> bool:
        return all(hope <= self._floor for hope in self._hopes.values())

    @property
    def _floor(self) -> float:
        return self.best.quality + _TIE * (abs(self.best.quality) + self._scale) if self.best else NONE

    def rounds(self) -> Iterator[None]:
        if self._days != self._workings.first_days:
            for part in list(self._hopes):
                yield from self._search_with_borrowed_tables(part)
        if len(self._hopes) > 1:
            # A quick look at each number of visits shows which deserve the time.
            for part in list(self._hopes):
                if self._hopes[part] > self._floor and (goal := self._goal(part)):
                    self._sweep(goal, _FIRST_WIDTH)
                    yield
        seen: set[Part] = set()
        while waiting := [part for part, hope in self._hopes.items() if hope > self._floor and part not in seen]:
            part = max(waiting, key=self._hopes.__getitem__)
            seen.add(part)
            yield from self._search(part, share=1 / min(len(waiting), 2))

    def _search_with_borrowed_tables(self, part: Part) -> Iterator[None]:
        """The tables for all first days bound any one of them, and often tightly enough."""
        whole = Part(*self._workings.first_days, part.count_of_visits)
        guides = [guide for network in self._networks if (guide := self._workings.known_guide(network, whole))]
        width = _FIRST_WIDTH
        while (
            len(guides) == len(self._networks) and self._hopes[part] > self._floor and width <= _WIDTH_BEFORE_SPLITTING
        ):
            self._sweep(Goal(*part, guides, self._visiting, self._budget, self._unlike), width)
            yield
            width *= _GROWTH

    def _goal(self, part: Part) -> Goal | None:
        """None where the part has no route."""
        guides = []
        for network in self._networks:
            if not (guide := self._workings.known_guide(network, part)):
                self._deadline.check()
                if not (layers := network.layers(*part)):
                    self._hopes[part] = NONE
                    return None
                self._workings.make_room(0)
                self._workings.keep(guide := Guide(network, layers, Lagrangian(layers)), part)
            guides.append(guide)
        self._hopes[part] = min(self._hopes[part], guides[0].bound.total)
        return Goal(*part, guides, self._visiting, self._budget, self._unlike)

    def _search(self, part: Part, share: float) -> Iterator[None]:
        """Where a proof is out of reach, it takes only its share of the time that is left."""
        if not (goal := self._goal(part)):
            return
        if self._timetable.trip.query.order == "any" and part.count_of_visits > 1:
            rough = [guide for guide in goal.guides if isinstance(guide.bound, Lagrangian)]
            work, cells = (
                sum(HeldKarp.work(one.layers) for one in rough),
                sum(HeldKarp.cells(one.layers) for one in goal.guides),
            )
            self.within_reach = HeldKarp.within_reach(work, self._deadline) and cells <= MOST_CELLS
            if not self.within_reach or (work > _INSTANT_WORK and not self.best):
                # Some plan first, in case time runs out on the tables.
                if not self.within_reach:
                    self.best = in_likely_orders(goal, self._floor, self._roll, self._deadline) or self.best
                    yield
                goal = self._tightened(goal, rounds=10)
                self._sweep(goal, _FIRST_WIDTH * _GROWTH)
                yield
            if self._hopes[part] <= self._floor:
                return
            if not self.within_reach:
                with self._deadline.within(0.2 * share * self._deadline.left()):
                    goal = self._tightened(goal, rounds=400)
            elif rough:
                self._workings.make_room(cells)
                exact = [
                    guide
                    if isinstance(guide.bound, HeldKarp)
                    else replace(guide, bound=HeldKarp(guide.layers, self._deadline))
                    for guide in goal.guides
                ]
                goal = replace(goal, guides=exact)
            for guide in goal.guides:
                self._workings.keep(guide, part)
        yield from self._widen(goal, spare_seconds=(1 - share) * self._deadline.left())

    def _widen(self, goal: Goal, spare_seconds: float) -> Iterator[None]:
        part = Part(goal.first_min, goal.first_max, goal.count)
        # The bounds cannot tie the last day to the first, so a trip's length may call for one search per first day.
        may_split = self.within_reach and self._timetable.trip.query.days and goal.first_min < goal.first_max
        widest = min(_MOST_WIDTH, _MOST_LABELS // (goal.count + 1))
        width = _FIRST_WIDTH
        while True:
            before = self._deadline.left()
            self._sweep(goal, width)
            yield
            if self._hopes[part] <= self._floor or width >= widest:
                return
            if may_split and width * _GROWTH > _WIDTH_BEFORE_SPLITTING:
                self._split(goal)
                return
            growth = float(_GROWTH)
            if not self.within_reach and self.best:
                took = max(before - self._deadline.left(), 1e-6)
                if width == _FIRST_WIDTH * _GROWTH**2:
                    yield from self._improve(
                        goal, _SHARE_FOR_A_FIRST_LOOK_NEARBY * (self._deadline.left() - spare_seconds)
                    )
                # An unfinished sweep finds nothing, so the last one is sized to the time that is left.
                growth = min(growth, _SHARE_FOR_A_SWEEP * (self._deadline.left() - spare_seconds) / took)
                if growth < 2:
                    yield from self._improve(goal, self._deadline.left() - spare_seconds)
                    return
            width = min(widest, int(width * growth))

    def _improve(self, goal: Goal, seconds: float) -> Iterator[None]:
        """It proves nothing, so the hopes stay as they are."""
        until, in_vain = self._deadline.left() - seconds, 0
        while (
            self.best
            and len(self.best.stops) == goal.count
            and in_vain < _MOST_IN_VAIN
            and self._deadline.left() > until
        ):
            better = better_nearby(goal, self.best, self._floor, self._roll, self._deadline)
            self.best, in_vain = better or self.best, 0 if better else in_vain + 1
            yield

    def _sweep(self, goal: Goal, width: int) -> None:
        part = Part(goal.first_min, goal.first_max, goal.count)
        self._hopes[part] = min(self._hopes[part], goal.guides[0].bound.total)
        sweep = Sweep(goal, width, self._floor, self._deadline)
        self.best = sweep.run() or self.best
        self._hopes[part] = min(self._hopes[part], sweep.left_behind)

    def _split(self, goal: Goal) -> None:
        hope = self._hopes.pop(Part(goal.first_min, goal.first_max, goal.count))
        timetable, guide = self._timetable, goal.guides[0]
        opening, day = timetable.opening, timetable.legs.begin_day[timetable.opening]
        everything = np.full(len(opening), (1 << timetable.visits) - 1)
        best_from = guide.network.leg_gain[opening] + guide.after(0, opening, everything)
        for first_day in np.unique(day).tolist():
            self._hopes[Part(first_day, first_day, goal.count)] = min(hope, float(best_from[day == first_day].max()))

    def _tightened(self, goal: Goal, rounds: int) -> Goal:
        guides = []
        for index, guide in enumerate(goal.guides):
            reached = self.best.quality if self.best and index == 0 else NONE
            bound = (
                guide.bound.tightened(rounds, self._deadline, reached)
                if isinstance(guide.bound, Lagrangian)
                else guide.bound
            )
            guides.append(replace(guide, bound=bound))
        return replace(goal, guides=guides)

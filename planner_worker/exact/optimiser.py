"""Sweeps, ever wider and under ever tighter bounds, until the best trip is proved."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from planner_worker.answer import Selection
from planner_worker.deadline import Deadline
from planner_worker.exact.guide import Budget, Guide
from planner_worker.exact.network import Network
from planner_worker.exact.sweep import Goal, Sweep
from planner_worker.exact.visiting import Visiting
from planner_worker.route.bounds import HeldKarp, Lagrangian
from planner_worker.route.layers import NONE
from schemas.clock import day_of

_FIRST_WIDTH = 8
_GROWTH = 6
_WIDTH_BEFORE_SPLITTING = 300
_MOST_LABELS = 20_000_000
_MOST_WIDTH = 1_000_000
# Additions in a Held-Karp table.
_INSTANT_WORK = 5e6
_TIE = 1e-10


class Optimiser:
    """`best` and `bound` hold at all times, so the caller may stop between any two rounds."""

    def __init__(
        self, network: Network, deadline: Deadline, budget: Budget | None = None, best: Selection | None = None
    ) -> None:
        self.best = best
        self.within_reach = True
        """Whether the bound can be made exact for routes, which makes a proof likely."""
        self._networks = [network, budget.by_price, budget.surcharged] if budget else [network]
        self._deadline, self._budget = deadline, budget
        self._timetable = network.timetable
        self._visiting = Visiting(network, deadline, priced=budget is not None)
        # Gains and losses can cancel, so rounding errors go by the size of the terms, not of their sum.
        self._scale = float(np.median(np.abs(network.leg_gain))) if len(network.leg_gain) else 0.0
        depart = self._timetable.trip.query.depart
        self._hopes = {(day_of(depart.min), day_of(depart.max)): np.inf}
        """For each range of first days, what its trips that are still unseen may gain."""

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
        seen: set[tuple[int, int]] = set()
        while waiting := [days for days, hope in self._hopes.items() if hope > self._floor and days not in seen]:
            days = max(waiting, key=self._hopes.__getitem__)
            seen.add(days)
            yield from self._search(days)

    def _search(self, days: tuple[int, int]) -> Iterator[None]:
        guides = []
        for network in self._networks:
            if not (layers := network.layers(*days)):
                self._hopes[days] = NONE
                return
            guides.append(Guide(network, layers, Lagrangian(layers)))
        goal = Goal(*days, guides, self._visiting, self._budget)
        self._hopes[days] = min(self._hopes[days], guides[0].bound.total)

        if self._timetable.trip.query.order == "any" and self._timetable.visits > 1:
            work = sum(HeldKarp.work(guide.layers) for guide in guides)
            self.within_reach = HeldKarp.within_reach(work, self._deadline)
            if not self.within_reach or (work > _INSTANT_WORK and not self.best):
                # Some plan first, in case time runs out on the tables.
                goal = self._tightened(goal, rounds=10)
                self._sweep(goal, _FIRST_WIDTH * _GROWTH)
                yield
            if self._hopes[days] <= self._floor:
                return
            if self.within_reach:
                guides = [replace(guide, bound=HeldKarp(guide.layers, self._deadline)) for guide in guides]
                goal = replace(goal, guides=guides)
            else:
                goal = self._tightened(goal, rounds=300)
        yield from self._widen(goal)

    def _widen(self, goal: Goal) -> Iterator[None]:
        days = goal.first_min, goal.first_max
        # The bounds cannot tie the last day to the first, so a trip's length may call for one search per first day.
        may_split = self.within_reach and self._timetable.trip.query.days and goal.first_min < goal.first_max
        widest = min(_MOST_WIDTH, _MOST_LABELS // (self._timetable.visits + 1))
        width = _FIRST_WIDTH
        while True:
            before = self._deadline.left()
            self._sweep(goal, width)
            yield
            if self._hopes[days] <= self._floor or width >= widest:
                return
            if may_split and width * _GROWTH > _WIDTH_BEFORE_SPLITTING:
                self._split(goal)
                return
            growth = float(_GROWTH)
            if not self.within_reach:
                # An unfinished sweep finds nothing, so the last one is sized to the time that is left.
                left = self._deadline.left()
                growth = min(growth, max(1.2, 0.7 * left / max(before - left, 1e-6)))
            width = min(widest, int(width * growth))

    def _sweep(self, goal: Goal, width: int) -> None:
        days = goal.first_min, goal.first_max
        self._hopes[days] = min(self._hopes[days], goal.guides[0].bound.total)
        sweep = Sweep(goal, width, self._floor, self._deadline)
        self.best = sweep.run() or self.best
        self._hopes[days] = min(self._hopes[days], sweep.left_behind)

    def _split(self, goal: Goal) -> None:
        hope = self._hopes.pop((goal.first_min, goal.first_max))
        timetable, guide = self._timetable, goal.guides[0]
        opening, day = timetable.opening, timetable.legs.begin_day[timetable.opening]
        everything = np.full(len(opening), (1 << timetable.visits) - 1)
        best_from = guide.network.leg_gain[opening] + guide.after(0, opening, everything)
        for first_day in np.unique(day).tolist():
            self._hopes[first_day, first_day] = min(hope, float(best_from[day == first_day].max()))

    def _tightened(self, goal: Goal, rounds: int) -> Goal:
        guides = []
        for index, guide in enumerate(goal.guides):
            assert isinstance(guide.bound, Lagrangian)
            reached = self.best.quality if self.best and index == 0 else NONE
            guides.append(replace(guide, bound=guide.bound.tightened(rounds, self._deadline, reached)))
        return replace(goal, guides=guides)

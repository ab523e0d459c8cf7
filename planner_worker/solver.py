"""One bundle and its planner: direct legs are preferred for as long as that leaves a trip, and plans are checked."""

from dataclasses import replace
from typing import Any, NamedTuple, cast

from planner_worker.answer import Answer, Planner, Restrictions, Task
from planner_worker.caveat import caveat_of
from planner_worker.checker.plan import check_plan
from planner_worker.context import Context
from planner_worker.exact.planner import ExactPlanner
from planner_worker.itinerary import plan_of, rounded_quality
from planner_worker.pace import paced
from planner_worker.placed import EachPlacement
from planner_worker.rules.booked import with_booked
from planner_worker.rules.prices import budget_of
from schemas.bundle import Bundle
from schemas.result import Plan

DIRECT_DROPPED = "No trip works with direct connections wherever there are some, so legs with breaks were allowed too."


class Solved(NamedTuple):
    task: Task
    """As it was planned in the end."""
    answer: Answer

    @property
    def direct_only(self) -> bool:
        return self.task.restrictions.direct_only


def allowing_breaks(task: Task) -> Task:
    return replace(task, restrictions=task.restrictions._replace(direct_only=False))


class Solver:
    def __init__(self, bundle: Bundle, context: Context, algorithm: str = "exact") -> None:
        self.offered, self.bundle = bundle, with_booked(bundle)
        self.context, query, make = context, bundle.trip.query, cast(Any, ExactPlanner)
        if algorithm != "exact":
            from planner_worker.paper.trips import PaperPlanner  # Z3 is slow to load, and large.

            make = PaperPlanner
        self.planner: Planner = EachPlacement(self.bundle, context, make)
        direct_only = query.prefer_direct and bool(bundle.tickets.breaks.any())
        self.task = Task(bundle.weights, budget_of(query), Restrictions(direct_only))
        """The query's own."""
        self._keeping = None
        if query.refresh:
            from planner_worker.keeping import Keeping  # Most queries do without it.

            self._keeping = Keeping(self.bundle)

    def solve(self, task: Task, share: float = 1) -> Solved:
        """Drops rule 6 if it leaves no trip. It takes more than its share of the time only while it has no trip."""
        deadline = self.context.deadline
        spare = (1 - share) * deadline.left()
        while True:
            with deadline.within(deadline.left() - spare):
                solved = self._plan(task)
            if not solved.answer.selection and not solved.answer.proved and spare:
                solved = self._plan(task)
            if solved.answer.selection or not solved.answer.proved or not task.restrictions.direct_only:
                return solved
            task = allowing_breaks(task)

    def _plan(self, task: Task) -> Solved:
        return (
            Solved(*self._keeping.plan(self.planner, task)) if self._keeping else Solved(task, self.planner.plan(task))
        )

    def paced(self, solved: Solved) -> Solved:
        """With its sights spread over the days."""
        assert solved.answer.selection
        return solved._replace(answer=replace(solved.answer, selection=paced(self.bundle, solved.answer.selection)))

    def plan_of(self, solved: Solved, *, to_show: bool = True) -> Plan:
        """Raises BrokenRuleError. Only a plan that is to be shown has its sights spread over the days."""
        with self.context.phase("checking"):
            task, answer = self.paced(solved) if to_show else solved
            assert answer.selection
            plan = plan_of(self.bundle, answer.selection, proved=answer.proved)
            gained = self._keeping.gained(answer.selection, task.weights) if self._keeping else 0
            quality = check_plan(self.bundle, plan, task.weights, direct_only=solved.direct_only, gained=gained)
        # Taking a large gain off again would leave its rounding error.
        plan = plan.model_copy(update={"quality": rounded_quality(quality)}) if gained else plan
        return plan.model_copy(update={"caveat": caveat_of(self.bundle, plan)})

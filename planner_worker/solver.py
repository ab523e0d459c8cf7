"""One bundle and its planner: direct legs are preferred for as long as that leaves a trip, and plans are checked."""

from dataclasses import replace
from typing import Any, NamedTuple, cast

from planner_worker.answer import Answer, Planner, Restrictions, Task
from planner_worker.caveat import caveat_of
from planner_worker.checker.plan import check_plan
from planner_worker.context import Context
from planner_worker.exact.planner import ExactPlanner
from planner_worker.itinerary import plan_of
from planner_worker.pace import paced
from planner_worker.placed import EachPlacement
from planner_worker.rules.booked import with_booked
from planner_worker.rules.prices import budget_of
from schemas.bundle import Bundle
from schemas.result import Plan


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

    def solve(self, task: Task, share: float = 1) -> Solved:
        """Drops rule 6 if it leaves no trip. It takes more than its share of the time only while it has no trip."""
        deadline = self.context.deadline
        spare = (1 - share) * deadline.left()
        while True:
            with deadline.within(deadline.left() - spare):
                answer = self.planner.plan(task)
            if not answer.selection and not answer.proved and spare:
                answer = self.planner.plan(task)
            if answer.selection or not answer.proved or not task.restrictions.direct_only:
                return Solved(task, answer)
            task = allowing_breaks(task)

    def plan_of(self, solved: Solved, *, to_show: bool = True) -> Plan:
        """Raises BrokenRuleError. Only a plan that is to be shown has its sights spread over the days."""
        task, answer = solved
        assert answer.selection
        with self.context.phase("checking"):
            selection = paced(self.bundle, answer.selection) if to_show else answer.selection
            plan = plan_of(self.bundle, selection, proved=answer.proved)
            check_plan(self.bundle, plan, task.weights, direct_only=solved.direct_only)
        return plan.model_copy(update={"caveat": caveat_of(self.bundle, plan)})

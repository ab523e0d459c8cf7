"""A bundle's best trip, with direct legs preferred for as long as that leaves one (rule 6)."""

from dataclasses import dataclass

from planner_worker.answer import Answer, Planner, Task
from planner_worker.checker import check_plan
from planner_worker.deadline import Deadline
from planner_worker.exact.planner import ExactPlanner
from planner_worker.itinerary import plan_of
from schemas.bundle import Bundle
from schemas.query import Weights
from schemas.result import Plan


@dataclass(frozen=True)
class Outcome:
    bundle: Bundle
    planner: Planner
    """For further tasks under the same rules."""
    answer: Answer
    direct_only: bool
    dropped_rule_6: bool

    def checked(self, answer: Answer, weights: Weights | None = None) -> Plan:
        """Raises BrokenRuleError."""
        assert answer.selection
        plan = plan_of(self.bundle, answer.selection, proved=answer.proved)
        check_plan(
            self.bundle.model_copy(update={"weights": weights or self.bundle.weights}),
            plan,
            direct_only=self.direct_only,
        )
        return plan


def plan_under_the_rules(bundle: Bundle, deadline: Deadline, algorithm: str = "exact", share: float = 1) -> Outcome:
    """It takes more than its share of the time only while it has no plan."""
    preferred = bundle.trip.query.prefer_direct and bool(bundle.tickets.breaks.any())
    until = (1 - share) * deadline.left()
    for direct_only in (True, False) if preferred else (False,):
        planner, task = _planner(algorithm, bundle, deadline, direct_only), Task(bundle.weights)
        with deadline.within(deadline.left() - until):
            answer = planner.plan(task)
        if not answer.selection and not answer.proved and until:
            answer = planner.plan(task)
        if answer.selection or not answer.proved:
            break
    return Outcome(bundle, planner, answer, direct_only, preferred and not direct_only)


def _planner(algorithm: str, bundle: Bundle, deadline: Deadline, direct_only: bool) -> Planner:
    if algorithm == "exact":
        return ExactPlanner(bundle, deadline, direct_only=direct_only)
    from planner_worker.paper.trips import PaperPlanner  # Z3 is slow to load, and large.

    return PaperPlanner(bundle, deadline, direct_only=direct_only)

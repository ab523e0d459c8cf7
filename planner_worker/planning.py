"""Bundle in, result out."""

from typing import Any

from planner_worker.answer import BY_PRICE, Answer, Task
from planner_worker.comparisons import alternatives, compared_goals, price_calendar, typed_order
from planner_worker.deadline import Deadline
from planner_worker.exact.planner import ExactPlanner
from planner_worker.itinerary import tidy
from planner_worker.repairs.diagnosis import why_no_plan
from planner_worker.repairs.repairing import repairs
from planner_worker.under_the_rules import Outcome, plan_under_the_rules
from schemas.bundle import Bundle
from schemas.result import NoPlan, Planned, Result
from schemas.text import counted

DIRECT_DROPPED = "No trip works with direct connections wherever there are some, so legs with breaks were allowed too."
_SHARE_FOR_EXTRAS = 0.08
_SECONDS_FOR_EXTRAS = 2


def plan_bundle(bundle: Bundle, deadline: Deadline | None = None) -> Result:
    """Raises BrokenRuleError rather than return a plan that the checker refuses."""
    options = bundle.trip.query.planner
    deadline = deadline or Deadline(options.timeout)
    # A hard trip takes all the time that it gets, so some is kept for what else is asked.
    searches = 1 + (options.plans > 1) * 0.7 + options.compare * 0.7
    outcome = plan_under_the_rules(bundle, deadline, options.algorithm, share=(1 - _SHARE_FOR_EXTRAS) / searches)
    common: dict[str, Any] = {"id": bundle.id, "demo": bundle.demo, "warnings": list(bundle.warnings)}
    common |= {"coverage": bundle.coverage, "credits": bundle.credits}
    if outcome.answer.selection:
        return _planned(outcome, deadline, common)
    if outcome.answer.proved:
        return _no_plan(bundle, outcome.answer, deadline, common)
    return out_of_time(deadline.seconds, options.algorithm, **common)


def out_of_time(seconds: float, algorithm: str = "exact", **common: Any) -> NoPlan:
    limit = counted(seconds, "second")
    message = (
        f"No plan was found within the limit of {limit}, but one may exist. Raise planner.timeout, fix the order, "
        "or narrow the dates."
    )
    if algorithm != "exact":
        message = f"{algorithm} found no plan in at most {limit}, but one may exist. Use the exact planner to be sure."
    return NoPlan(**common, reason="timeout", message=message)


def _planned(outcome: Outcome, deadline: Deadline, common: dict[str, Any]) -> Planned:
    bundle, options = outcome.bundle, outcome.bundle.trip.query.planner
    spent = deadline.seconds - deadline.left()
    common["warnings"] += [DIRECT_DROPPED] * outcome.dropped_rule_6
    for_extras = _SHARE_FOR_EXTRAS * deadline.seconds
    with deadline.within((deadline.left() - for_extras) / (1 + options.compare)):
        plans, warnings = alternatives(outcome, deadline)
    with deadline.within(deadline.left() - for_extras):
        comparison, more_warnings = compared_goals(outcome, deadline, plans[0]) if options.compare else ({}, [])
    common["warnings"] += warnings + more_warnings
    if options.algorithm == "exact":
        with deadline.within(max(_SECONDS_FOR_EXTRAS, for_extras, spent)):
            common["typed_order"] = typed_order(outcome, deadline, plans[0]) if options.saving else None
            common["calendar"] = price_calendar(outcome, deadline, plans[0]) if options.calendar else []
    bound = None if outcome.answer.bound is None else max(tidy(outcome.answer.bound), plans[0].quality)
    return Planned(
        **common,
        status=plans[0].status,
        bound=bound,
        algorithm=options.algorithm,
        offers=bundle.offer_count,
        plans=plans,
        comparison=comparison,
    )


def _no_plan(bundle: Bundle, answer: Answer, deadline: Deadline, common: dict[str, Any]) -> NoPlan:
    with deadline.within(deadline.left() / 3):
        if bundle.trip.query.planner.algorithm != "exact" and bundle.trip.query.budget is not None:
            # Only the exact planner can tell whether the budget alone is in the way.
            answer = ExactPlanner(bundle, deadline, direct_only=False).plan(Task(BY_PRICE))
        cause = why_no_plan(bundle, answer, deadline)
    repaired = repairs(bundle, deadline)
    common |= {"suggestions": repaired.suggestions, "untried": repaired.untried}
    continued = cause[0].lower() + cause[1:]
    failed = sorted({outcome.provider for outcome in bundle.providers if outcome.error})
    partial = sorted({one.provider for one in bundle.coverage if one.searched < one.searches})
    if failed or partial:
        why = (
            f"{', '.join(failed)} did not answer. Try again later"
            if failed
            else f"{', '.join(partial)} could not make every search; the warnings say why"
        )
        return NoPlan(
            **common,
            reason="providers_failed",
            message=f"A trip may exist, but {why}. With the offers at hand: {continued}",
        )
    if bundle.left_out:
        cause = (
            f"{counted(bundle.left_out, 'offer')} had to be left out, and may allow a trip; "
            f"the warnings say how to keep them. Among the others, {continued}"
        )
    return NoPlan(
        **common,
        reason="infeasible",
        message=cause,
        conflict=repaired.conflict,
        conflict_is_minimal=repaired.is_minimal,
    )

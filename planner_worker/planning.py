"""Bundle in, result out."""

from typing import Any, Protocol

from planner_worker.answer import Answer
from planner_worker.checker import check_plan
from planner_worker.deadline import Deadline
from planner_worker.diagnosis import why_no_plan
from planner_worker.exact.planner import plan_exactly
from planner_worker.itinerary import plan_of, tidy
from schemas.bundle import Bundle
from schemas.result import NoPlan, Planned, Result
from schemas.text import counted

DIRECT_DROPPED = "No trip works with direct connections wherever there are some, so legs with breaks were allowed too."


class Planner(Protocol):
    def __call__(self, bundle: Bundle, deadline: Deadline, *, direct_only: bool) -> Answer: ...


def planner_named(algorithm: str) -> Planner:
    if algorithm == "exact":
        return plan_exactly
    from planner_worker.paper.trips import plan_as_in_the_paper  # Z3 is slow to load, and large.

    return plan_as_in_the_paper


def plan_bundle(bundle: Bundle, deadline: Deadline | None = None) -> Result:
    """Raises BrokenRuleError rather than return a plan that the checker refuses."""
    query = bundle.trip.query
    deadline = deadline or Deadline(query.planner.timeout)
    planner = planner_named(query.planner.algorithm)
    direct_only = query.prefer_direct and bool(bundle.tickets.breaks.any())
    answer = planner(bundle, deadline, direct_only=direct_only)
    warnings = bundle.warnings
    if direct_only and answer.proved and not answer.selection:
        direct_only = False
        answer = planner(bundle, deadline, direct_only=False)
        warnings = [*warnings, DIRECT_DROPPED] if answer.selection else warnings

    common: dict[str, Any] = {"id": bundle.id, "demo": bundle.demo, "warnings": warnings}
    if not answer.selection:
        return _no_plan(bundle, answer, deadline, common)
    plan = plan_of(bundle, answer.selection)
    check_plan(bundle, plan, direct_only=direct_only)
    return Planned(
        **common,
        status="optimal" if answer.proved else "feasible",
        bound=None if answer.bound is None else tidy(answer.bound),
        algorithm=query.planner.algorithm,
        offers=bundle.offer_count,
        plans=[plan],
    )


def out_of_time(seconds: float, algorithm: str = "exact", **common: Any) -> NoPlan:
    message = (
        f"No plan was found within the limit of {counted(seconds, 'second')}, but one may exist. "
        "Raise planner.timeout, fix the order, or narrow the dates."
    )
    if algorithm != "exact":
        message = (
            f"{algorithm} found no plan in at most {counted(seconds, 'second')}, but one may exist. "
            "Use the exact planner to be sure."
        )
    return NoPlan(**common, reason="timeout", message=message)


def _no_plan(bundle: Bundle, answer: Answer, deadline: Deadline, common: dict[str, Any]) -> NoPlan:
    if not answer.proved:
        return out_of_time(deadline.seconds, bundle.trip.query.planner.algorithm, **common)
    cause = why_no_plan(bundle, answer, deadline)
    if failed := sorted({outcome.provider for outcome in bundle.providers if outcome.error}):
        message = (
            f"A trip may exist, but {', '.join(failed)} did not answer. Try again later. With the offers at hand: "
        )
        return NoPlan(**common, reason="providers_failed", message=message + cause[0].lower() + cause[1:])
    if bundle.left_out:
        kept = (
            f"{counted(bundle.left_out, 'offer')} had to be left out, and may allow a trip; "
            "the warnings say how to keep them."
        )
        cause = f"{kept} Among the others, {cause[0].lower()}{cause[1:]}"
    return NoPlan(**common, reason="infeasible", message=cause)

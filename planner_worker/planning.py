"""Bundle in, result out."""

from typing import Any, NamedTuple

from planner_worker.answer import check_bound
from planner_worker.caveat import hardships
from planner_worker.comparisons import alternatives, compared_goals, price_calendar, saving_with_breaks, typed_order
from planner_worker.context import Context
from planner_worker.deadline import Deadline
from planner_worker.itinerary import rounded_quality
from planner_worker.parameters import Parameters
from planner_worker.solver import DIRECT_DROPPED, Solved, Solver
from schemas.bundle import Bundle
from schemas.result import NoPlan, Planned, Result
from schemas.statistics import Statistics
from schemas.text import counted


class Planning(NamedTuple):
    result: Result
    statistics: Statistics


def plan_bundle(bundle: Bundle, deadline: Deadline | None = None, parameters: Parameters | None = None) -> Planning:
    """Raises BrokenRuleError or WrongBoundError rather than return what may be wrong."""
    options = bundle.trip.query.planner
    context = Context(deadline or Deadline(options.timeout), parameters or Parameters())
    common: dict[str, Any] = {"id": bundle.id, "demo": bundle.demo, "warnings": list(bundle.warnings)}
    common |= {"coverage": bundle.coverage, "credits": bundle.credits, "complete": bundle.complete}
    # A hard trip takes all the time that it gets, so some is kept for what else is asked.
    searches = 1 + ((options.plans > 1) + options.compare) * context.parameters.further_plans_share
    with context.phase("other"):
        if bundle.trip.query.refresh:
            return Planning(_refreshed(Solver(bundle, context), common), context.statistics)
        solver = Solver(bundle, context, options.algorithm)
        first = solver.solve(solver.task, share=(1 - context.parameters.comparisons_share) / searches)
        if first.answer.selection:
            result: Result = _planned(solver, first, common)
        elif first.answer.proved:
            result = _no_plan(solver, common)
        else:
            result = out_of_time(context.deadline.seconds, options.algorithm, **common)
    return Planning(result, context.statistics)


def out_of_time(seconds: float, algorithm: str = "exact", **common: Any) -> NoPlan:
    limit = counted(seconds, "second")
    message = (
        f"No plan was found within the limit of {limit}, but one may exist. Raise planner.timeout, fix the order, "
        "or narrow the dates."
    )
    if algorithm != "exact":
        message = f"{algorithm} found no plan in at most {limit}, but one may exist. Use the exact planner to be sure."
    return NoPlan(**common, reason="timeout", message=message)


def _refreshed(solver: Solver, common: dict[str, Any]) -> Result:
    from planner_worker.refreshing import Refreshing  # Most queries do without it.

    first, refreshing = solver.solve(solver.task, share=0.5), Refreshing(solver, common)
    if result := refreshing.result(first):
        return result
    common = refreshing.without_a_trip()
    return _no_plan(solver, common) if first.answer.proved else out_of_time(solver.context.deadline.seconds, **common)


def _planned(solver: Solver, first: Solved, common: dict[str, Any]) -> Planned:
    options, deadline, parameters = solver.bundle.trip.query.planner, solver.context.deadline, solver.context.parameters
    spent, reserved = deadline.seconds - deadline.left(), parameters.comparisons_share * deadline.seconds
    common["warnings"] += [DIRECT_DROPPED] * (first.task != solver.task)
    with deadline.within((deadline.left() - reserved) / (1 + options.compare)):
        plans, warnings = alternatives(solver, first)
    best = plans[0]
    with deadline.within(deadline.left() - reserved):
        comparison, more_warnings = compared_goals(solver, first, best) if options.compare else ({}, [])
    for_comparisons = max(parameters.comparisons_seconds, reserved, spent)
    with deadline.within(for_comparisons):
        common["warnings"] += warnings + more_warnings + saving_with_breaks(solver, first, best)
    if solver.bundle.trip.query.optimize == "cheapest":
        common["warnings"] += hardships(solver.bundle, best)
    if options.algorithm == "exact":
        with deadline.within(for_comparisons):
            common["typed_order"] = typed_order(solver, first, best) if options.saving else None
            common["calendar"] = price_calendar(solver, first, best) if options.calendar else []
    if (bound := first.answer.bound) is not None:
        check_bound(bound, best.quality, scale=0)
    return Planned(
        **common,
        status=best.status,
        bound=bound and rounded_quality(bound),
        algorithm=options.algorithm,
        offers=solver.offered.offer_count,
        plans=plans,
        comparison=comparison,
    )


def _no_plan(solver: Solver, common: dict[str, Any]) -> NoPlan:
    from planner_worker.repairs.repairing import repairs  # Most trips do without it.

    bundle, repaired = solver.bundle, repairs(solver)
    common |= {"suggestions": repaired.suggestions, "untried": repaired.untried}
    cause, continued = repaired.cause, repaired.cause[0].lower() + repaired.cause[1:]
    failed = sorted({outcome.provider for outcome in bundle.providers if outcome.error})
    partial = sorted({one.provider for one in bundle.coverage if one.searched < one.searches})
    if failed or partial:
        why = (
            f"{', '.join(failed)} did not answer. Try again later"
            if failed
            else f"{', '.join(partial)} could not make every search; the warnings say why"
        )
        message = f"A trip may exist, but {why}. With the offers at hand: {continued}"
        return NoPlan(**common, reason="providers_failed", message=message)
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

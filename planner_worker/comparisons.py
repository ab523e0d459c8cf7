"""What a plan is shown beside: alternatives, other goals, legs with breaks, the order as typed and other first days."""

from dataclasses import replace
from typing import Any

from planner_worker.answer import BY_PRICE, Answer, tolerance
from planner_worker.rules.calendar import Calendar
from planner_worker.solver import Solved, Solver, allowing_breaks
from schemas.clock import date_of, day_of
from schemas.money import money_text
from schemas.query import Weights
from schemas.result import CalendarDay, Plan, TypedOrder
from schemas.text import counted, listed

WITH_BREAKS = "Legs with changes were left out where a direct one runs that day. prefer_direct: false would"


def alternatives(solver: Solver, first: Solved) -> tuple[list[Plan], list[str]]:
    """With the first plan, best first. Each is the best that differs in order or dates from all before it."""
    wanted, deadline, found, warnings = solver.bundle.trip.query.planner.plans, solver.context.deadline, [first], []
    while len(found) < wanted:
        task = replace(first.task, unlike=tuple(one.answer.selection for one in found if one.answer.selection))
        with deadline.within(deadline.left() / min(wanted - len(found), 2 if first.answer.proved else wanted)):
            answer = solver.planner.plan(task)
        if not answer.selection:
            why = "differs in order or dates" if answer.proved else "was found in time, but more may exist"
            there_are = f"There {'is' if len(found) == 1 else 'are'} {counted(len(found), 'plan')}"
            warnings.append(f"{there_are}, not {wanted}. No other {why}.")
            break
        found.append(Solved(task, answer))
    # After a search that ran out of time, a later one can do better.
    return sorted(map(solver.plan_of, found), key=lambda plan: -plan.quality), warnings


def compared_goals(solver: Solver, first: Solved, best: Plan) -> tuple[dict[str, Plan], list[str]]:
    presets, deadline, plans = solver.bundle.presets, solver.context.deadline, {}
    for done, (name, weights) in enumerate(presets.items()):
        if weights == first.task.weights:
            plans[name] = best
            continue
        with deadline.within(deadline.left() / (len(presets) - done)):
            if (solved := solver.solve(replace(first.task, weights=weights))).answer.selection:
                plans[name] = solver.plan_of(solved)
    missing = [name for name in presets if name not in plans]
    return plans, [f"No plan for {listed(missing, 'or')} was found in time."] * bool(missing)


def saving_with_breaks(solver: Solver, first: Solved, best: Plan) -> list[str]:
    """The warning of rule 6. Without a proof, a better trip would not show that the rule is the cause."""
    if not first.direct_only or not first.answer.proved or not first.answer.selection:
        return []
    quality = first.answer.selection.quality
    solved = solver.solve(replace(allowing_breaks(first.task), cutoff=quality))
    if not (other := solved.answer.selection) or other.quality <= quality + tolerance(quality):
        return []
    plan = solver.plan_of(solved, to_show=False)
    return [gain_with_breaks(plan, best, or_more=plan.status == "feasible" and first.task.weights == BY_PRICE)]


def gain_with_breaks(plan: Plan, best: Plan, *, or_more: bool) -> str:
    amount = money_text(abs(best.price - plan.price), plan.currency)
    if plan.price < best.price:
        gain = f"save {amount}" + " or more" * or_more
    else:
        gain = f"give a better trip for {f'{amount} more' if plan.price > best.price else 'the same price'}"
    return f"{WITH_BREAKS} {gain}."


def typed_order(solver: Solver, first: Solved, best: Plan) -> TypedOrder | None:
    """None where the order is no choice."""
    query = solver.bundle.trip.query
    if query.order == "fixed" or query.visit_counts[-1] < 2:
        return None
    if best.status == "optimal" and best.visits == sorted(best.visits):
        return TypedOrder(**_in_brief(best), saving=best.price - best.price)
    task = replace(first.task, restrictions=first.task.restrictions._replace(as_typed=True))
    brief = _solved_in_brief(solver, solver.solve(task), first)
    return TypedOrder(**brief, saving=brief["price"] - best.price if "price" in brief else None)


def price_calendar(solver: Solver, first: Solved, best: Plan) -> list[CalendarDay]:
    """Empty where the first day is no choice. If time is short, the days nearest the best plan's are planned."""
    trip, chosen = solver.bundle.trip, day_of(best.first_day)
    nearest = sorted(Calendar(trip).first_days, key=lambda day: abs(day - chosen))
    if len(nearest) == 1:
        return []

    def on(day: int, weights: Weights) -> Solved:
        task = replace(first.task, weights=weights, first_day=day)
        return solver.solve(task) if solver.context.deadline.left() > 0 else Solved(task, Answer(None, proved=False))

    days = {day: _solved_in_brief(solver, on(day, first.task.weights), first) for day in nearest[1:]}
    days[chosen] = _in_brief(best)
    for day in (day for day in nearest if trip.query.planner.compare and "price" in days[day]):
        if (cheapest := on(day, BY_PRICE)).answer.selection:
            days[day]["lowest_price"] = min(solver.plan_of(cheapest, to_show=False).price, days[day]["price"])
    return [CalendarDay(day=date_of(day), **days[day]) for day in sorted(days)]


def _solved_in_brief(solver: Solver, solved: Solved, first: Solved) -> dict[str, Any]:
    if not solved.answer.selection:
        return {"outcome": "infeasible" if solved.answer.proved else "timeout"}
    return _in_brief(solver.plan_of(solved, to_show=False)) | {
        "needs_breaks": solved.direct_only != first.direct_only or None
    }


def _in_brief(plan: Plan) -> dict[str, Any]:
    return {"outcome": plan.status, "price": plan.price, "quality": plan.quality}

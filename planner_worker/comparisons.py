"""What a plan is shown beside: alternatives, other goals, the order as typed, and other first days."""

from dataclasses import replace
from typing import Any

from planner_worker.answer import BY_PRICE, Answer, Task
from planner_worker.deadline import Deadline
from planner_worker.exact.planner import ExactPlanner
from planner_worker.under_the_rules import Outcome, plan_under_the_rules
from schemas.clock import date_of, day_of
from schemas.query import Weights
from schemas.result import CalendarDay, Plan, TypedOrder
from schemas.text import counted, listed


def alternatives(outcome: Outcome, deadline: Deadline) -> tuple[list[Plan], list[str]]:
    """With the first plan, best first. Each is the best that differs in order or dates from all before it."""
    wanted, answers, warnings = outcome.bundle.trip.query.planner.plans, [outcome.answer], []
    while len(answers) < wanted:
        task = Task(outcome.bundle.weights, unlike=tuple(answer.selection for answer in answers if answer.selection))
        with deadline.within(deadline.left() / min(wanted - len(answers), 9 if not outcome.answer.proved else 2)):
            answer = outcome.planner.plan(task)
        if not answer.selection:
            why = (
                "No other differs in order or dates."
                if answer.proved
                else "No other was found in time, but more may exist."
            )
            warnings.append(
                f"There {'is' if len(answers) == 1 else 'are'} {counted(len(answers), 'plan')}, not {wanted}. {why}"
            )
            break
        answers.append(answer)
    # After a search that ran out of time, a later one can do better.
    return sorted(map(outcome.checked, answers), key=lambda plan: -plan.quality), warnings


def compared_goals(outcome: Outcome, deadline: Deadline, best: Plan) -> tuple[dict[str, Plan], list[str]]:
    presets, plans = outcome.bundle.presets, {}
    for done, (name, weights) in enumerate(presets.items()):
        if weights == outcome.bundle.weights:
            plans[name] = best
            continue
        with deadline.within(deadline.left() / (len(presets) - done)):
            if (answer := outcome.planner.plan(Task(weights))).selection:
                plans[name] = outcome.checked(answer, weights)
    missing = [name for name in presets if name not in plans]
    return plans, [f"No plan for {listed(missing, 'or')} was found in time."] * bool(missing)


def typed_order(outcome: Outcome, deadline: Deadline, best: Plan) -> TypedOrder | None:
    """None where the order is no choice."""
    query = outcome.bundle.trip.query
    if query.order == "fixed" or query.visit_counts[-1] < 2:
        return None
    if best.status == "optimal" and best.visits == sorted(best.visits):
        return TypedOrder(**_in_brief(best), saving=best.price - best.price)
    typed = plan_under_the_rules(outcome.bundle.asking(order="fixed"), deadline)
    brief = _answer_in_brief(typed, typed.answer, first=outcome)
    return TypedOrder(**brief, saving=brief["price"] - best.price if "price" in brief else None)


def price_calendar(outcome: Outcome, deadline: Deadline, best: Plan) -> list[CalendarDay]:
    """Empty where the first day is no choice. If time is short, the days nearest the best plan's are planned."""
    query, chosen, weights = outcome.bundle.trip.query, day_of(best.first_day), outcome.bundle.weights
    nearest = sorted(range(day_of(query.depart.min), day_of(query.depart.max) + 1), key=lambda day: abs(day - chosen))
    with_breaks = replace(outcome, planner=ExactPlanner(outcome.bundle, deadline, direct_only=False), direct_only=False)

    def on(day: int, weights: Weights) -> tuple[Outcome, Answer]:
        """As if the query asked for this day alone."""
        for rules in (outcome, with_breaks) if outcome.direct_only else (outcome,):
            answer = (
                rules.planner.plan(Task(weights, first_day=day)) if deadline.left() > 0 else Answer(None, proved=False)
            )
            if answer.selection or not answer.proved:
                break
        return rules, answer

    if len(nearest) == 1:
        return []
    days = {chosen: _in_brief(best)} | {day: _answer_in_brief(*on(day, weights), first=outcome) for day in nearest[1:]}
    for day in (day for day in nearest if query.planner.compare and "price" in days[day]):
        rules, answer = on(day, BY_PRICE)
        if answer.selection:
            days[day]["lowest_price"] = min(rules.checked(answer, BY_PRICE).price, days[day]["price"])
    return [CalendarDay(day=date_of(day), **days[day]) for day in sorted(days)]


def _answer_in_brief(outcome: Outcome, answer: Answer, *, first: Outcome) -> dict[str, Any]:
    if not answer.selection:
        return {"outcome": "infeasible" if answer.proved else "timeout"}
    return _in_brief(outcome.checked(answer)) | {
        "needs_breaks": (first.direct_only and not outcome.direct_only) or None
    }


def _in_brief(plan: Plan) -> dict[str, Any]:
    return {"outcome": plan.status, "price": plan.price, "quality": plan.quality}

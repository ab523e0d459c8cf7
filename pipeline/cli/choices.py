"""What the traveller could do instead, for the terminal."""

from pipeline.cli.edits import Given, how_to_apply
from pipeline.cli.terminal import say
from pipeline.presenting import wording
from schemas.money import money_text
from schemas.result import CalendarDay, NoPlan, Plan, Planned, SidePlan, TravelItem

_WITHOUT_A_PRICE = {"infeasible": "no trip", "timeout": "not planned in time"}


def show_repairs(result: NoPlan, given: Given) -> None:
    if result.conflict:
        say(
            ("In conflict: ", "bold"),
            ", ".join(result.conflict),
            " (perhaps not all are needed)" if result.conflict_is_minimal is False else "",
        )
    if result.suggestions or result.untried:
        say()
        say(("What to change", "bold underline"))
    for one in result.suggestions:
        say(f"  {one.message} ", (f"That has a trip for {money_text(one.price, one.currency)}.", "cyan"))
        say((f"    {how_to_apply(one.patch, given)}", "dim"))
    for other in result.untried:
        say(f"  {other.message}")
        say((f"    {how_to_apply(other.patch, given)}", "dim"))


def show_comparisons(result: Planned) -> None:
    currency, typed = result.plans[0].currency, result.typed_order
    if typed and typed.saving is not None and typed.saving != 0:
        amount = money_text(abs(typed.saving), currency)
        change = f"saves {amount} against" if typed.saving > 0 else f"costs {amount} more than"
        say(f"The best order {change} the order as typed ({_side(typed, currency)}).")
    elif typed and typed.outcome == "infeasible":
        say("The order as typed has no trip.")
    sections = {
        "Plans (print one with --show N)": [
            (str(number), _line(plan)) for number, plan in enumerate(result.plans, start=1) if len(result.plans) > 1
        ],
        "By goal": [(name, _line(plan)) for name, plan in result.comparison.items()],
        "The best trip for each first day, by quality and not by price alone": [
            (wording.day(one.day), _side(one, currency)) for one in result.calendar if one.outcome != "timeout"
        ],
    }
    for title, lines in sections.items():
        if lines:
            say()
            say((title, "bold underline"))
        for label, line in lines:
            say(f"  {label:{max(len(label) for label, _ in lines)}}  {line}")
    if unplanned := sum(one.outcome == "timeout" for one in result.calendar):
        say((f"  The other {unplanned} could not be planned in time.", "dim"))


def _side(plan: SidePlan, currency: str) -> str:
    if plan.price is None:
        return _WITHOUT_A_PRICE[plan.outcome]
    notes = ["not proved best"] * (plan.outcome == "feasible") + ["only with changes on the way"] * bool(
        plan.needs_breaks
    )
    if isinstance(plan, CalendarDay) and plan.lowest_price not in (None, plan.price):
        notes.append(f"the cheapest {money_text(plan.lowest_price or 0, currency)}")
    return ", ".join([money_text(plan.price, currency), *notes])


def _line(plan: Plan) -> str:
    legs = [item for item in plan.items if isinstance(item, TravelItem)]
    hours = sum(leg.end.timestamp() - leg.begin.timestamp() for leg in legs) / 3600
    days = ", ".join(f"{leg.begin.day} {leg.begin:%b}" for leg in legs)
    route = " → ".join(plan.cities) + (f"; leaving on {days}" if days else "")
    return (
        f"{money_text(plan.price, plan.currency)}, {hours:.1f} h on the way: {route.removeprefix('; ')}"
        + " (not proved)" * (plan.status == "feasible")
    )

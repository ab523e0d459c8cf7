"""A result, day by day, for the terminal."""

from datetime import date, datetime

from pipeline.cli.choices import show_comparisons, show_repairs
from pipeline.cli.edits import Given
from pipeline.cli.item_flags import as_flag
from pipeline.cli.terminal import say
from pipeline.presenting import wording
from pipeline.presenting.agenda import Entry, days_of
from schemas.money import money_text
from schemas.result import NoPlan, Plan, Planned, Result, StayItem, TravelItem
from schemas.text import counted, listed, printable

_TIMES_WIDTH = 16
_INDENT = " " * (_TIMES_WIDTH + 2)


def show_result(result: Result, shown: int, given: Given) -> None:
    if result.demo:
        say((wording.DEMO_BANNER, "bold black on yellow"))
        say()
    if result.changes is not None:
        from pipeline.cli.refreshing import show_changes  # A plain plan does without it.

        show_changes(result, given.sent["refresh"]["currency"])
    if isinstance(result, NoPlan):
        say(("No plan. ", "bold red"), result.message)
        show_repairs(result, given)
    else:
        _show_plan(result.plans[shown - 1])
        say(
            _certainty(result)
            if shown == 1
            else f"This is plan {shown} of {len(result.plans)}. {result.plans[shown - 1].caveat or ''}"
        )
        _show_how_to_change(result.plans[shown - 1])
        show_comparisons(result)
    for warning in result.warnings:
        say(("Note: ", "yellow"), warning)
    if result.coverage:
        parts = [f"{one.provider} {one.searched:,} of {one.searches:,}" for one in result.coverage if one.searches]
        say((f"Searches made: {', '.join(parts) or 'none'}.", "dim"))
    for credit in result.credits:
        say((f"{credit.text} ({credit.url})" if credit.url else credit.text, "dim"))


def _certainty(result: Planned) -> tuple[str, str]:
    if caveat := result.plans[0].caveat:
        return caveat, "yellow"
    if result.status == "optimal":
        return f"Proved optimal: no better trip exists among the {counted(result.offers, 'offer')} collected.", "green"
    quality = result.plans[0].quality
    gap = "" if result.bound is None else f" Its quality is {quality:,.2f}, and none can exceed {result.bound:,.2f}."
    return f"Not proved optimal: this is the best trip found in the time allowed.{gap}", "yellow"


def _show_plan(plan: Plan) -> None:
    days = (plan.last_day - plan.first_day).days + 1
    say((" → ".join(place.name for place in plan.route), "bold"))
    dates = f"{wording.day(plan.first_day)} to {wording.day(plan.last_day)}"
    say(f"{dates}: {counted(days, 'day')}, {wording.party(plan)}. Times are local.")
    for day in days_of(plan):
        say()
        say((wording.day(day.date), "bold underline"))
        if day.note:
            say(_INDENT, day.note)
        for entry in day.entries:
            _show_item(entry, plan)
    say()
    parts = ", ".join(f"{name} {money_text(amount, plan.currency)}" for name, amount in wording.breakdown(plan).items())
    say((f"Total {money_text(plan.price, plan.currency)}", "bold"), f" ({parts})" if parts else "")
    if plan.estimated_price:
        say(
            (
                f"{money_text(plan.estimated_price, plan.currency)} of that is estimated, as no price was quoted.",
                "yellow",
            )
        )
    for fare in plan.fares:
        say(f"{wording.ticket(fare, plan)}.")
    if rates := wording.conversion(plan.items):
        say((rates, "dim"))


def _show_item(entry: Entry, plan: Plan) -> None:
    at, item = entry.at, entry.item
    if entry.leaving:
        sooner = f", before you leave at {at:%H:%M}" if at < item.end else ""
        say(f"  {f'by {item.end:%H:%M}':{_TIMES_WIDTH}}", f"Check out of {wording.title(item)}{sooner}")
        return
    facts = wording.details(item)
    if isinstance(item, StayItem):
        times, title = f"from {at:%H:%M}", f"Check in at {wording.title(item)}"
        facts += [f"booked from {wording.day(item.begin.date())}"] * (item.begin.date() != at.date())
    else:
        times, title = f"{at:%H:%M}-{_clock(item.end, at.date())}", wording.title(item)
    say(f"  {times:{_TIMES_WIDTH}}", (title, "bold"), "  ", (wording.price(item, plan.currency), "cyan"))
    fare = wording.fare_of(item, plan)
    others = (
        [wording.title(leg) for leg in (plan.items[index] for index in fare.items) if leg is not item] if fare else []
    )
    shared = f"One ticket with {listed(others)}; the price is this leg's share" if others else None
    for line in (", ".join(facts), shared, *wording.booking(item, plan), item.url):
        if line:
            say(_INDENT, (line, "dim"))


def _show_how_to_change(plan: Plan) -> None:
    changeable = (item for item in plan.items if not isinstance(item, TravelItem) and not item.booked)
    if item := next((item for item in changeable if item.name and printable(item.name) == item.name), None):
        flag = as_flag("avoid", item.model_dump(include={"kind", "city", "name"}))
        say((f"To change this plan, add a flag such as {flag}, or --keep for what you like.", "dim"))


def _clock(moment: datetime, day: date) -> str:
    later = (moment.date() - day).days
    return f"{moment:%H:%M}" + (f" {later:+}d" if later else "")

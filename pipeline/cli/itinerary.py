"""A result, day by day, for the terminal."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

from pipeline.cli.choices import show_comparisons, show_repairs
from pipeline.cli.edits import Given
from pipeline.cli.terminal import say
from pipeline.presenting import wording
from schemas.money import money_text
from schemas.result import AttractionItem, Item, NoPlan, Plan, Planned, Result, StayItem
from schemas.text import counted

_TIMES_WIDTH = 16
_INDENT = " " * (_TIMES_WIDTH + 2)


class _Entry(NamedTuple):
    at: datetime
    item: Item
    leaving: bool = False


def show_result(result: Result, shown: int, given: Given) -> None:
    if result.demo:
        say((wording.DEMO_BANNER, "bold black on yellow"))
        say()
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
    party = [counted(days, "day"), counted(plan.adults, "adult")]
    party += [counted(plan.rooms, "room")] * any(isinstance(item, StayItem) for item in plan.items)
    say(f"{wording.day(plan.first_day)} to {wording.day(plan.last_day)}: {', '.join(party)}. Times are local.")
    shown: date | None = None
    for entry in _agenda(plan):
        if (day := entry.at.date()) != shown:
            if shown and day > shown:
                _show_free_days(shown, day)
            say()
            say((wording.day(day), "bold underline"))
            shown = day
        _show_item(entry, plan.currency)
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


def _agenda(plan: Plan) -> list[_Entry]:
    """In order of time. A stay appears twice: for checking in, and for checking out."""
    agenda: list[_Entry] = []
    in_city: list[_Entry] = []
    arrival: datetime | None = None
    for item in [*plan.items, None]:
        if isinstance(item, StayItem):
            in_city += [_Entry(max(item.begin, arrival or item.begin), item), _Entry(item.end, item, leaving=True)]
        elif isinstance(item, AttractionItem):
            in_city.append(_Entry(item.begin, item))
        else:
            in_city = [entry._replace(at=min(entry.at, item.begin)) if item else entry for entry in in_city]
            agenda += sorted(in_city, key=lambda entry: entry.at) + ([_Entry(item.begin, item)] if item else [])
            in_city, arrival = [], item.end if item else None
    return agenda


def _show_free_days(after: date, before: date) -> None:
    first, last = after + timedelta(days=1), before - timedelta(days=1)
    if first <= last:
        say()
        say(
            (wording.day(first) if first == last else f"{wording.day(first)} to {wording.day(last)}", "bold"),
            (": nothing planned", "dim"),
        )


def _show_item(entry: _Entry, currency: str) -> None:
    at, item = entry.at, entry.item
    if entry.leaving:
        say(f"  {f'by {at:%H:%M}':{_TIMES_WIDTH}}", f"Check out of {wording.title(item)}")
        return
    facts = wording.details(item)
    if isinstance(item, StayItem):
        times, title = f"from {at:%H:%M}", f"Check in at {wording.title(item)}"
        facts += [f"booked from {wording.day(item.begin.date())}"] * (item.begin.date() != at.date())
    else:
        times, title = f"{at:%H:%M}-{_clock(item.end, at.date())}", wording.title(item)
    say(f"  {times:{_TIMES_WIDTH}}", (title, "bold"), "  ", (wording.price(item, currency), "cyan"))
    for line in (", ".join(facts), wording.conversion(item), item.url):
        if line:
            say(_INDENT, (line, "dim"))


def _clock(moment: datetime, day: date) -> str:
    later = (moment.date() - day).days
    return f"{moment:%H:%M}" + (f" {later:+}d" if later else "")

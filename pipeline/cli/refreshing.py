"""A refresh on the command line: the result that it starts from, and the changes that it found."""

from decimal import Decimal
from pathlib import Path
from typing import Any

from pipeline.cli.query_flags import read_input, read_query, with_flags
from pipeline.cli.terminal import say
from pipeline.presenting import wording
from schemas.errors import BadInputError
from schemas.money import money_text
from schemas.parsing import parse_json
from schemas.refresh import planned_in, refresh_query
from schemas.result import Change, Planned, Result

_RESULT_BYTES = 32 * 1024 * 1024
_STYLES = {"gone": "red", "dearer": "red", "cheaper": "green", "new": "green"}
_WIDTH = 11


def query_of(file: Path | None, flags: dict[str, Any], result: Path, plan: int) -> tuple[dict[str, Any], list[str]]:
    """With warnings about the files. `plan` counts from 1."""
    if file == result == Path("-"):
        raise BadInputError("Only one of the query and the result can come from standard input.")
    planned, warnings = _read_result(result)
    in_file, more = read_query(file) if file else (None, [])
    return refresh_query(with_flags(in_file, flags), planned, plan - 1), warnings + more


def _read_result(path: Path) -> tuple[Planned, list[str]]:
    text = read_input(path, _RESULT_BYTES, "The result")
    try:
        return planned_in(parse_json(text.text)), text.warnings
    except BadInputError as error:
        raise BadInputError(f"{path}: {error}") from None


def show_changes(result: Result, currency: str) -> None:
    if not result.changes and result.outcome != "plan":
        return
    say(("What changed", "bold underline"))
    for change in result.changes or ():
        label = f"  {change.change.capitalize():{_WIDTH}}", _STYLES.get(change.change, "yellow")
        guessed = "; the price is an estimate" * (change.item.price_status == "estimated")
        say(label, wording.with_time(change.item), ": ", _what(change, currency), guessed)
    if not result.changes:
        say("  Nothing. The items and their prices are as before.")
    elif isinstance(result, Planned) and result.earlier_price is not None:
        say((f"  {'Total':{_WIDTH}}", "bold"), _prices(result.earlier_price, result.plans[0].price, currency))
    say()


def _what(change: Change, currency: str) -> str:
    old, new = (money_text(price or 0, currency) for price in (change.old_price, change.new_price))
    if change.old_begin:
        return f"it was on {wording.day(change.old_begin)} at {change.old_begin:%H:%M}"
    if change.change in ("dearer", "cheaper"):
        return _prices(change.old_price or Decimal(), change.new_price or Decimal(), currency)
    now = f" and is now {new}" * (change.new_price not in (None, change.old_price))
    return {
        "new": new,
        "gone": f"no longer on sale; it was {old}",
        "dropped": f"it no longer fits; it was {old}{now}",
        "unchecked": f"its provider did not confirm it; it was {old}",
    }[change.change]


def _prices(old: Decimal, new: Decimal, currency: str) -> str:
    if old == new:
        return f"{money_text(new, currency)}, as before"
    difference = f"{money_text(abs(new - old), currency)} {'more' if new > old else 'less'}"
    return f"{money_text(old, currency)} → {money_text(new, currency)} ({difference})"

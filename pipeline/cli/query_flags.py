"""A query from a file, from flags, or from a file with flags on top."""

import re
import sys
from pathlib import Path
from typing import Any

import orjson

from adapters.files.decoding import Text, decode, read_text
from schemas import limits
from schemas.errors import BadInputError, Fault
from schemas.parsing import parse_query_object
from schemas.text import quoted

_FLAG_OF = {
    "start": "--from",
    "end": "--to",
    "visits": "--visit",
    "return_by": "--return-by",
    "visit_count": "--visit-count",
    "stay": "--stars",
    "travel": "--by",
}
_NEEDED = {"start": "--from Warsaw", "depart": "--depart 2027-05-10"}


def read_input(path: Path, most_bytes: int, what: str) -> Text:
    """A file, or standard input for "-"."""
    if str(path) != "-":
        return read_text(path, most_bytes)
    if len(raw := sys.stdin.buffer.read(most_bytes + 1)) > most_bytes:
        raise BadInputError(f"{what} can have at most {most_bytes:,} bytes. Shorten it.")
    return decode(raw, what)


def read_query(path: Path) -> tuple[dict[str, Any], list[str]]:
    text = read_input(path, limits.QUERY_BYTES, "The query")
    return parse_query_object(text.text.encode()), text.warnings


def with_flags(sent: dict[str, Any] | None, flags: dict[str, Any]) -> dict[str, Any]:
    """`flags` has the query's field names, with a dot for a field inside another. None is a flag not given."""
    given = {name: value for name, value in flags.items() if value is not None}
    if sent is None and (missing := [example for name, example in _NEEDED.items() if name not in given]):
        raise BadInputError(
            f"Give a query file, or describe the trip with flags. Missing: {' and '.join(missing)}.\n"
            "For example: tripics plan --from Warsaw --visit Berlin:2-3 --depart 2027-05-10..2027-05-14 --demo"
        )
    query: dict[str, Any] = {"visits": []} if sent is None else dict(sent)
    for name, value in given.items():
        outer, _, inner = name.partition(".")
        current = query.get(outer)
        query[outer] = {**(current if isinstance(current, dict) else {}), inner: value} if inner else value
    try:
        orjson.dumps(query)
    except orjson.JSONEncodeError:
        raise BadInputError(
            "A value is a number that is too large, or text that is not in the terminal's encoding."
        ) from None
    return query


def as_flag(fault: Fault) -> str:
    """The fault in terms of the flag that made the field."""
    field, inner, *_ = [*fault.pointer.split("/")[1:], "", ""]
    flag = (
        f"--{inner.replace('_', '-').replace('params', 'param')}"
        if field == "planner"
        else _FLAG_OF.get(field, f"--{field}")
    )
    which = f" number {int(inner) + 1}" if field == "visits" and inner else ""
    return f"{flag}{which}: {fault.message}" if field else fault.message


def whole_range(text: str, flag: str) -> dict[str, int]:
    """2, 2-3, 2..3, 2- or -3."""
    found = re.fullmatch(r"(\d{0,6}) *(?:(-|–|\.\.) *(\d{0,6}))?", text.strip())
    if not found or not (found[1] or found[3]):
        raise BadInputError(f"{flag}: {quoted(text)} is not a number or a range. Write it like 2 or 2-3.")
    ends = {"min": found[1], "max": found[3] if found[2] else found[1]}
    return {end: int(number) for end, number in ends.items() if number}


def date_range(text: str) -> dict[str, str]:
    first, _, last = text.partition("..")
    return {"min": first.strip(), "max": last.strip() if ".." in text else first.strip()}


def visit(text: str) -> dict[str, Any]:
    """CITY:NIGHTS, or CITY:NIGHTS:WISH,WISH."""
    city, nights, wishes = (*text.split(":", 2), "", "")[:3]
    if not nights.strip():
        raise BadInputError(f"--visit: say how many nights, as in {quoted(city + ':2')} or {quoted(city + ':2-3')}.")
    attractions = {"attractions": [{"type": word} for word in wishes.split(",")]} if wishes else {}
    return {"city": city, "nights": whole_range(nights, "--visit"), **attractions}


def params(texts: list[str] | None) -> dict[str, Any] | None:
    found = {}
    for text in texts or ():
        name, _, value = text.partition("=")
        try:
            found[name.strip()] = orjson.loads(value)
        except orjson.JSONDecodeError:
            raise BadInputError(f"--param: {quoted(text)} is not a name and a number. Write it like tau=1.5.") from None
    return found or None

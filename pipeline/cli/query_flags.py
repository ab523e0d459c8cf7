"""A query from a file, from flags, or from a file with flags on top."""

import os.path
import re
import shlex
import sys
from pathlib import Path
from typing import Any

import orjson

from adapters.providers.files.decoding import Text, decode, read_text
from pipeline.cli import clock_flags, item_flags
from pipeline.cli.amounts import amount
from schemas import limits
from schemas.errors import BadInputError, Fault
from schemas.numbers import readings
from schemas.parsing import parse_query_object
from schemas.query import Query
from schemas.text import printable, quoted
from schemas.travel_types import USUAL_TYPES, standard_type

_FLAG_OF = {
    "start": "--from",
    "end": "--to",
    "visits": "--visit",
    "return_by": "--return-by",
    "visit_count": "--visit-count",
    "stay": "--stars",
    "travel": "--by",
}
_EXAMPLE = "For example: tripics plan --from Warsaw --visit Berlin:2-3 --depart 2027-05-10..2027-05-14 --demo"
_NEEDED = {"start": "--from Warsaw", "depart": "--depart 2027-05-10"}


def read_input(path: Path, most_bytes: int, what: str) -> Text:
    """A file, or standard input for "-"."""
    if str(path) != "-":
        return read_text(path, most_bytes)
    if len(raw := sys.stdin.buffer.read(most_bytes + 1)) > most_bytes:
        raise BadInputError(f"{what} can have at most {most_bytes:,} bytes. Shorten it.")
    return decode(raw, what)


def read_query(path: Path) -> tuple[dict[str, Any], list[str]]:
    if re.fullmatch(r"[\w ,:]+", str(path)) and not os.path.exists(path):  # noqa: PTH110
        raise BadInputError(f"{quoted(path)} is not a query file, and belongs to no flag.\n{_EXAMPLE}")
    text = read_input(path, limits.QUERY_BYTES, "The query")
    return parse_query_object(text.text.encode()), text.warnings


def with_flags(sent: dict[str, Any] | None, flags: dict[str, Any]) -> dict[str, Any]:
    """`flags` has the query's field names, with a dot for a field inside another. None is a flag not given."""
    given = {name: value for name, value in flags.items() if value is not None}
    if sent is None and (missing := [example for name, example in _NEEDED.items() if name not in given]):
        raise BadInputError(
            f"Give a query file, or describe the trip with flags. Missing: {' and '.join(missing)}.\n{_EXAMPLE}"
        )
    query: dict[str, Any] = {"visits": []} if sent is None else dict(sent)
    currency = str(given.get("currency", query.get("currency", Query.model_fields["currency"].default)))
    for name in item_flags.FIELDS:
        if name in given:
            if not isinstance(in_file := query.get(name, []), list):
                raise BadInputError(f'--{name} adds to "{name}" of the query file, so make that a list.')
            given[name] = in_file + item_flags.items(given[name], f"--{name}", currency)
    for name, value in given.items():
        outer, _, inner = name.partition(".")
        current = query.get(outer)
        query[outer] = {**(current if isinstance(current, dict) else {}), inner: value} if inner else value
    if "budget" in given:
        query["budget"] = amount(given["budget"], currency, "--budget")
    try:
        orjson.dumps(query)
    except orjson.JSONEncodeError:
        raise BadInputError(
            "A value is a number that is too large, or text that is not in the terminal's encoding."
        ) from None
    return query


def made_by_flags(sent: dict[str, Any], flags: dict[str, Any]) -> set[str]:
    """The fields, and in a list that flags add to, the entries: "keep.2"."""
    given = {name for name, value in flags.items() if value is not None}
    lists = {name: range(len(sent[name]))[-len(flags[name]) :] for name in given.intersection(item_flags.FIELDS)}
    return (given - lists.keys()) | {f"{name}.{index}" for name, added in lists.items() for index in added}


def as_given(
    fault: Fault,
    file: Path | None,
    flags: dict[str, Any],
    sent: dict[str, Any] | None = None,
    result: Path | None = None,
) -> str:
    """The fault in terms of the file or the flag that made the field."""
    field, inner, *_ = [*fault.pointer.split("/")[1:], "", ""]
    if result and field == "refresh":
        return f"{result}: {fault.message}"
    made = made_by_flags(sent or {}, flags)
    if file and not made & {field, f"{field}.{inner}"}:
        return f"{file}: {fault}"
    flag = (
        f"--{inner.replace('_', '-').replace('params', 'param')}"
        if field == "planner"
        else clock_flags.FLAGS.get(f"{field}.{inner}") or _FLAG_OF.get(field, f"--{field}")
    )
    if field == "visits" and inner:
        optional = [bool(visit.get("optional")) for visit in flags["visits"][: int(inner) + 1]]
        flag = f"{'--maybe' if optional[-1] else flag} number {optional.count(optional[-1])}"
    elif field in item_flags.FIELDS and inner and sent:
        flag = item_flags.as_flag(field, sent[field][int(inner)])
    message = re.sub(
        r'\{"one_of": \[(.*)\]\}', lambda found: shlex.quote("|".join(re.findall('"(.*?)"', found[1]))), fault.message
    )
    if fault.pointer.startswith("/booked/") and message.startswith("It must be after begin"):
        message = "It must end after it begins, in local times. If it ends on another day, give that date too."
    return f"{flag}: {message}" if field else message


def place(text: str) -> str | dict[str, list[str]]:
    """Lisbon, or a choice: Lisbon|Porto, Lisbon or Porto."""
    names = [name.strip() for name in re.split(r"\|| or ", text)]
    return {"one_of": names} if len(names) > 1 else text


def ages(texts: list[str]) -> list[int]:
    words = re.findall(r"[^ ,;]+", re.sub(r"\band\b", ",", ",".join(texts)))
    if not words or not all(re.fullmatch("0?[0-9]|1[0-7]", word) for word in words):
        raise BadInputError(
            f"--children: {quoted(','.join(texts))} is not a list of ages from 0 to 17. "
            "Give each child's age, as in --children 4,9."
        )
    return list(map(int, words))


def whole_range(text: str, flag: str) -> dict[str, int]:
    """2, 2-3, 2..3, 2 to 3, 2-, 2+ or -3."""
    unit = {"--days": "days?|d", "--visit": "nights?|n", "--maybe": "nights?|n"}.get(flag, "")
    found = re.fullmatch(rf"(\d{{0,6}}) *(?:(-|–|\.\.|to|\+(?!\d)) *(\d{{0,6}}))? *(?:{unit})?", text.strip().lower())
    if not found or not (found[1] or found[3]):
        raise BadInputError(f"{flag}: {quoted(text)} is not a number or a range. Write it like 2 or 2-3.")
    ends = {"min": found[1], "max": found[3] if found[2] else found[1]}
    return {end: int(number) for end, number in ends.items() if number}


def date_range(text: str) -> str | dict[str, str]:
    """One date stays one value, so that a fault in it is one error."""
    two_iso_dates = r"(?<=\d{4}-\d\d-\d\d)[ ,:/–-]+(?=\d{4}-)"
    ends = [end.strip() for end in re.split(rf"\.{{2,}}| (?:to|[–-]) |{two_iso_dates}", text, maxsplit=1)]
    if len(set(ends)) == 1 and not re.search(r"(?:^| )\d\d?[–-]\d\d?,? (?!\d\d?:)", text):
        return ends[0]
    if len(ends) == 1 or not all(re.search(r"\d{4}", end) for end in ends):
        raise BadInputError(f"--depart: {quoted(text)} needs both dates in full. Write it like 2027-05-10..2027-05-14.")
    return {"min": ends[0], "max": ends[1]}


def stars(text: str) -> dict[str, float]:
    """3, 3+ or 3* for three or more."""
    if len(found := set(readings(text.rstrip("+*★ ")).values())) != 1:
        raise BadInputError(f"--stars: {quoted(text)} is not a number. Give the fewest that will do, such as 3.")
    return {"min": found.pop()}


def travel_types(texts: list[str]) -> list[str]:
    """The word as it was typed stays, since an offer file may use it."""
    types = []
    for phrase in filter(str.strip, re.split(r"[,;/+&|]| (?:or|and) ", ",".join(texts).lower())):
        words = phrase.split()
        for word in words if all(standard_type(word) in USUAL_TYPES for word in words) else [phrase.strip()]:
            types += [standard_type(word), word]
    return list(dict.fromkeys(types))


def visits(sure: list[str], maybe: list[str]) -> list[dict[str, Any]]:
    found = [_visit(text, "--visit") for text in sure]
    return found + [_visit(text, "--maybe") | {"optional": True} for text in maybe]


def _visit(text: str, flag: str) -> dict[str, Any]:
    """CITY:NIGHTS, or CITY:NIGHTS:WISH,WISH."""
    if len(several := re.findall(r"[ ,;]*([^:]+: ?\d[\d.+–-]*(?::[^: ]+(?=[ ,;]|$))?)", text)) > 1:
        each = " ".join(f"{flag} {shlex.quote(one)}" for one in several)
        raise BadInputError(f"{flag}: give each visit its own flag, as in {printable(each)}")
    city, nights, wishes = (*text.split(":", 2), "", "")[:3]
    if not nights.strip():
        meant = re.fullmatch(r"(.+?)[ ,=]+(\d[\d.–-]*)(?: nights?)?", city)
        examples = [f"{meant[1]}:{meant[2]}"] if meant else [f"{city}:2", f"{city}:2-3"]
        raise BadInputError(f"{flag}: say how many nights, as in {' or '.join(map(quoted, examples))}.")
    attractions = {"attractions": [{"type": word} for word in wishes.split(",")]} if wishes else {}
    return {"city": place(city), "nights": whole_range(nights, flag), **attractions}


def params(texts: list[str] | None) -> dict[str, Any] | None:
    found = {}
    for text in texts or ():
        name, _, value = text.partition("=")
        try:
            found[name.strip()] = orjson.loads(value)
        except orjson.JSONDecodeError:
            raise BadInputError(f"--param: {quoted(text)} is not a name and a number. Write it like tau=1.5.") from None
    return found or None

"""A JSON Patch in words, as the flags to give or the edits to make."""

import json
import shlex
from typing import Any

from schemas.text import listed

_FLAGS = {
    "/budget": "--budget",
    "/depart": "--depart",
    "/days": "--days",
    "/return_by": "--return-by",
    "/order": "--order",
    "/visit_count": "--visit-count",
    "/stay/stars": "--stars",
    "/travel/types": "--by",
}
_PARTS = {"visits": "visit", "attractions": "wish"}


def how_to_apply(patch: list[dict[str, Any]], sent: dict[str, Any], *, from_file: bool) -> str:
    """Flags override a file, so they serve wherever there is one for the field."""
    steps = [_as_flag(step, sent, from_file) for step in patch]
    flags, edits = (
        list(filter(None, steps)),
        [_as_edit(step) for step, flag in zip(patch, steps, strict=True) if not flag],
    )
    where = "in the query file" if from_file else "with the trip in a query file"
    parts = [*flags, *[f"{where}, {listed(edits)}"] * bool(edits)]
    sentence = "; ".join(parts)
    return f"{sentence[0].upper()}{sentence[1:]}."


def _as_flag(step: dict[str, Any], sent: dict[str, Any], from_file: bool) -> str | None:
    path, value = step["path"], step.get("value")
    if flag := _FLAGS.get(path):
        if value is None:
            return None if from_file else f"leave out {flag}"
        if flag == "--stars":
            return None if "max" in value else f"use --stars {value['min']}"
        return f"use {flag} {_typed(value)}"
    match path.split("/")[1:]:
        case ["visits", index, *inner] if not from_file:
            visit = dict(sent["visits"][int(index)])
            match inner:
                case []:
                    return f"leave out the {_visit_flag(visit)}"
                case ["nights"]:
                    return f"use {_visit_flag(visit | {'nights': value})}"
                case ["attractions", wish]:
                    kept = [one for at, one in enumerate(visit["attractions"]) if at != int(wish)]
                    return f"use {_visit_flag(visit | {'attractions': kept})}"
                case ["stay", *_] if isinstance(value, dict) and "min" in value.get("stars", ()):
                    return f"use --stars {value['stars']['min']}, which goes for all cities"
                case ["stay"] if value is False:
                    return "use --no-hotels, which goes for all cities"
    inner_filter = value.get("travel", value) if isinstance(value, dict) else {}
    if not from_file and inner_filter.get("types"):
        return f"use --by {_typed(inner_filter['types'])}, which goes for all legs"
    return None


def _visit_flag(visit: dict[str, Any]) -> str:
    wishes = ",".join(wish["type"] for wish in visit.get("attractions", ()))
    text = f"{visit['city']}:{_typed(visit['nights'])}{wishes and ':'}{wishes}"
    return f"{'--maybe' if visit.get('optional') else '--visit'} {shlex.quote(text)}"


def _typed(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(value)
    if not isinstance(value, dict):
        return str(value)
    low, high = (str(value.get(end, "")) for end in ("min", "max"))
    return low if low == high else f"{low}..{high}"


def _as_edit(step: dict[str, Any]) -> str:
    names, places = step["path"].split("/")[1:], list[str]()
    while len(names) > 1 and names[0] in _PARTS:
        places.insert(0, f"{_PARTS[names[0]]} {int(names[1]) + 1}")
        names = names[2:]
    what = " of ".join([f'"{".".join(names)}"'] * bool(names) + places)
    if step["op"] == "remove":
        return f"remove {what}"
    return f"set {what} to {json.dumps(step['value'], ensure_ascii=False)}"

"""A JSON Patch in words, as the flags to give or the edits to make."""

import json
import shlex
from typing import Any, NamedTuple

import jsonpatch

from schemas.text import listed

_FLAGS = {
    "/budget": "--budget",
    "/depart": "--depart",
    "/days": "--days",
    "/return_by": "--return-by",
    "/order": "--order",
    "/visit_count": "--visit-count",
    "/travel/types": "--by",
}
_PARTS = {"visits": "visit", "attractions": "wish"}
Step = dict[str, Any]


class Given(NamedTuple):
    """A query, and how it came."""

    sent: dict[str, Any]
    from_flags: set[str]
    """Its fields that flags made. A field inside another comes after a dot."""
    has_file: bool


def how_to_apply(patch: list[Step], given: Given) -> str:
    """Flags override a file, so they serve wherever there is one for the field."""
    advice = [_as_flag(step, patch, given) for step in patch]
    edits = [_as_edit(step) for step, flag in zip(patch, advice, strict=True) if not flag]
    where = "in the query file" if given.has_file else "with the trip in a query file"
    sentence = "; ".join([*dict.fromkeys(filter(None, advice)), *[f"{where}, {listed(edits)}"] * bool(edits)])
    return sentence[0].upper() + sentence[1:]


def _as_flag(step: Step, patch: list[Step], given: Given) -> str | None:
    (field, *inner), value = step["path"].split("/")[1:], step.get("value")
    if flag := _FLAGS.get(step["path"]):
        if value is not None:
            return f"use {flag} {_typed(value)}"
        return f"leave out {flag}" if ".".join([field, *inner]) in given.from_flags else None
    if field == "visits" and "visits" in given.from_flags and inner[1:2] not in (["stay"], ["travel"]):
        visit = given.sent["visits"][int(inner[0])]
        if any(other["path"] == f"/visits/{inner[0]}" for other in patch):
            return f"leave out {_visit_flag(visit)}"
        same_visit = [other for other in patch if other["path"].startswith(f"/visits/{inner[0]}/")]
        return f"use {_visit_flag(jsonpatch.apply_patch(given.sent, same_visit)['visits'][int(inner[0])])}"
    if field not in ("visits", "stay", "last_travel") or (given.has_file and field != "stay"):
        return None
    # No flag sets these for one city alone.
    everywhere = "" if field == "stay" else " (for the whole trip, so the price may differ)"
    limits: dict[str, Any] = {[field, *inner][-1]: value} | (value if isinstance(value, dict) else {})
    if value is False:
        return f"use --no-hotels{everywhere}"
    if list(limits.get("stars") or ()) == ["min"]:
        return f"use --stars {limits['stars']['min']}{everywhere}"
    return f"use --by {_typed(limits['types'])}{everywhere}" if limits.get("types") and field != "stay" else None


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


def _as_edit(step: Step) -> str:
    names, places = step["path"].split("/")[1:], list[str]()
    while len(names) > 1 and names[0] in _PARTS:
        places.insert(0, f"{_PARTS[names[0]]} {int(names[1]) + 1}")
        names = names[2:]
    what = " of ".join([f'"{".".join(names)}"'] * bool(names) + places)
    if step["op"] == "remove":
        return f"remove {what}"
    return f"set {what} to {json.dumps(step['value'], ensure_ascii=False)}"

"""A JSON Patch in words, as the flags to give or the edits to make."""

import json
import shlex
from typing import Any, NamedTuple

import jsonpatch

from pipeline.cli import clock_flags, item_flags
from schemas.text import listed

_FLAGS = {
    "/budget": "--budget",
    "/depart": "--depart",
    "/days": "--days",
    "/return_by": "--return-by",
    "/order": "--order",
    "/visit_count": "--visit-count",
    "/travel/types": "--by",
} | {f"/{field.replace('.', '/')}": flag for field, flag in clock_flags.FLAGS.items()}
_PARTS = {"visits": "visit", "attractions": "wish"}
_LIFTED = {"leave": "00:00..23:59", "arrive": "00:00..23:59", "weekdays": "mon-sun"}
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
    name = ".".join([field, *inner])
    if not inner and isinstance(value, dict) and value and all(f"{field}.{one}" in clock_flags.FLAGS for one in value):
        steps = [step | {"path": f"/{field}/{one}", "value": limit} for one, limit in value.items()]
        return "; ".join(filter(None, (_as_flag(one, patch, given) for one in steps)))
    if flag := _FLAGS.get(step["path"]):
        if value is not None:
            return f"use {flag} {_typed(value, times=flag.endswith(('leave', 'arrive')))}"
        # Without its own flag, the first or last leg would come under the limit on every leg.
        if name in clock_flags.FLAGS and field != "travel" and (given.sent.get("travel") or {}).get(inner[0]):
            return f"use {flag} {_LIFTED[inner[0]]}"
        return f"leave out {flag}" if name in given.from_flags else None
    if field in item_flags.FIELDS and name in given.from_flags:
        return f"leave out {item_flags.as_flag(field, given.sent[field][int(inner[0])])}"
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
    if limit := next((limit for limit in _LIFTED if limit in limits), None):
        flag = _as_flag(step | {"path": f"/travel/{limit}", "value": limits[limit]}, patch, given)
        return flag and flag + everywhere
    return f"use --by {_typed(limits['types'])}{everywhere}" if limits.get("types") and field != "stay" else None


def _visit_flag(visit: dict[str, Any]) -> str:
    wishes = ",".join(wish["type"] for wish in visit.get("attractions", ()))
    city = visit["city"] if isinstance(visit["city"], str) else "|".join(visit["city"]["one_of"])
    text = f"{city}:{_typed(visit['nights'])}{wishes and ':'}{wishes}"
    return f"{'--maybe' if visit.get('optional') else '--visit'} {shlex.quote(text)}"


def _typed(value: Any, *, times: bool = False) -> str:
    if isinstance(value, list):
        return ",".join(value)
    if not isinstance(value, dict):
        return f"{value}..{value}" if times else str(value)
    low, high = (str(value.get(end, "")) for end in ("min", "max"))
    if times and not (low and high):
        return f"after {low}" if low else f"by {high}"
    return low if low == high and not times else f"{low}..{high}"


def _as_edit(step: Step) -> str:
    names, places = step["path"].split("/")[1:], list[str]()
    while len(names) > 1 and names[0] in _PARTS:
        places.insert(0, f"{_PARTS[names[0]]} {int(names[1]) + 1}")
        names = names[2:]
    what = " of ".join([f'"{".".join(names)}"'] * bool(names) + places)
    if len(names) == 2 and names[0] in item_flags.FIELDS:
        what = f'entry {int(names[1]) + 1} of "{names[0]}"'
    if step["op"] == "remove":
        return f"remove {what}"
    return f"set {what} to {json.dumps(step['value'], ensure_ascii=False)}"

"""Changes to the query as it was sent."""

from collections.abc import Mapping
from typing import Any

import jsonpatch

from schemas.errors import json_pointer
from schemas.trip import Trip

Path = tuple[str | int, ...]
Edits = Mapping[Path, Any]
"""The new value at each path."""
REMOVED = object()


def patch_of(sent: dict[str, Any], edits: Edits) -> list[dict[str, Any]]:
    """Entries of lists go last and from the back, so that every index still means what it did."""
    patch = []
    for path in sorted(
        edits,
        key=lambda path: (isinstance(path[-1], int), -len(path), [-step for step in path if isinstance(step, int)]),
    ):
        if edits[path] is REMOVED:
            patch.append({"op": "remove", "path": json_pointer(path)})
            continue
        holder: Any = sent
        depth = 0
        while depth < len(path) - 1 and isinstance(
            inner := holder[int(path[depth])] if isinstance(holder, list) else holder.get(path[depth]), dict | list
        ):
            holder, depth = inner, depth + 1
        value = edits[path]
        for name in reversed(path[depth + 1 :]):
            value = {name: value}
        patch.append(
            {
                "op": "replace" if path[depth] in holder else "add",
                "path": json_pointer(path[: depth + 1]),
                "value": value,
            }
        )
        sent = jsonpatch.apply_patch(sent, patch[-1:])
    return patch


def edited(trip: Trip, edits: Edits) -> Trip | None:
    """None if the query would no longer be valid."""
    gone = frozenset(visit for visit in range(len(trip.cities)) if ("visits", visit) in edits)
    try:
        return trip.asking(jsonpatch.apply_patch(trip.sent, patch_of(trip.sent, edits)), gone)
    except ValueError:
        return None

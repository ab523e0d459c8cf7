"""The conflict in a query that has no plan, and what to change."""

from typing import NamedTuple

from planner_worker.deadline import Deadline
from planner_worker.repairs.conflict import conflict_of, unreachable_visits
from planner_worker.repairs.mending import Mender
from planner_worker.repairs.trials import Trials
from schemas.bundle import Bundle
from schemas.errors import json_pointer
from schemas.result import Suggestion, Untried


class Repairs(NamedTuple):
    conflict: list[str]
    is_minimal: bool | None
    suggestions: list[Suggestion]
    untried: list[Untried]


def repairs(bundle: Bundle, deadline: Deadline) -> Repairs:
    trials, query = Trials(bundle, deadline), bundle.trip.query
    with deadline.within(deadline.left() / 2):
        conflict = conflict_of(trials)
    changes = Mender(trials, conflict, deadline).mend()
    paths = [one.path for one in conflict.requirements]
    # A wish's own limit is in conflict only along with the wish, which goes without saying.
    pointers = [one.pointer(query) for one in conflict.requirements if not any(path[:-1] == one.path for path in paths)]
    if named := list(dict.fromkeys(filter(None, pointers))):
        return Repairs(named, conflict.is_minimal, *changes)
    if unreachable := unreachable_visits(bundle):
        return Repairs([json_pointer(["visits", unreachable[0]])], True, *changes)
    return Repairs(["/visits"] if query.visits else ["/start", "/end"], None, *changes)

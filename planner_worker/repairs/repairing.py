"""Why a query has no plan, and what to change."""

from typing import NamedTuple

from planner_worker.repairs.conflict import conflict_of, unreachable_visits
from planner_worker.repairs.diagnosis import why_no_plan
from planner_worker.repairs.feasibility import Feasibility
from planner_worker.repairs.suggestions import Suggester
from planner_worker.solver import Solver
from schemas.errors import json_pointer
from schemas.result import Suggestion, Untried


class Repairs(NamedTuple):
    conflict: list[str]
    is_minimal: bool | None
    cause: str
    suggestions: list[Suggestion]
    untried: list[Untried]


def repairs(solver: Solver) -> Repairs:
    bundle, query, deadline = solver.bundle, solver.bundle.trip.query, solver.context.deadline
    feasibility = Feasibility(solver)
    with deadline.within(deadline.left() / 2):
        conflict = conflict_of(feasibility)
    with deadline.within(deadline.left() * 2 / 3):
        cause = why_no_plan(feasibility, conflict)
    advice = cause, *Suggester(feasibility, conflict).suggest()
    paths = [one.path for one in conflict.requirements]
    # A wish's own limit is in conflict only along with the wish, which goes without saying.
    pointers = [one.pointer(query) for one in conflict.requirements if not any(path[:-1] == one.path for path in paths)]
    if named := list(dict.fromkeys(filter(None, pointers))):
        return Repairs(named, conflict.is_minimal, *advice)
    if unreachable := unreachable_visits(bundle):
        return Repairs([json_pointer(["visits", unreachable[0]])], True, *advice)
    return Repairs(["/visits"] if query.visits else ["/start", "/end"], None, *advice)

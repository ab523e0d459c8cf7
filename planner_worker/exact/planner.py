"""The exact planner. It lets two visits have the same sight or pick, and branches wherever the best trip does that."""

import heapq
from contextlib import suppress
from dataclasses import replace
from itertools import count
from math import inf

from planner_worker.answer import Answer, Selection, Task, tolerance
from planner_worker.context import Context
from planner_worker.deadline import OutOfTimeError
from planner_worker.exact.budget import BudgetedSearch
from planner_worker.exact.repeats import Bans
from planner_worker.exact.tables import Tables
from planner_worker.exact.timetable import Timetable
from planner_worker.rules.placements import Placement
from schemas.bundle import Bundle


class ExactPlanner:
    def __init__(self, bundle: Bundle, placement: Placement, context: Context) -> None:
        self._bundle, self._placement, self._context = bundle, placement, context
        self._tables: Tables | None = None

    def plan(self, task: Task) -> Answer:
        try:
            tables = self._tables = self._tables or Tables(Timetable(self._bundle, self._placement, self._context))
        except OutOfTimeError:
            return Answer(None, proved=False)
        return _branch_and_bound(tables, task) if tables.timetable.repeats.shared else _search(tables, task)


def _search(tables: Tables, task: Task) -> Answer:
    search = BudgetedSearch(tables, task)
    try:
        with suppress(OutOfTimeError):
            search.run()
    except MemoryError:
        if not search.answer().selection and not (task.unlike or task.first_day or task.cutoff > -inf):
            raise
    return search.answer()


def _branch_and_bound(tables: Tables, task: Task) -> Answer:
    """Best first. What a trip repeats is banned from one of its two visits, or else from the other."""
    timetable, deadline, parameters = tables.timetable, tables.context.deadline, tables.context.parameters
    best: Selection | None = None
    cutoff, order, share = task.cutoff, count(), parameters.first_branch_share
    waiting: list[tuple[float, int, Bans]] = [(-inf, next(order), frozenset())]
    seen: set[Bans] = set()

    def search(banned: Bans) -> tuple[Answer, list[tuple[int, int, int]]]:
        nonlocal best, cutoff
        restrictions = task.restrictions._replace(banned=banned)
        with deadline.within(share * deadline.left()):
            answer = _search(tables, replace(task, restrictions=restrictions, cutoff=cutoff))
        repeats = timetable.repeats.among(answer.selection) if answer.selection else []
        if answer.selection and not repeats:
            best, cutoff = answer.selection, answer.selection.quality
        return answer, repeats

    def is_open() -> bool:
        return bool(waiting) and -waiting[0][0] > cutoff + tolerance(cutoff)

    while is_open() and deadline.left() > 0 and not (best and task.any_will_do):
        inherited, _, banned = heapq.heappop(waiting)
        answer, repeats = search(banned)
        bound, branches = min(-inherited, inf if answer.bound is None else answer.bound), []
        if repeats and answer.selection:
            one, other, sight = repeats[0]
            branches = [bans for site in (one, other) if (bans := banned | {(site, sight)}) not in seen]
            if not best:
                search(timetable.repeats.partition(answer.selection))
        elif not answer.proved:
            branches = [banned]
        for bans in branches:
            seen.add(bans)
            heapq.heappush(waiting, (-bound, -next(order), bans))
        if share == 1 and not answer.proved and not repeats:
            break
        share = 1
    bound = -waiting[0][0] if is_open() else best.quality if best else inf
    return Answer(best, not is_open(), None if bound == inf else bound)

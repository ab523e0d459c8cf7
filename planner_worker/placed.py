"""Plans each placement of a query's kept and booked items with a planner of its own, and takes the best."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, islice
from math import inf

from planner_worker.answer import Answer, Planner, Selection, Task
from planner_worker.context import Context
from planner_worker.rules.placements import Placement, placements
from schemas.bundle import Bundle

_PLANNERS_KEPT = 12


class EachPlacement:
    def __init__(self, bundle: Bundle, context: Context, make: Callable[[Bundle, Placement, Context], Planner]) -> None:
        self._bundle, self._context, self._make = bundle, context, make
        self._coming, self._placements = placements(bundle), list[Placement]()
        self._planners: dict[int, Planner] = {}

    def plan(self, task: Task) -> Answer:
        deadline = self._context.deadline
        best: Selection | None = None
        unproved = -inf
        for planner, is_last in self._each():
            if deadline.left() <= 0 and not is_last:
                unproved = inf
                break
            with deadline.within(deadline.left() / (1 if is_last else 2)):
                answer = planner.plan(replace(task, cutoff=best.quality) if best else task)
            if answer.selection and (not best or answer.selection.quality > best.quality):
                best = answer.selection
            if not answer.proved:
                unproved = max(unproved, inf if answer.bound is None else answer.bound)
            if best and task.any_will_do and not is_last:
                unproved = inf
                break
        proved = unproved == -inf or (best is not None and unproved < best.quality)
        bound = (best.quality if best else inf) if proved else unproved
        return Answer(best, proved, None if bound == inf else bound)

    def _each(self) -> Iterator[tuple[Planner, bool]]:
        """Each with whether it is the last."""
        for number in count():
            self._placements += islice(self._coming, max(0, number + 2 - len(self._placements)))
            if number == len(self._placements):
                return
            planner = self._planners.get(number) or self._make(self._bundle, self._placements[number], self._context)
            if number < _PLANNERS_KEPT:
                self._planners[number] = planner
            yield planner, number + 1 == len(self._placements)

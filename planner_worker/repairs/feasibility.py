"""Whether a changed query has a trip."""

from collections.abc import Callable
from dataclasses import replace

import orjson

from planner_worker.answer import BY_PRICE, Answer, Task
from planner_worker.repairs.edits import REMOVED, Edits, edited
from planner_worker.rules.prices import budget_of
from planner_worker.rules.useful_days import Plausible, UsefulDays
from planner_worker.solver import Solver
from schemas.query import Weights
from schemas.trip import Trip

Check = Callable[[Edits], bool | None]
"""None where time ran out."""
BUDGET = ("budget",)


class Feasibility:
    def __init__(self, solver: Solver) -> None:
        self.bundle, self.context = solver.bundle, solver.context
        self._known = {(orjson.dumps(self.bundle.trip.sent), False): Answer(None, proved=True)}
        self._offered = solver.offered
        is_exact = self.bundle.trip.query.planner.algorithm == "exact"
        self._own = (solver if is_exact else Solver(solver.offered, self.context)).planner

    def solver_for(self, trip: Trip, *, as_sent: bool = True) -> Solver:
        """Another budget needs no new tables.

        Unless `as_sent`, what was booked stays on offer, so that dropping an entry only ever allows more.
        """
        solver = Solver((self._offered if as_sent else self.bundle).model_copy(update={"trip": trip}), self.context)
        if trip.sent | {"budget": None} == self.bundle.trip.sent | {"budget": None}:
            solver.planner = self._own
        return solver

    def on_the_calendar(self, edits: Edits, legs: Plausible = "usual") -> bool | None:
        """With any plausible legs. That also tells about dates for which no offer was collected."""
        if self.context.deadline.left() <= 0:
            return None
        trip = edited(self.bundle.trip, edits)
        return trip is not None and UsefulDays(trip, {}, legs).exist

    def with_the_offers(self, edits: Edits) -> bool | None:
        answer = self._answer(edits, cheapest=False)
        return True if answer.selection else False if answer.proved else None

    def cheapest(self, edits: Edits) -> Answer:
        """Whatever the budget."""
        return self._answer({**edits, BUDGET: REMOVED}, cheapest=True)

    def _answer(self, edits: Edits, *, cheapest: bool) -> Answer:
        if not (trip := edited(self.bundle.trip, edits)):
            return Answer(None, proved=True)
        key, deadline = (orjson.dumps(trip.sent), cheapest), self.context.deadline
        if key not in self._known:
            if deadline.left() <= 0:
                return Answer(None, proved=False)
            task = Task(BY_PRICE, budget_of(trip.query), any_will_do=not cheapest)
            # With no weights every trip is as good as any other, so the search stops at the first.
            task = task if cheapest or task.budget is not None else replace(task, weights=Weights())
            with deadline.within(deadline.left() / 2):
                self._known[key] = self.solver_for(trip, as_sent=False).planner.plan(task)
        return self._known[key]

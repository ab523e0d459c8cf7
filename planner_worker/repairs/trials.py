"""Whether a changed query has a trip."""

from collections.abc import Callable

import orjson

from planner_worker.answer import BY_PRICE, Answer, Task
from planner_worker.deadline import Deadline
from planner_worker.exact.planner import ExactPlanner
from planner_worker.repairs.edits import Edits, edited
from schemas.bundle import Bundle
from schemas.query import Weights
from schemas.useful_days import Plausible, UsefulDays

Trial = Callable[[Edits], bool | None]
"""None where time ran out."""


class Trials:
    def __init__(self, bundle: Bundle, deadline: Deadline) -> None:
        self.bundle, self._deadline = bundle, deadline
        self._known: dict[bytes, Answer] = {orjson.dumps(bundle.trip.sent): Answer(None, proved=True)}

    def on_the_calendar(self, edits: Edits, legs: Plausible = "usual") -> bool | None:
        """With any plausible legs. That also tells about dates for which no offer was collected."""
        if self._deadline.left() <= 0:
            return None
        trip = edited(self.bundle.trip, edits)
        return trip is not None and UsefulDays(trip, {}, legs).exist

    def with_the_offers(self, edits: Edits) -> bool | None:
        answer = self._answer(edits, cheapest=False)
        return True if answer.selection else False if answer.proved else None

    def least_price(self, edits: Edits) -> int | None:
        """Of the cheapest trip that is found in time, in minor units."""
        selection = self._answer(edits, cheapest=True).selection
        return selection.price if selection else None

    def _answer(self, edits: Edits, *, cheapest: bool) -> Answer:
        if not (trip := edited(self.bundle.trip, edits)):
            return Answer(None, proved=True)
        key = orjson.dumps(trip.sent) + b"!" * cheapest
        if key not in self._known:
            if self._deadline.left() <= 0:
                return Answer(None, proved=False)
            # With no weights every trip is as good as any other, so the search stops at the first.
            weights = BY_PRICE if cheapest or trip.query.budget is not None else Weights()
            planner = ExactPlanner(self.bundle.model_copy(update={"trip": trip}), self._deadline, direct_only=False)
            with self._deadline.within(self._deadline.left() / 2):
                self._known[key] = planner.plan(Task(weights, any_will_do=not cheapest))
        return self._known[key]

"""The goal of a refresh: to keep as many of the earlier plan's items as possible, and only then to be good."""

from collections.abc import Sequence
from dataclasses import replace

from planner_worker.answer import Answer, Planner, Selection, Task
from schemas.bundle import Bundle
from schemas.query import Weights

_FIRST_GAIN, _GROWTH, _MOST_TRIES = 4, 32, 12
"""The first is a multiple of the earlier plan's size in quality. Too large a gain would cost precision."""


class KeepingWeights(Weights):
    kept: float
    """For each item of the earlier plan."""


def rows_of(selection: Selection) -> list[tuple[str, int]]:
    """The kind and the offer of each of its items, in the order of a plan's."""
    rows = []
    for ticket, stop in zip(selection.tickets, [*selection.stops, None], strict=True):
        rows += [("travel", ticket)] if ticket is not None else []
        rows += [("stay", stop.stay)] if stop and stop.stay is not None else []
        rows += [("attraction", one.row) for one in stop.attractions] if stop else []
    return rows


class Keeping:
    def __init__(self, bundle: Bundle) -> None:
        assert bundle.trip.query.refresh
        self._earlier, self.checked = bundle.trip.query.refresh, bundle.checked or []
        self._item_of = {
            (item.kind, row): number
            for number, (item, checked) in enumerate(zip(self._earlier.items, self.checked, strict=False))
            for row in checked.rows
        }
        """The earlier item that an offer is."""

    def earlier_items(self, rows: Sequence[tuple[str, int]]) -> dict[int, int]:
        """For each earlier item among these offers: its place among them."""
        return {self._item_of[offer]: at for at, offer in enumerate(rows) if offer in self._item_of}

    def kept(self, selection: Selection) -> int:
        return len(self.earlier_items(rows_of(selection)))

    def lost(self, selection: Selection) -> int:
        """How many items it lacks that could still be had."""
        return sum(bool(one.rows) for one in self.checked) - self.kept(selection)

    def gained(self, selection: Selection, weights: Weights) -> float:
        return weights.kept * self.kept(selection) if isinstance(weights, KeepingWeights) else 0

    def plan(self, planner: Planner, task: Task) -> tuple[Task, Answer]:
        """The task gets a gain for each item kept, which its answer's quality includes.

        Once the best trip under some gain keeps as many as any trip can, it is also the best of those that do.
        """
        size = task.weights.price * float(self._earlier.price) + sum(weight for _, weight in task.weights) or 1
        gain, most = _FIRST_GAIN * size, None
        found: tuple[Task, Answer] | None = None
        for _ in range(_MOST_TRIES):
            gaining = replace(task, weights=KeepingWeights.model_construct(**dict(task.weights), kept=gain))
            answer = planner.plan(gaining)
            if not answer.selection:
                break
            found = gaining, answer
            if not answer.proved or not self.lost(answer.selection):
                return found
            most = most or planner.plan(replace(task, weights=KeepingWeights(kept=1)))
            if most.selection and self.kept(answer.selection) >= self.kept(most.selection) and most.proved:
                return found
            if not most.selection or self.kept(answer.selection) >= self.kept(most.selection):
                break
            gain *= _GROWTH
        return (found[0], Answer(found[1].selection, proved=False)) if found else (task, answer)

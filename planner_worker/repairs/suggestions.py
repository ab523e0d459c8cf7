"""The fewest and smallest changes that give a query a plan."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from itertools import islice
from math import inf

import numpy as np

from planner_worker.repairs.changes import Change, change_at, smallest_changes, widenings
from planner_worker.repairs.conflict import Conflict, fewest_to_change, unreachable_visits
from planner_worker.repairs.edits import REMOVED, Edits, Path, edited, patch_of
from planner_worker.repairs.feasibility import BUDGET, Check, Feasibility
from planner_worker.repairs.requirements import Kind, Requirement, requirements_of
from schemas.clock import DAY, day_of
from schemas.money import from_minor, money_text
from schemas.query import START
from schemas.result import Suggestion, Untried
from schemas.text import listed

_MOST = 3
_DEPART = Requirement(("depart",), Kind.BASIC)
_UNTRIED_DAYS = 3


class Suggester:
    def __init__(self, feasibility: Feasibility, conflict: Conflict) -> None:
        self._feasibility, self._conflict = feasibility, conflict
        self._bundle, self._query = feasibility.bundle, feasibility.bundle.trip.query
        self._changed_alone: list[Requirement] = []

    def suggest(self) -> tuple[list[Suggestion], list[Untried]]:
        # These need no offers, so they come before anything that may use up the time.
        for_new_searches = dict(islice(self._untried(), 2 * _MOST))
        suggestions: dict[str, Suggestion] = {}
        for one in self._suggestions():
            suggestions.setdefault(one.message, one)
            if len(suggestions) == _MOST:
                break
        changes = [change for requirement, change in for_new_searches.items() if requirement not in self._changed_alone]
        if not suggestions and not self._conflict.is_on_the_calendar:
            first, last = (
                self._query.depart.min - timedelta(_UNTRIED_DAYS),
                self._query.depart.max + timedelta(_UNTRIED_DAYS),
            )
            dates = {"min": str(first), "max": str(last)}
            changes.append(Change(_DEPART.path, dates, f"leave on any day from {first} to {last}"))
        untried = [
            Untried(
                message=f"{_sentence([change])} This is untried, as it needs new searches.",
                patch=patch_of(self._bundle.trip.sent, _edits([change])),
            )
            for change in changes
            if edited(self._bundle.trip, _edits([change]))
        ]
        return list(suggestions.values()), untried[:_MOST]

    def _untried(self) -> Iterator[tuple[Requirement, Change]]:
        """Changes that the offers at hand may not settle, since they were collected for the query as it is."""
        for one in (one for one in self._conflict.requirements if not one.is_last_resort):
            changes = []
            if self._conflict.is_on_the_calendar:
                changes = self._smallest(one, {}, partial(self._feasibility.on_the_calendar, legs="same day"))
            elif one.kind == Kind.DATES or (one.path[-1] == "types" and self._bundle.coverage):
                path, widening = list(widenings(self._bundle, one.path))[-1]
                lower, upper = (min(len(steps), _UNTRIED_DAYS) for steps in (widening.lower, widening.upper))
                changes = [change_at(path, widening, lower * (not upper), upper)] if lower or upper else []
            yield from ((one, change) for change in changes[:1])

    def _suggestions(self) -> Iterator[Suggestion]:
        """One change where that is enough. A query may hold several conflicts, which then need one each."""
        check, suspects, runners_up = self._feasibility.with_the_offers, self._conflict.requirements, []
        last_resorts = [one for one in suspects if one.is_last_resort]
        others = [one for one in suspects if not one.is_last_resort]
        others += [
            one
            for one in requirements_of(self._bundle)
            if one.path[0] == "gaps" and one.kind == Kind.CHOSEN and one not in others
        ]
        for one in [*others, *[_DEPART] * (_DEPART not in suspects and self._has_other_first_days())]:
            if ranked := self._alone(one):
                self._changed_alone.append(one)
                runners_up += ranked[1:]
                yield ranked[0]
        yield from runners_up
        if several := None if self._changed_alone else self._verified(self._several()):
            yield several
        for one in last_resorts:
            yield from self._alone(one)[:1]
        if not (self._changed_alone or several) or any(one.kind == Kind.BASIC for one in suspects):
            for index, visit in enumerate(self._query.visits):
                changes = [] if visit.present else self._smallest(Requirement(("visits", index), Kind.BASIC), {}, check)
                yield from filter(None, [self._verified(changes)])

    def _alone(self, requirement: Requirement) -> list[Suggestion]:
        changes = self._smallest(requirement, {}, self._feasibility.with_the_offers)[: 2 * _MOST]
        found = [(change.size, suggestion) for change in changes if (suggestion := self._verified([change]))]
        return [suggestion for _, suggestion in sorted(found, key=lambda pair: (pair[0], pair[1].price))]

    def _has_other_first_days(self) -> bool:
        tickets, depart = self._bundle.tickets, self._query.depart
        days = tickets.begin[np.isin(tickets.origin, self._bundle.trip.places_at(START))] // DAY
        return bool(((days < day_of(depart.min)) | (days > day_of(depart.max))).any())

    def _several(self) -> list[Change]:
        """Drops as few requirements as it can, and then takes back as much of each as it can, the budget last."""
        check, trip = self._feasibility.with_the_offers, self._bundle.trip
        gone = unreachable_visits(self._bundle)
        changes = [Change(("visits", index), REMOVED, f"leave out {trip.name_at(index)}") for index in gone]
        if (dropped := fewest_to_change(self._feasibility, _edits(changes))) is None:
            return []
        dropped = list({one.path: one for one in dropped}.values())
        while dropped:
            one = dropped.pop()
            edits = {other.path: other.dropped for other in dropped} | _edits(changes)
            if not (smallest := self._smallest(one, edits, check)[:1]) and not check(edits):
                return []
            changes += smallest
        return changes

    def _smallest(self, requirement: Requirement, others: Edits, check: Check) -> list[Change]:
        """Of each way to loosen it, smallest first."""
        if requirement.path == BUDGET:
            if not (cheapest := self._feasibility.cheapest(others).selection):
                return []
            price = from_minor(cheapest.price, self._query.currency)
            words = f"raise the budget to {money_text(price, self._query.currency)}"
            return [Change(BUDGET, int(price) if price == int(price) else float(price), words)]

        def works(change: Change) -> bool:
            return bool(check({**others, change.path: change.value}))

        # Where dropping it does not help, nothing less does. A gap is only dropped to its default.
        is_droppable = requirement.kind == Kind.CHOSEN and requirement.path[0] != "gaps"
        if is_droppable and not works(Change(requirement.path, requirement.dropped, "")):
            return []
        found: list[Change] = []
        for path, widening in widenings(self._bundle, requirement.path):
            least = min((size for size, _ in [*widening.lower[:1], *widening.upper[:1]]), default=inf)
            is_one_step = len(widening.lower) + len(widening.upper) == 1
            if is_one_step and any(other.size < least or least == inf for other in found):
                continue
            for change in smallest_changes(path, widening, works):
                # The same change in all cities says no more than in the one that needs it.
                if not any(
                    other.path[0] != path[0] == requirement.path[0] and other.size <= change.size for other in found
                ):
                    found.append(change)
        return sorted([change for change in found if change.size < inf] or found[:1], key=lambda change: change.size)

    def _verified(self, changes: list[Change]) -> Suggestion | None:
        """Planned as it would be if it were sent, with the offers at hand."""
        context = self._feasibility.context
        if not changes or context.deadline.left() <= 0 or not (trip := edited(self._bundle.trip, _edits(changes))):
            return None
        solver = self._feasibility.solver_for(trip)
        if not (solved := solver.solve(solver.task, share=0.4)).answer.selection:
            return None
        plan, patch = solver.plan_of(solved, to_show=False), patch_of(self._bundle.trip.sent, _edits(changes))
        return Suggestion(message=_sentence(changes), patch=patch, price=plan.price, currency=plan.currency)


def _edits(changes: list[Change]) -> dict[Path, object]:
    return {change.path: change.value for change in changes}


def _sentence(changes: list[Change]) -> str:
    repeats = Counter(change.words for change in changes)
    words = listed([words if times == 1 else f"{words} ({times} times)" for words, times in repeats.items()])
    return f"{words[0].upper()}{words[1:]}."

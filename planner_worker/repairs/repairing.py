"""The conflict in a query that has no plan, and the smallest changes that give it one."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

from planner_worker.deadline import Deadline
from planner_worker.repairs.conflict import Conflict, conflict_of
from planner_worker.repairs.edits import REMOVED, Edits, edited, patch_of
from planner_worker.repairs.loosening import Change, Loosening
from planner_worker.repairs.requirements import Kind, Requirement, requirements_of
from planner_worker.repairs.trials import Trial, Trials
from planner_worker.under_the_rules import plan_under_the_rules
from schemas.bundle import Bundle
from schemas.errors import json_pointer
from schemas.money import from_minor, money_text
from schemas.result import Suggestion, Untried
from schemas.text import listed

_MOST = 3
_BUDGET = ("budget",)
_OTHER_DAYS = 3


class Repairs(NamedTuple):
    conflict: list[str]
    is_minimal: bool
    suggestions: list[Suggestion]
    untried: list[Untried]


def repairs(bundle: Bundle, deadline: Deadline) -> Repairs:
    trials = Trials(bundle, deadline)
    with deadline.within(deadline.left() / 2):
        conflict = conflict_of(trials)
    mender = _Mender(trials, conflict, deadline)
    suggestions = mender.suggestions()
    paths = [one.path for one in conflict.requirements]
    # A wish's own limit is in conflict only along with the wish, which goes without saying.
    named = [one.pointer for one in conflict.requirements if not any(path[:-1] == one.path for path in paths)]
    return Repairs(
        list(dict.fromkeys(named)) or _unreachable(bundle), conflict.is_minimal, suggestions, mender.untried()
    )


def _unreachable(bundle: Bundle) -> list[str]:
    """Where no requirement is to blame, the places are."""
    trip, tickets = bundle.trip, bundle.tickets
    for index in trip.query.required_visits:
        city = trip.cities[index]
        if (trip.start is not None and city not in tickets.destination) or (
            trip.end is not None and city not in tickets.origin
        ):
            return [json_pointer(["visits", index])]
    return ["/visits"] if trip.cities else ["/start", "/end"]


class _Mender:
    def __init__(self, trials: Trials, conflict: Conflict, deadline: Deadline) -> None:
        self._trials, self._conflict, self._deadline = trials, conflict, deadline
        self._bundle, self._query, self._loosening = trials.bundle, trials.bundle.trip.query, Loosening(trials.bundle)
        self._mended: list[Requirement] = []

    def suggestions(self) -> list[Suggestion]:
        found: list[Suggestion] = []
        for changes in self._candidates():
            if self._deadline.left() <= 0:
                break
            if (suggestion := self._verified(changes)) and all(suggestion.message != other.message for other in found):
                found.append(suggestion)
            if len(found) == _MOST:
                break
        return found

    def untried(self) -> list[Untried]:
        """Changes that the offers at hand cannot settle, since they were collected for the query as it is."""
        found, conflict = [], self._conflict
        for one in conflict.requirements:
            if one in self._mended:
                continue
            if conflict.is_on_the_calendar:
                found.append(self._smallest(one, {}, self._trials.on_the_calendar))
            elif one.kind == Kind.DATES or (one.path[-1] == "types" and self._bundle.coverage):
                found.append(
                    [ladder[min(len(ladder), _OTHER_DAYS) - 1] for ladder in self._loosening.ladders(one) if ladder][
                        -1:
                    ]
                    or None
                )
        changes = [change for one in found if one for change in one]
        if not conflict.is_on_the_calendar and Requirement(("depart",), Kind.FRAME) not in self._mended:
            earlier, later = (
                ladder[_OTHER_DAYS - 1].value
                for ladder in reversed(list(self._loosening.ladders(Requirement(("depart",), Kind.FRAME))))
            )
            dates = {"min": earlier["min"], "max": later["max"]}
            changes.append(Change(("depart",), dates, f"leave on any day from {dates['min']} to {dates['max']}"))
        sent = self._bundle.trip.sent
        return [
            Untried(
                message=f"{_sentence([change])} This is untried, as it needs new searches.",
                patch=patch_of(sent, _edits([change])),
            )
            for change in changes[:_MOST]
            if edited(self._bundle.trip, _edits([change]))
        ]

    def _candidates(self) -> Iterator[list[Change]]:
        """One change where that is enough. A query may hold several conflicts, which then need one each."""
        trial, suspects = self._trials.with_the_offers, self._conflict.requirements
        for one in suspects:
            if changes := self._smallest(one, {}, trial):
                self._mended.append(one)
                yield changes
        if not self._mended and (changes := self._several()):
            yield changes
        elif not self._mended or any(one.kind == Kind.FRAME for one in suspects):
            for index in range(len(self._query.visits)):
                if changes := self._smallest(Requirement(("visits", index), Kind.FRAME), {}, trial):
                    yield changes

    def _several(self) -> list[Change] | None:
        """Lets go of everything, takes back all that it can, and tightens the rest again, the budget last."""
        trial, everything = self._trials.with_the_offers, requirements_of(self._query)
        # The dates stay, and of the frame only the beds may go.
        lifted = {
            one: one.let_go(self._query) for one in everything if one.kind != Kind.FRAME or one.path[-1] == "stay"
        }

        def edits(*, but: Requirement | None = None) -> dict[tuple[str | int, ...], object]:
            return {one.path: value for one, value in lifted.items() if one != but}

        if not trial(edits()):
            return None
        for one in reversed(list(lifted)):
            if trial(edits(but=one)):
                del lifted[one]
        changes: list[Change] = []
        for one in reversed(list(lifted)):
            del lifted[one]
            if not (smallest := self._smallest(one, edits() | _edits(changes), trial)):
                return None
            changes += smallest
        return changes

    def _smallest(self, requirement: Requirement, others: Edits, trial: Trial) -> list[Change] | None:
        if requirement.path == _BUDGET:
            if (least := self._trials.least_price({**others, _BUDGET: REMOVED})) is None:
                return None
            price = from_minor(least, self._query.currency)
            return [
                Change(
                    _BUDGET,
                    int(price) if price == int(price) else float(price),
                    f"raise the budget to {money_text(price, self._query.currency)}",
                )
            ]

        def works(change: Change) -> bool:
            return bool(trial({**others, change.path: change.value}))

        # Where letting go of it altogether does not help, no ladder need be climbed.
        if requirement.kind == Kind.CHOSEN and not trial({**others, requirement.path: requirement.let_go(self._query)}):
            return None
        for ladder in self._loosening.ladders(requirement):
            if ladder and works(ladder[-1]):
                return [
                    ladder[0] if works(ladder[0]) else ladder[bisect_left(ladder, True, 1, len(ladder) - 1, key=works)]
                ]
        return None

    def _verified(self, changes: list[Change]) -> Suggestion | None:
        """Planned as it would be if it were sent."""
        if not (trip := edited(self._bundle.trip, _edits(changes))):
            return None
        outcome = plan_under_the_rules(self._bundle.model_copy(update={"trip": trip}), self._deadline, share=0.5)
        if not outcome.answer.selection:
            return None
        plan, patch = outcome.checked(outcome.answer), patch_of(self._bundle.trip.sent, _edits(changes))
        return Suggestion(message=_sentence(changes), patch=patch, price=plan.price, currency=plan.currency)


def _edits(changes: list[Change]) -> dict[tuple[str | int, ...], object]:
    return {change.path: change.value for change in changes}


def _sentence(changes: list[Change]) -> str:
    words = listed([change.words for change in changes])
    return f"{words[0].upper()}{words[1:]}."

"""The smallest changes that give a query a plan."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from itertools import islice
from math import inf

from planner_worker.deadline import Deadline
from planner_worker.repairs.conflict import Conflict, unreachable_visits
from planner_worker.repairs.edits import REMOVED, Edits, Path, edited, patch_of
from planner_worker.repairs.loosening import Change, Loosening
from planner_worker.repairs.requirements import Kind, Requirement, requirements_of
from planner_worker.repairs.trials import Trial, Trials
from planner_worker.under_the_rules import plan_under_the_rules
from schemas.clock import DAY, day_of
from schemas.money import from_minor, money_text
from schemas.result import Suggestion, Untried
from schemas.text import listed

_MOST = 3
_BUDGET = ("budget",)
_DEPART = Requirement(("depart",), Kind.FRAME)
_OTHER_DAYS = timedelta(3)


class Mender:
    def __init__(self, trials: Trials, conflict: Conflict, deadline: Deadline) -> None:
        self._trials, self._conflict, self._deadline = trials, conflict, deadline
        self._bundle, self._query, self._loosening = trials.bundle, trials.bundle.trip.query, Loosening(trials.bundle)
        self._mended: list[Requirement] = []

    def mend(self) -> tuple[list[Suggestion], list[Untried]]:
        # These need no offers, so they come before anything that may use up the time.
        guesses = dict(islice(self._guesses(), 2 * _MOST))
        suggestions: dict[str, Suggestion] = {}
        for one in self._suggestions():
            suggestions.setdefault(one.message, one)
            if len(suggestions) == _MOST:
                break
        changes = [change for requirement, change in guesses.items() if requirement not in self._mended]
        if not suggestions and not self._conflict.is_on_the_calendar:
            first, last = self._query.depart.min - _OTHER_DAYS, self._query.depart.max + _OTHER_DAYS
            changes.append(
                Change(_DEPART.path, {"min": str(first), "max": str(last)}, f"leave on any day from {first} to {last}")
            )
        untried = [
            Untried(
                message=f"{_sentence([change])} This is untried, as it needs new searches.",
                patch=patch_of(self._bundle.trip.sent, _edits([change])),
            )
            for change in changes
            if edited(self._bundle.trip, _edits([change]))
        ]
        return list(suggestions.values()), untried[:_MOST]

    def _guesses(self) -> Iterator[tuple[Requirement, Change]]:
        """Changes that the offers at hand may not settle, since they were collected for the query as it is."""
        for one in self._conflict.requirements:
            changes = []
            if self._conflict.is_on_the_calendar:
                changes = self._loosened(one, {}, partial(self._trials.on_the_calendar, legs="same day"))
            elif one.kind == Kind.DATES or (one.path[-1] == "types" and self._bundle.coverage):
                changes = [ladder[: _OTHER_DAYS.days][-1] for ladder in self._loosening.ladders(one) if ladder][-1:]
            yield from ((one, change) for change in changes[:1])

    def _suggestions(self) -> Iterator[Suggestion]:
        """One change where that is enough. A query may hold several conflicts, which then need one each."""
        trial, suspects, runners_up = self._trials.with_the_offers, self._conflict.requirements, []
        for one in [*suspects, *[_DEPART] * (_DEPART not in suspects and self._has_other_first_days())]:
            changes = self._loosened(one, {}, trial)[: 2 * _MOST]
            found = [(change.size, suggestion) for change in changes if (suggestion := self._verified([change]))]
            if ranked := [suggestion for _, suggestion in sorted(found, key=lambda pair: (pair[0], pair[1].price))]:
                self._mended.append(one)
                runners_up += ranked[1:]
                yield ranked[0]
        yield from runners_up
        if not self._mended and (several := self._verified(self._several())):
            yield several
        elif not self._mended or any(one.kind == Kind.FRAME for one in suspects):
            for index, visit in enumerate(self._query.visits):
                changes = [] if visit.present else self._loosened(Requirement(("visits", index), Kind.FRAME), {}, trial)
                yield from filter(None, [self._verified(changes)])

    def _has_other_first_days(self) -> bool:
        tickets = self._bundle.tickets
        return bool(
            (tickets.begin[tickets.origin == self._bundle.trip.start] // DAY > day_of(self._query.depart.max)).any()
        )

    def _several(self) -> list[Change]:
        """Lets go of everything, takes back all that it can, and tightens the rest again, the budget last."""
        trial, everything = self._trials.with_the_offers, requirements_of(self._query)
        gone = unreachable_visits(self._bundle)
        changes = [
            Change(("visits", index), REMOVED, f"leave out {self._bundle.trip.city(index).name}") for index in gone
        ]
        lifted = {one: one.let_go(self._query) for one in everything}

        def edits(*, but: Requirement | None = None) -> dict[Path, object]:
            return {one.path: value for one, value in lifted.items() if one != but} | _edits(changes)

        if not trial(edits()):
            return []
        for one in reversed(everything):
            if trial(edits(but=one)):
                del lifted[one]
        for one in reversed(list(lifted)):
            del lifted[one]
            if not (smallest := self._loosened(one, edits(), trial)[:1]) and not trial(edits()):
                return []
            changes += smallest
        return changes

    def _loosened(self, requirement: Requirement, others: Edits, trial: Trial) -> list[Change]:
        """The lowest rung that works of each ladder, smallest first."""
        if requirement.path == _BUDGET:
            if (least := self._trials.least_price({**others, _BUDGET: REMOVED})) is None:
                return []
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
            return []
        found: list[Change] = []
        for ladder in self._loosening.ladders(requirement):
            if ladder and not (found and ladder[0].size == inf) and works(ladder[-1]):
                change = (
                    ladder[0] if works(ladder[0]) else ladder[bisect_left(ladder, True, 1, len(ladder) - 1, key=works)]
                )
                # The same change in all cities says no more than in the one that needs it.
                if not any(len(other.path) > len(change.path) and other.size <= change.size for other in found):
                    found.append(change)
        return sorted([change for change in found if change.size < inf] or found, key=lambda change: change.size)

    def _verified(self, changes: list[Change]) -> Suggestion | None:
        """Planned as it would be if it were sent, with the offers at hand."""
        if not changes or self._deadline.left() <= 0 or not (trip := edited(self._bundle.trip, _edits(changes))):
            return None
        outcome = plan_under_the_rules(self._bundle.model_copy(update={"trip": trip}), self._deadline, share=0.4)
        if not outcome.answer.selection:
            return None
        plan, patch = outcome.checked(outcome.answer), patch_of(self._bundle.trip.sent, _edits(changes))
        return Suggestion(message=_sentence(changes), patch=patch, price=plan.price, currency=plan.currency)


def _edits(changes: list[Change]) -> dict[Path, object]:
    return {change.path: change.value for change in changes}


def _sentence(changes: list[Change]) -> str:
    repeats = Counter(change.words for change in changes)
    words = listed([words if times == 1 else f"{words} ({times} times)" for words, times in repeats.items()])
    return f"{words[0].upper()}{words[1:]}."

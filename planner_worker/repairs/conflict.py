"""A minimal set of requirements that cannot hold together."""

from typing import NamedTuple

from planner_worker.repairs.requirements import Kind, Requirement, requirements_of
from planner_worker.repairs.trials import Trial, Trials
from schemas.bundle import Bundle


class Conflict(NamedTuple):
    requirements: list[Requirement]
    """Empty where the places themselves cannot be joined up."""
    is_minimal: bool
    is_on_the_calendar: bool = False


def conflict_of(trials: Trials) -> Conflict:
    """The first day, the nights and the beds are taken as given, unless the conflict is about them."""
    everything = requirements_of(trials.bundle.trip.query)
    frame = [one for one in everything if one.kind == Kind.FRAME]
    nights = [one for one in frame if one.path[-1] == "nights"]
    others = [one for one in everything if one.kind != Kind.FRAME]
    dates = [one for one in others if one.kind == Kind.DATES]
    search = _Search(trials, everything)

    if dates and trials.on_the_calendar({}) is False:
        found = search.minimal(
            trials.on_the_calendar, dates + [one for one in frame if one.path[-1] in ("depart", "nights")], given=[]
        )
        if found and search.holds(trials.with_the_offers, [*found, *frame]) is False:
            return Conflict(found, search.sure, is_on_the_calendar=True)
    if not search.holds(trials.with_the_offers, frame, unsure=True):
        return Conflict(search.minimal(trials.with_the_offers, frame, given=[]), search.sure)
    found = search.minimal(trials.with_the_offers, others, given=frame)
    if any(one.path[-1] in ("days", "return_by", "present") for one in found):
        found += search.minimal(
            trials.with_the_offers, nights, given=found + [one for one in frame if one not in nights]
        )
    return Conflict(found, search.sure)


class _Search:
    def __init__(self, trials: Trials, everything: list[Requirement]) -> None:
        query = trials.bundle.trip.query
        self._lifted, self.sure = {one: one.let_go(query) for one in everything}, True

    def holds(self, trial: Trial, kept: list[Requirement], unsure: bool | None = None) -> bool | None:
        verdict = trial({one.path: value for one, value in self._lifted.items() if one not in kept})
        self.sure &= verdict is not None
        return unsure if verdict is None else verdict

    def minimal(
        self, trial: Trial, suspects: list[Requirement], given: list[Requirement], *, is_new: bool = True
    ) -> list[Requirement]:
        """Junker's QuickXplain. A trial that runs out of time counts as holding, which can only add to the set."""
        if not suspects or (is_new and not self.holds(trial, given, unsure=True)):
            return []
        if len(suspects) == 1:
            return suspects
        first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
        of_second = self.minimal(trial, second, given + first)
        return self.minimal(trial, first, given + of_second, is_new=bool(of_second)) + of_second


def unreachable_visits(bundle: Bundle) -> list[int]:
    """The required ones that no leg at all leads to, or away from."""
    trip, tickets = bundle.trip, bundle.tickets
    return [
        index
        for index in trip.query.required_visits
        if (trip.start is not None and trip.cities[index] not in tickets.destination)
        or (trip.end is not None and trip.cities[index] not in tickets.origin)
    ]

"""Minimal sets of requirements: those that cannot hold together, and those that must give way."""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planner_worker.repairs.edits import Edits
from planner_worker.repairs.feasibility import Check, Feasibility
from planner_worker.repairs.requirements import Kind, Requirement, requirements_of
from schemas.bundle import Bundle

Requirements = list[Requirement]


class Conflict(NamedTuple):
    requirements: Requirements
    """Empty where the places themselves cannot be joined up."""
    is_minimal: bool
    is_on_the_calendar: bool = False


def conflict_of(feasibility: Feasibility) -> Conflict:
    """The first day, the nights and the beds are taken as given, unless the conflict is about them."""
    everything = requirements_of(feasibility.bundle)
    basic = [one for one in everything if one.kind == Kind.BASIC]
    nights = [one for one in basic if one.path[-1] == "nights"]
    others = [one for one in everything if one.kind != Kind.BASIC]
    dates = [one for one in others if one.kind == Kind.DATES]
    offers = _Subsets(feasibility.with_the_offers, everything)

    # No search is made for days that a filter on legs rules out, so the offers may not show it to be the cause.
    days_of_legs = [one for one in others if one.limits_days_of_legs]
    if days_of_legs and feasibility.on_the_calendar({}) is False and offers.fail(basic):
        dates = days_of_legs + dates
    if dates and feasibility.on_the_calendar({}) is False:
        calendar = _Subsets(feasibility.on_the_calendar, everything)
        found = calendar.conflict(dates + [one for one in basic if one.path[-1] in ("depart", "nights")], given=[])
        if found and offers.fail([*found, *basic]):
            return Conflict(found, calendar.sure, is_on_the_calendar=True)
    if offers.fail(basic):
        return Conflict(offers.conflict(basic, given=[]), offers.sure)
    # A kept attraction fails wherever its wish is dropped, so it is blamed only if all else holds.
    others.sort(key=lambda one: any(need.kind != Kind.BASIC for need in _needs(feasibility.bundle, one, everything)))
    found = offers.conflict(others, given=basic)
    if any(one.path[-1] in ("days", "return_by", "present") for one in found):
        found += offers.conflict(nights, given=found + [one for one in basic if one not in nights])
    return Conflict(found, offers.sure)


def fewest_to_change(feasibility: Feasibility, edits: Edits) -> Requirements | None:
    """The smallest set whose dropping leaves a trip, beside these edits; if time runs out, a minimal one.

    It must have a member of every conflict. So conflicts are gathered until a smallest such set works (Reiter).
    """
    everything, deadline = requirements_of(feasibility.bundle), feasibility.context.deadline
    subsets = _Subsets(lambda dropped: feasibility.with_the_offers({**dropped, **edits}), everything)

    def kept(dropped: Requirements) -> Requirements:
        return [one for one in everything if one not in dropped]

    def cost(dropped: Requirements) -> tuple[int, int, list[int]]:
        return sum(one.is_last_resort for one in dropped), len(dropped), sorted(map(everything.index, dropped))

    def conflict_in(held: Requirements) -> Requirements:
        found = subsets.conflict(held, given=[])
        if not any(_needs(feasibility.bundle, one, held) for one in found):
            return found
        needs = list(dict.fromkeys(need for one in held for need in _needs(feasibility.bundle, one, held)))
        return subsets.conflict([one for one in held if one not in needs], given=needs) + needs

    if not subsets.hold([]):
        return None
    some = _minimal(lambda dropped: subsets.hold(kept(dropped)), everything, given=[])
    conflicts: list[Requirements] = []
    waiting, seen = [cost([])], set[frozenset[Requirement]]()
    with deadline.within(deadline.left() / 2):
        while waiting and waiting[0][:2] < cost(some)[:2] and deadline.left() > 0:
            dropped = [everything[index] for index in heapq.heappop(waiting)[2]]
            missed = next((one for one in conflicts if set(one).isdisjoint(dropped)), None)
            if missed is None:
                if subsets.hold(kept(dropped)):
                    return dropped
                conflicts.append(missed := conflict_in(kept(dropped)))
            for more in ([*dropped, one] for one in missed):
                if frozenset(more) not in seen:
                    seen.add(frozenset(more))
                    heapq.heappush(waiting, cost(more))
    return some


def _needs(bundle: Bundle, requirement: Requirement, among: Requirements) -> Requirements:
    """The beds of a kept stay, or the wishes of a kept attraction. Dropping those allows less, not more."""
    if requirement.path[0] != "keep":
        return []
    trip, pattern = bundle.trip, bundle.trip.query.keep[int(requirement.path[1])]
    visits = {visit for visit, city in trip.sites if city in trip.places_named(pattern.city)}
    field, length = ("stay", 3) if pattern.kind == "stay" else ("attractions", 4)
    holders = [("visits", visit, field) for visit in visits]
    return [one for one in among if len(one.path) == length and one.path[:3] in holders]


class _Subsets:
    """Checks the query with only some of its requirements. Where time runs out, it neither holds nor fails."""

    def __init__(self, check: Check, everything: Requirements) -> None:
        self._check, self._everything, self.sure = check, everything, True

    def hold(self, kept: Requirements) -> bool:
        return self._verdict(kept) is True

    def fail(self, kept: Requirements) -> bool:
        return self._verdict(kept) is False

    def conflict(self, suspects: Requirements, given: Requirements) -> Requirements:
        return _minimal(self.fail, suspects, given)

    def _verdict(self, kept: Requirements) -> bool | None:
        # A long gap is two requirements: its part above the usual gap, and the usual gap.
        chosen = {one.path for one in kept if one.kind == Kind.CHOSEN}
        verdict = self._check(
            {one.path: one.dropped for one in self._everything if one not in kept and one.path not in chosen}
        )
        self.sure &= verdict is not None
        return verdict


def _minimal(is_enough: Callable[[Requirements], bool], among: Requirements, given: Requirements) -> Requirements:
    """Junker's QuickXplain, on the shortest start of the list that is enough. Those checks are also the quickest."""

    def explain(among: Requirements, given: Requirements, *, is_new: bool) -> Requirements:
        if not among or (is_new and is_enough(given)):
            return []
        if len(among) == 1:
            return among
        first, second = among[: len(among) // 2], among[len(among) // 2 :]
        of_second = explain(second, given + first, is_new=True)
        return explain(first, given + of_second, is_new=bool(of_second)) + of_second

    length = 1
    while length < len(among) and not is_enough(given + among[:length]):
        length *= 4
    return explain(among[:length], given, is_new=True)


def unreachable_visits(bundle: Bundle) -> list[int]:
    """The required ones that no leg at all leads to, or away from."""
    trip, tickets = bundle.trip, bundle.tickets
    return [
        index
        for index in trip.query.required_visits
        if (trip.start is not None and not np.isin(trip.places_at(index), tickets.destination).any())
        or (trip.end is not None and not np.isin(trip.places_at(index), tickets.origin).any())
    ]

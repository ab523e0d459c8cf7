"""The ways to loosen one requirement, and the smallest change of each way that gives a trip."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from math import inf
from typing import Any, NamedTuple

import numpy as np

from planner_worker.repairs.edits import REMOVED, Path
from planner_worker.repairs.requirements import most_nights, other_first_days
from planner_worker.rules.calendar import Calendar
from planner_worker.rules.fares import FareLegs
from planner_worker.rules.filters import FILTERS, Subject, filtered, widening_of
from planner_worker.rules.offers import Priced, PricedAttractions, PricedStays
from planner_worker.rules.patterns import in_words
from planner_worker.rules.widening import Widening
from schemas import limits
from schemas.bundle import Bundle
from schemas.clock import date_of
from schemas.fields import Dates, Range
from schemas.query import START, Wish
from schemas.text import counted, listed, quoted

_MOST_PLACES_TRIED_ALONE = 8
_LONGEST_MINUTES = 48 * 60
_GAPS = {"travel": "before a departure", "plane": "before a flight", "attraction": "between attractions"}


class Change(NamedTuple):
    path: Path
    value: Any
    words: str
    size: float = inf
    """How far it goes, to compare it with other changes to the same requirement."""


def change_at(path: Path, widening: Widening, lower: int, upper: int) -> Change:
    """After so many steps at each end."""
    (down, low), (up, high) = (
        steps[count - 1] if count else (0, None) for steps, count in ((widening.lower, lower), (widening.upper, upper))
    )
    value, words = widening.make(low, high)
    return Change(path, value, words, inf if value is REMOVED else down + up)


def smallest_changes(path: Path, widening: Widening, works: Callable[[Change], bool]) -> Iterator[Change]:
    """Each that works, though neither of its ends could move less. They lie on a staircase between the two ends."""

    def is_enough(lower: int, upper: int) -> bool:
        return bool(lower or upper) and works(change_at(path, widening, lower, upper))

    lower, upper, last = len(widening.lower), 0, len(widening.upper)
    while lower >= 0 and upper <= last and is_enough(lower, last):
        upper = _first(range(upper, last + 1), lambda steps: is_enough(lower, steps))  # noqa: B023
        lower = _first(range(lower + 1), lambda steps: is_enough(steps, upper))  # noqa: B023
        yield change_at(path, widening, lower, upper)
        lower, upper = lower - 1, upper + 1


def _first(steps: range, is_enough: Callable[[int], bool]) -> int:
    """The last is known to be enough. The first few are the likeliest, and the quickest to plan."""
    near = next((step for step in steps[:-1][:2] if is_enough(step)), None)
    return (
        steps[bisect_left(steps, True, min(2, len(steps) - 1), len(steps) - 1, key=is_enough)] if near is None else near
    )


def _counts(allowed: Range[Any], counts: range, noun: str, sentence: str) -> Widening:
    def words(moved: list[tuple[str, int]]) -> str:
        limits = [f"{'as few as' if end == 'min' else 'up to'} {counted(count, noun)}" for end, count in moved]
        return sentence.replace("{}", listed(limits), 1)

    return widening_of(allowed, counts, words)


def _shorter_presence(present: Dates, city: str) -> Widening:
    def make(first: date | None, last: date | None) -> tuple[Any, str]:
        if (first or present.min) > (last or present.max):
            return REMOVED, f"be in {city} on any dates"
        limits = [f"from {first}"] * bool(first) + [f"until {last}"] * bool(last)
        return {
            "min": str(first or present.min),
            "max": str(last or present.max),
        }, f"be in {city} only {' '.join(limits)}"

    length = (present.max - present.min).days
    cuts = [*range(1, min(length, limits.NIGHTS_PER_VISIT) + 1), length + 1]
    return Widening(
        make,
        [(cut, present.min + timedelta(cut)) for cut in cuts],
        [(cut, present.max - timedelta(cut)) for cut in cuts],
    )


def widenings(bundle: Bundle, path: Path) -> Iterator[tuple[Path, Widening]]:
    """In one city before in all. There are none for the budget, whose smallest change is the least price."""
    query = bundle.trip.query
    match path:
        case ("stay" | "travel" as part, str(field)):
            allowed, places = getattr(getattr(query, part), field), len(query.visits) + (part == "travel")
            for index in range(places) if 1 < places <= _MOST_PLACES_TRIED_ALONE else ():
                to_the_end = index == len(query.visits)
                own = query.last_travel if to_the_end else getattr(query.visits[index], part)
                if own is not False and field not in getattr(own, "model_fields_set", ()):
                    here: Path = ("last_travel", field) if to_the_end else ("visits", index, part, field)
                    yield from _of_a_filter(bundle, here, allowed, index, dropped=None)
            yield from _of_a_filter(bundle, path, allowed, None, dropped=REMOVED)
        case ("last_travel", str(field)):
            yield from _of_a_filter(bundle, path, getattr(query.last_travel, field), len(query.visits), dropped=None)
        case ("first_travel", str(field)):
            yield from _of_a_filter(bundle, path, getattr(query.first_travel, field), START, dropped=None)
        case ("keep" | "avoid" | "booked" as name, int(index)):
            verb = {"keep": "do not insist on", "avoid": "allow", "booked": "give up the booking of"}[name]
            yield path, Widening.to(REMOVED, f"{verb} {in_words(getattr(query, name)[index])}")
        case ("visits", int(index), "stay" | "travel" as part, str(field)):
            yield from _of_a_filter(bundle, path, getattr(getattr(query.visits[index], part), field), index, None)
        case ("visits", int(index), "attractions", int(wish), str(field)):
            yield from _of_a_filter(bundle, path, getattr(query.visits[index].attractions[wish], field), index, REMOVED)
        case ("visits", int(index), *_):
            yield path, _of_a_visit(bundle, path, index)
        case _:
            yield from ((path, widening) for widening in _of_the_trip(bundle, path))


def _of_a_visit(bundle: Bundle, path: Path, index: int) -> Widening:
    visit, city = bundle.trip.query.visits[index], bundle.trip.name_at(index)
    match path[2:]:
        case ("attractions", int(at)):
            wish = visit.attractions[at]
            what = quoted(wish.name) if wish.name else f"one {wish.type or 'attraction'}"
            return Widening.to(REMOVED, f"leave out {what} in {city}")
        case ("nights",):
            return _counts(
                Range(min=visit.nights.min, max=visit.max_nights),
                range(most_nights(bundle, visit) + 1),
                "night",
                f"allow {{}} in {city}",
            )
        case ("present",) if visit.present:
            return _shorter_presence(visit.present, city)
        case ("stay",):
            return Widening.to(False, f"go without a hotel in {city}")
    return Widening.to(REMOVED, f"leave out {city}")


def _of_the_trip(bundle: Bundle, path: Path) -> Iterator[Widening]:
    query, calendar = bundle.trip.query, Calendar(bundle.trip)
    longest = limits.DEPART_DAYS + sum(most_nights(bundle, visit) for visit in query.visits)
    match path:
        case ("days",) if query.days:
            yield _counts(query.days, range(1, longest), "day", "allow a trip of {}")
        case ("return_by",) if query.return_by:
            days = range(1, max(0, (query.depart.max - query.return_by).days) + longest)
            yield Widening.through((str(query.return_by + timedelta(step)) for step in days), "return by {}")
        case ("depart",):
            yield Widening.of_range(
                {"min": str(query.depart.min), "max": str(query.depart.max)},
                (calendar.first_days[0], calendar.first_days[-1]),
                other_first_days(bundle),
                lambda moved: (
                    "leave " + listed([f"as {'early' if end == 'min' else 'late'} as {day}" for end, day in moved])
                ),
                lambda day: str(date_of(day)),
            )
        case ("order",):
            yield Widening.to("any", "visit the cities in any order")
        case ("visit_count",) if query.visit_count:
            yield _counts(
                query.visit_count, range(len(query.required_visits), len(query.visits) + 1), "visit", "make {}"
            )
        case ("gaps", "hotel_wait"):
            longer = range((query.gaps.hotel_wait or 0) + 1, _LONGEST_MINUTES)
            yield Widening.through(longer, "wait up to {} minutes for a hotel")
            yield Widening.to(REMOVED, "wait for a hotel for any length of time")
        case ("gaps", str(name)):
            shorter = range(min(getattr(query.gaps, name) - 1, _LONGEST_MINUTES), -1, -1)
            yield Widening.through(shorter, f"keep only {{}} minutes free {_GAPS[name]}")


def _of_a_filter(
    bundle: Bundle, path: Path, allowed: Any, visit: int | None, dropped: Any
) -> Iterator[tuple[Path, Widening]]:
    """`visit` is None for a filter on all, and the one after the last for the end."""
    rule, (offers, subject) = FILTERS[str(path[-1])], _offers(bundle, path, visit)
    yield from ((path, widening) for widening in rule.widenings(offers, allowed, subject))
    yield path, Widening.to(dropped, f"allow {subject.what}{subject.where} of any {rule.noun}")


def _offers(bundle: Bundle, path: Path, visit: int | None) -> tuple[Priced, Subject]:
    trip = bundle.trip
    cities = list(range(len(trip.places))) if visit is None else trip.places_at(visit)
    name = "" if visit is None else trip.name_at(visit)
    if "attractions" in path:
        kind, sights = trip.query.visits[int(path[1])].attractions[int(path[3])].type, PricedAttractions.of(bundle)
        sights = filtered(sights.take(np.isin(sights.city, cities)), Wish(type=kind))
        return sights, Subject(f"a {kind or 'sight'}", f" in {name}")
    if "stay" in path:
        nights = range(max((most_nights(bundle, one) for one in trip.query.visits), default=0) + 1)
        stays = PricedStays.of(bundle, cities[0] if len(cities) == 1 else None, nights)
        return stays.take(np.isin(stays.city, cities)), Subject("hotels", name and f" in {name}")
    tickets = FareLegs(bundle).tickets
    if visit == START:
        return tickets.take(np.isin(tickets.origin, cities)), Subject("legs", f" from {name}")
    return tickets.take(np.isin(tickets.destination, cities)), Subject("legs", name and f" to {name}")

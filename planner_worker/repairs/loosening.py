"""The ways to loosen one requirement, each as a ladder from the smallest change to the largest."""

from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime, timedelta
from math import ceil, floor, inf
from typing import Any, NamedTuple

import numpy as np

from planner_worker.repairs.edits import REMOVED, Path
from planner_worker.repairs.requirements import LATER_DAYS, Requirement, most_nights, spare_days
from schemas import limits
from schemas.bundle import Bundle
from schemas.clock import HOUR, MINUTE
from schemas.fields import Range, first_second, last_second
from schemas.money import money_text
from schemas.query import Wish
from schemas.selection import Priced, PricedAttractions, PricedStays, PricedTickets
from schemas.text import counted, quoted

_MOST_PLACES_TRIED_ALONE = 8
_GAPS = {"travel": "before a departure", "plane": "before a flight", "attraction": "between attractions"}


class Change(NamedTuple):
    path: Path
    value: Any
    words: str
    size: float = inf
    """How far it goes, to compare it with other changes to the same requirement."""


Ladder = list[Change]


def _plain(number: float) -> float:
    return int(number) if number == int(number) else number


def _widened(
    path: Path, allowed: Range[Any], values: Iterable[float], words: Callable[[str, Any], str]
) -> Iterator[Ladder]:
    """Downwards, and then upwards."""
    ends, distinct = (
        {end: _plain(value) for end, value in allowed if value is not None},
        sorted(set(map(_plain, values))),
    )
    if allowed.min is not None:
        yield [
            Change(path, ends | {"min": value}, words("min", value), allowed.min - value)
            for value in reversed(distinct)
            if value < allowed.min
        ]
    if allowed.max is not None:
        yield [
            Change(path, ends | {"max": value}, words("max", value), value - allowed.max)
            for value in distinct
            if value > allowed.max
        ]


def _bound(end: str) -> str:
    return "as few as" if end == "min" else "up to"


class Loosening:
    """Not for the budget, whose smallest change is simply the least price."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle, self._trip, self._query = bundle, bundle.trip, bundle.trip.query

    def ladders(self, requirement: Requirement) -> Iterator[Ladder]:
        """The narrower first: in one city before in all."""
        query, path = self._query, requirement.path
        visits = range(len(query.visits))
        match path:
            case ("stay" | "travel" as part, str(field)):
                for index in visits if 1 < len(visits) + (part == "travel") <= _MOST_PLACES_TRIED_ALONE else ():
                    own = getattr(query.visits[index], part)
                    if own is not False and field not in getattr(own, "model_fields_set", ()):
                        yield from self._filter(
                            ("visits", index, part, field), getattr(getattr(query, part), field), index, lifted=None
                        )
                yield from self._filter(path, getattr(getattr(query, part), field), None, lifted=REMOVED)
            case ("last_travel", str(field)):
                yield from self._filter(path, getattr(query.last_travel, field), len(visits), lifted=None)
            case ("visits", int(index), "stay" | "travel" as part, str(field)):
                yield from self._filter(path, getattr(getattr(query.visits[index], part), field), index, lifted=None)
            case ("visits", int(index), "attractions", int(wish), str(field)):
                yield from self._filter(
                    path, getattr(query.visits[index].attractions[wish], field), index, lifted=REMOVED
                )
            case ("visits", int(index), *_):
                yield from self._of_a_visit(path, index)
            case _:
                yield from self._of_the_trip(path)

    def _of_a_visit(self, path: Path, index: int) -> Iterator[Ladder]:
        visit, city = self._query.visits[index], self._trip.city(index).name
        match path[2:]:
            case ("attractions", int(at)):
                wish = visit.attractions[at]
                yield [
                    Change(
                        path,
                        REMOVED,
                        f"leave out {quoted(wish.name) if wish.name else 'one ' + (wish.type or 'attraction')} "
                        f"in {city}",
                    )
                ]
            case ("nights",):
                lengths = range(most_nights(visit) + 1)
                yield from _widened(
                    path,
                    visit.nights,
                    lengths,
                    lambda end, nights: f"allow {_bound(end)} {counted(nights, 'night')} in {city}",
                )
            case ("present",) if visit.present:
                first, last = visit.present.min, visit.present.max
                cuts = [timedelta(days) for days in range(1, min((last - first).days, limits.NIGHTS_PER_VISIT) + 1)]
                yield [
                    Change(
                        path,
                        {"min": str(first), "max": str(last - cut)},
                        f"be in {city} only until {last - cut}",
                        cut.days,
                    )
                    for cut in cuts
                ]
                yield [
                    Change(
                        path,
                        {"min": str(first + cut), "max": str(last)},
                        f"be in {city} only from {first + cut}",
                        cut.days,
                    )
                    for cut in cuts
                ]
                yield [Change(path, REMOVED, f"be in {city} on any dates")]
            case ("stay",):
                yield [Change(path, False, f"go without a hotel in {city}")]
            case ():
                yield [Change(path, REMOVED, f"leave out {city}")]

    def _of_the_trip(self, path: Path) -> Iterator[Ladder]:
        query, later = self._query, [timedelta(days) for days in range(1, spare_days(self._query) + 1)]
        match path:
            case ("days",) if query.days:
                lengths = range(
                    1, max(query.days.min or 0, sum(visit.max_nights + 2 for visit in query.visits)) + LATER_DAYS
                )
                yield from _widened(
                    path,
                    query.days,
                    lengths[:2000],
                    lambda end, days: f"allow a trip of {_bound(end)} {counted(days, 'day')}",
                )
            case ("return_by",) if query.return_by:
                last = query.depart.max + timedelta(sum(visit.max_nights + 2 for visit in query.visits) + 2)
                days = [
                    query.return_by + timedelta(step)
                    for step in range(1, max(LATER_DAYS, (last - query.return_by).days) + 1)
                ]
                yield [Change(path, str(day), f"return by {day}") for day in days]
            case ("depart",):
                first, last = query.depart.min, query.depart.max
                yield [
                    Change(
                        path, {"min": str(first), "max": str(last + step)}, f"leave as late as {last + step}", step.days
                    )
                    for step in later
                ]
                yield [
                    Change(
                        path,
                        {"min": str(first - step), "max": str(last)},
                        f"leave as early as {first - step}",
                        step.days,
                    )
                    for step in later[:LATER_DAYS]
                ]
            case ("order",):
                yield [Change(path, "any", "visit the cities in any order")]
            case ("visit_count",) if query.visit_count:
                counts = range(max(1, len(query.required_visits)), len(query.visits) + 1)
                yield from _widened(
                    path, query.visit_count, counts, lambda end, count: f"make {_bound(end)} {counted(count, 'visit')}"
                )
            case ("gaps", "hotel_wait"):
                waits = range((query.gaps.hotel_wait or 0) // 5 * 5 + 5, 48 * 60, 5)
                yield [Change(path, wait, f"wait up to {wait} minutes for a hotel") for wait in waits]
            case ("gaps", str(name)):
                shorter = range(min(getattr(query.gaps, name) - 1, 48 * 60) // 5 * 5, -1, -5)
                yield [Change(path, gap, f"keep only {gap} minutes free {_GAPS[name]}") for gap in shorter]

    def _filter(self, path: Path, allowed: Any, visit: int | None, *, lifted: Any) -> Iterator[Ladder]:
        """`visit` is None for a filter on all, and the one after the last for the end."""
        field, (offers, what, where) = path[-1], self._offers(path, visit)
        if field == "types":
            for kind in sorted(
                {offers.type.values[code] for code in np.unique(offers.type.codes).tolist()} - {*allowed, ""}
            ):
                yield [Change(path, [*allowed, kind], f"also allow {what}{where} of the type {kind}", 1)]
        elif field == "depart" and isinstance(offers, PricedTickets):
            yield from _other_times(
                path, allowed, np.unique(offers.begin_wall // MINUTE * MINUTE).tolist(), f"allow {what}{where}"
            )
        elif field != "name":

            def words(end: str, value: float) -> str:
                limit = "from" if end == "min" else "up to"
                if field == "stars":
                    return f"allow {value:g}-star {what}{where}"
                if field == "price":
                    return (
                        f"allow {what}{where} that cost{'s' * what.startswith('a ')} {limit} "
                        f"{money_text(value, self._query.currency)}"
                    )
                amount = (
                    f"a score {limit} {value:g}"
                    if field == "score"
                    else f"{_bound(end)} {counted(value, 'change' if field == 'breaks' else 'hour')}"
                )
                return f"allow {what}{where} {'of' if field == 'hours' else 'with'} {amount}"

            yield from _widened(path, allowed, _values(offers, str(field), allowed), words)
        subject = {
            "types": "type",
            "depart": "time of departure",
            "stars": "number of stars",
            "breaks": "number of changes",
            "hours": "length",
        }
        yield [Change(path, lifted, f"allow {what}{where} of any {subject.get(str(field), field)}")]

    def _offers(self, path: Path, visit: int | None) -> tuple[Priced, str, str]:
        bundle, trip = self._bundle, self._trip
        city = None if visit is None else [*trip.cities, trip.end][visit]
        name = "" if city is None else trip.places[city].name
        if "attractions" in path:
            kind, sights = self._query.visits[int(path[1])].attractions[int(path[3])].type, PricedAttractions.of(bundle)
            return (
                sights.take((sights.city == city) & sights.passing(sights.tests(Wish(type=kind)).values())),
                f"a {kind or 'sight'}",
                f" in {name}",
            )
        if "stay" in path:
            chosen = [one for index, one in enumerate(self._query.visits) if visit in (None, index)]
            lengths = (
                min((one.min_nights for one in chosen), default=0),
                max((one.max_nights for one in chosen), default=0),
            )
            return PricedStays.of(bundle, city, *lengths), "hotels", name and f" in {name}"
        tickets = PricedTickets.of(bundle)
        return tickets if city is None else tickets.take(tickets.destination == city), "legs", name and f" to {name}"


def _values(offers: Any, field: str, allowed: Range[Any]) -> list[float]:
    if field != "hours":
        return list(np.unique(offers.cost if field == "price" else getattr(offers, field)).tolist())
    hours = np.unique(offers.seconds / HOUR if isinstance(offers, PricedAttractions) else offers.hours).tolist()
    return [(floor if value < (allowed.min or 0) else ceil)(round(value * 100, 6)) / 100 for value in hours]


def _other_times(path: Path, allowed: Range[Any], walls: list[int], allow: str) -> Iterator[Ladder]:
    ends = {end: moment.isoformat() for end, moment in allowed if moment}

    def change(end: str, wall: int, size: int) -> Change:
        time = f"{datetime.fromtimestamp(wall, UTC):%Y-%m-%dT%H:%M}"
        words = f"{allow} that leave {'from' if end == 'min' else 'until'} {time.replace('T', ' ')}"
        return Change(path, ends | {end: time}, words, size)

    if allowed.min:
        yield [change("min", wall, size) for wall in reversed(walls) if (size := first_second(allowed.min) - wall) > 0]
    if allowed.max:
        yield [change("max", wall, size) for wall in walls if (size := wall - last_second(allowed.max)) > 0]

"""Says in the traveller's words why no plan exists."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import numpy as np

from planner_worker.answer import Answer, Task
from planner_worker.deadline import Deadline
from planner_worker.exact.legs import START
from planner_worker.exact.planner import ExactPlanner
from planner_worker.exact.sights import Sights
from schemas.arrays import Ints, Mask
from schemas.bundle import Bundle
from schemas.clock import DAY, date_of, day_of
from schemas.fields import Range, Strict
from schemas.money import from_minor, money_text
from schemas.query import Weights, Wish
from schemas.selection import Priced, PricedAttractions, PricedStays, PricedTickets
from schemas.text import counted, listed, quoted
from schemas.useful_days import UsefulDays

_MOST_CAUSES = 3


def why_no_plan(bundle: Bundle, answer: Answer, deadline: Deadline) -> str:
    query = bundle.trip.query
    if answer.least_price is not None and query.budget is not None:
        least = money_text(from_minor(answer.least_price, query.currency), query.currency)
        cost = f"the cheapest trip costs {least}" if answer.least_price_reached else f"no trip costs less than {least}"
        return f"The budget of {money_text(query.budget, query.currency)} is too small: {cost}."
    diagnosis = _Diagnosis(bundle, deadline)
    # No offers are collected for dates that cannot be, so their absence is then not the cause.
    causes = [] if UsefulDays(bundle.trip, {}).exist else list(diagnosis.impossible_dates())[:1]
    causes = causes or list(dict.fromkeys(diagnosis.missing_offers())) or [next(diagnosis.clashes())]
    return f"No trip is possible: {'; '.join(causes[:_MOST_CAUSES])}."


def _span(allowed: Range[Any], shown: Callable[[Any], str], least: str = "at least", most: str = "at most") -> str:
    if allowed.min == allowed.max:
        return shown(allowed.min)
    if allowed.min is None:
        return f"{most} {shown(allowed.max)}"
    if allowed.max is None:
        return f"{least} {shown(allowed.min)}"
    return f"{shown(allowed.min)} to {shown(allowed.max)}"


def _when(moment: date) -> str:
    return moment.isoformat().replace("T", " ").removesuffix(":00")


def _dates(allowed: Range[Any]) -> str:
    both = allowed.min and allowed.max
    prefix = "on " if allowed.min == allowed.max else "from " if both else ""
    return prefix + _span(allowed, _when, least="on or after", most="on or before")


class _Diagnosis:
    def __init__(self, bundle: Bundle, deadline: Deadline) -> None:
        self.deadline = deadline
        self.bundle, self.trip, self.query = bundle, bundle.trip, bundle.trip.query
        self.tickets, self.attractions = PricedTickets.of(bundle), PricedAttractions.of(bundle)
        self.required = [(index, visit) for index, visit in enumerate(self.query.visits) if not visit.optional]
        self.end = len(self.query.visits)
        self.inbound: dict[int, PricedTickets] = {}

    def missing_offers(self) -> Iterator[str]:
        """Each thing that no offer provides, whatever the rest of the trip."""
        for place, field in ((self.trip.start, "start"), (self.trip.end, "end")):
            if place is not None and 0 < len(self.required) == self.end and self._only_itself_beside(place, field):
                name = self.trip.places[place].name
                yield (
                    f"{name} is both a visit and the {field}, and no leg joins it to itself. "
                    f'To {field} the trip with that visit, set "{field}" to null'
                )
                return
        yield from self._missing_legs()
        for index, visit in self.required:
            city = self.trip.city(index).name
            if (wanted := self.query.stay_filter(index)) and visit.min_nights:
                stays = PricedStays.of(self.bundle, self.trip.cities[index], visit.min_nights, visit.max_nights)
                if not np.any(self.bundle.accommodations.city == self.trip.cities[index]):
                    yield f'no hotel in {city} was found (to go without one, set "stay" to false)'
                elif not len(stays):
                    yield f"no hotel in {city} is offered for {self._nights(index)}"
                else:
                    yield from self._unmet(f"hotel in {city}", stays, stays.tests(wanted), wanted)
            yield from self._missing_attractions(index)

    def impossible_dates(self) -> Iterator[str]:
        query = self.query
        spare = sorted(visit.min_nights for visit in query.visits if visit.optional)
        fewest = sum(visit.min_nights for _, visit in self.required) + sum(
            spare[: query.visit_counts[0] - len(self.required)]
        )
        most = sum(visit.max_nights for visit in query.visits)
        if query.days and query.days.max is not None and fewest >= query.days.max:
            yield (
                f"the visits need at least {counted(fewest, 'night')}, "
                f"but the trip may last only {counted(query.days.max, 'day')}"
            )
        if query.return_by and (query.return_by - query.depart.min).days < fewest:
            yield (
                f"a trip of at least {counted(fewest, 'night')} that starts on {query.depart.min} cannot end by "
                f"{query.return_by}"
            )
        for index, visit in self.required:
            if visit.present:
                being = f"being in {self.trip.city(index).name} {_dates(visit.present)}"
                if (visit.present.max - visit.present.min).days > visit.max_nights:
                    yield f"{being} takes more than {self._nights(index)}"
                elif (
                    visit.present.min < query.depart.min
                    or (visit.present.max - query.depart.max).days > most + self.end
                ):
                    yield (
                        f"{being} does not fit a trip of at most {counted(most, 'night')} that leaves "
                        f"{_dates(query.depart)}"
                    )
        if query.days and query.days.min is not None and most + 1 < query.days.min:
            yield (
                f"the visits allow at most {counted(most, 'night')}, "
                f"but the trip must last at least {counted(query.days.min, 'day')}"
            )

    def clashes(self) -> Iterator[str]:
        """Offers exist for each part, so say which parts do not fit together."""
        query = self.query
        yield from self.impossible_dates()
        yield from self._visit_clashes()
        limits = ["the first day", "the nights"] + ["the length of the trip"] * bool(query.days)
        limits += ["the last day"] * bool(query.return_by) + ["the fixed order"] * (
            query.order == "fixed" and self.end > 1
        )
        limits += ["the dates to be present"] * any(visit.present for visit in query.visits)
        yield f"the offers do not join up into a whole trip on these dates. Allow more room in {listed(limits, 'or')}"

    def _visit_clashes(self) -> Iterator[str]:
        """Finds a visit whose own hotel or wishes spoil every route."""
        if not self._has_route():
            return
        for index, visit in self.required:
            city = self.trip.city(index).name
            if self.query.stay_filter(index) and not self._has_route(stay_in=index):
                wait = self.query.gaps.hotel_wait
                waiting = "" if wait is None else f", with at most {counted(wait, 'minute')} of waiting"
                yield (
                    f"no hotel in {city} that you would take is offered for the dates on which you can be "
                    f"there{waiting}"
                )
            if visit.attractions and not self._has_route(attractions_in=index):
                kinds = Counter(wish.name or wish.type or "attraction" for wish in visit.attractions)
                wishes = listed([kind if count == 1 else counted(count, kind) for kind, count in kinds.items()])
                yield f"your wishes in {city} ({wishes}) do not fit between any arrival and departure"
        yield (
            "the hotels and attractions can be had in each city alone, but not all on one trip. Allow more nights, "
            "or wish for less"
        )

    def _has_route(self, stay_in: int | None = None, attractions_in: int | None = None) -> bool:
        """Whether a trip may exist without a budget, and without hotels and attractions except those named."""
        sent = self.trip.sent
        visits = [
            visit
            | ({} if index == stay_in else {"stay": False})
            | ({} if index == attractions_in else {"attractions": []})
            for index, visit in enumerate(sent["visits"])
        ]
        trip = self.trip.asking(sent | {"visits": visits, "budget": None})
        # With no weights every trip is as good as any other, so the search stops at the first.
        answer = ExactPlanner(self.bundle.model_copy(update={"trip": trip}), self.deadline, direct_only=False).plan(
            Task(Weights())
        )
        return answer.selection is not None or not answer.proved

    def _only_itself_beside(self, place: int, field: str) -> bool:
        """Whether the visit next to the start or the end can only be in that same place."""
        cities, ends = self.trip.cities, [self.trip.start, self.trip.end]
        if self.query.order == "fixed":
            return cities[0 if field == "start" else -1] == place
        here = cities.count(place)
        return here > 0 and here + ends.count(place) - 1 > len(cities) - here

    def _is_optional(self, stop: int) -> bool:
        return 0 <= stop < self.end and self.query.visits[stop].optional

    def _place(self, stop: int) -> int | None:
        return self.trip.start if stop == START else self.trip.end if stop == self.end else self.trip.cities[stop]

    def _names(self, stops: list[int]) -> str:
        names = [self.trip.places[place].name for place in dict.fromkeys(map(self._place, stops)) if place is not None]
        return listed(names, "or") if len(names) <= 3 else "another city of the trip"

    def _nights(self, index: int) -> str:
        visit = self.query.visits[index]
        most = counted(visit.max_nights, "night")
        return most if visit.min_nights == visit.max_nights else f"{visit.min_nights} to {most}"

    def _missing_legs(self) -> Iterator[str]:
        for target in range(self.end + 1):
            sources = self.query.visits_before(target)
            origins = [self._place(source) for source in sources]
            legs = self.tickets.take(
                (self.tickets.destination == self._place(target))
                & np.isin(self.tickets.origin, [origin for origin in origins if origin is not None])
            )
            wanted = self.query.travel_filter(target if target < self.end else None)
            self.inbound[target] = legs.take(legs.passing(legs.tests(wanted).values()))
            if self._place(target) is not None and None not in origins and not self._is_optional(target):
                what = f"connection from {self._names(sources)} to {self._names([target])}"
                yield from self._unmet(what, legs, legs.tests(wanted), wanted)
                if not len(self.inbound[target]):
                    return
        for source in range(START, self.end):
            targets = self._targets(source)
            if self._place(source) is None or self._is_optional(source) or None in map(self._place, targets):
                continue
            what = f"connection from {self._names([source])} to {self._names(targets)}"
            days = self._departure_days(source)
            depart = self.query.depart
            if not len(days):
                found = np.any(self.tickets.origin == self._place(source))
                yield f"no {what} {'meets your travel wishes' if found else 'was found'}"
            elif source == START and not np.any((day_of(depart.min) <= days) & (days <= day_of(depart.max))):
                nearest = date_of(days[np.argmin(np.abs(days - day_of(depart.min)))])
                yield f"no {what} leaves {_dates(depart)} (the nearest leaves on {nearest})"

    def _targets(self, source: int) -> list[int]:
        return [target for target in range(self.end + 1) if source in self.query.visits_before(target)]

    def _departure_days(self, source: int) -> Ints:
        inbound = [self.inbound[target] for target in self._targets(source)]
        return np.concatenate([legs.begin_wall[legs.origin == self._place(source)] // DAY for legs in inbound])

    def _missing_attractions(self, index: int) -> Iterator[str]:
        city, wishes = self.trip.city(index).name, self.query.visits[index].attractions
        here = self.attractions.take(self.attractions.city == self.trip.cities[index])
        for wish in wishes:
            kind = here.take(here.passing(here.tests(Wish(type=wish.type)).values()))
            yield from self._unmet(f"{wish.type or 'attraction'} in {city}", kind, kind.tests(wish), wish)
        for group in Sights(self.trip, index, self.attractions).groups if wishes else []:
            if 0 < (names := len(np.unique(group.offers.name.codes))) < len(group.wishes):
                word = wishes[group.wishes[0]].type or "attraction"
                yield (
                    f"{city} has only {counted(names, word)} that you would take, and you wish for {len(group.wishes)}"
                )

    def _unmet(self, what: str, offers: Priced, tests: dict[str, Mask], wanted: Strict) -> Iterator[str]:
        if not len(offers):
            yield f"no {what} was found"
        elif not offers.passing(tests.values()).any():
            alone = [name for name, passing in tests.items() if not passing.any()]
            names = alone[:1] or [name for name, passing in tests.items() if not passing.all()]
            yield f"no {what} {listed([self._demand(name, getattr(wanted, name)) for name in names])}"

    def _demand(self, name: str, allowed: Any) -> str:
        match name:
            case "types":
                return f"is of type {listed(allowed, 'or')}"
            case "name":
                return f"has {quoted(allowed)} in its name"
            case "stars" if allowed.min == 5:
                return "has 5 stars"
            case "stars" | "breaks":
                return f"has {_span(allowed, lambda number: counted(number, name[:-1]))}"
            case "hours":
                return f"takes {_span(allowed, lambda number: counted(number, 'hour'))}"
            case "score":
                return f"has a score of {_span(allowed, '{:g}'.format)}"
            case "price":
                return f"costs {_span(allowed, lambda amount: money_text(amount, self.query.currency))}"
        return f"leaves {_dates(allowed)}"

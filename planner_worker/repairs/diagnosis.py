"""Says in the traveller's words why no plan exists."""

from collections import Counter
from collections.abc import Iterator
from math import ceil

import numpy as np

from planner_worker.exact.sights import Sights
from planner_worker.repairs.conflict import Conflict
from planner_worker.repairs.edits import Path
from planner_worker.repairs.feasibility import BUDGET, Feasibility
from planner_worker.rules.calendar import Calendar
from planner_worker.rules.fares import FareLegs
from planner_worker.rules.filters import FILTERS, dates_in_words, filtered, passing, tests
from planner_worker.rules.gaps import GapSeconds
from planner_worker.rules.offers import Priced, PricedAttractions, PricedStays, PricedTickets
from planner_worker.rules.patterns import in_words
from planner_worker.rules.useful_days import UsefulDays
from schemas.arrays import Ints
from schemas.clock import DAY, date_of, day_of
from schemas.fields import Strict
from schemas.money import minor_per_unit, money_text
from schemas.query import START, Wish
from schemas.text import counted, listed

_MOST_CAUSES = 3


def why_no_plan(feasibility: Feasibility, conflict: Conflict) -> str:
    trip = feasibility.bundle.trip
    budget, currency = trip.query.budget, trip.query.currency
    if budget is not None and (cheapest := feasibility.cheapest({})).bound is not None:
        least = ceil(round(-cheapest.bound * minor_per_unit(currency), 3)) / minor_per_unit(currency)
        if least > budget:
            cost = "the cheapest trip costs" if cheapest.proved else "no trip costs less than"
            return f"The budget of {money_text(budget, currency)} is too small: {cost} {money_text(least, currency)}."
    diagnosis = _Diagnosis(feasibility)
    # No offers are collected for dates that cannot be, so their absence is then not the cause.
    causes = [*diagnosis.patterns_at_fault(conflict), *diagnosis.days_of_legs_at_fault(conflict)]
    causes = causes or ([] if UsefulDays(trip, {}).exist else list(diagnosis.impossible_dates())[:1])
    causes = causes or list(dict.fromkeys(diagnosis.missing_offers())) or [next(diagnosis.clashes())]
    return f"No trip is possible: {'; '.join(causes[:_MOST_CAUSES])}."


class _Diagnosis:
    def __init__(self, feasibility: Feasibility) -> None:
        self.feasibility, bundle, self.calendar = feasibility, feasibility.bundle, Calendar(feasibility.bundle.trip)
        self.bundle, self.trip, self.query = bundle, bundle.trip, bundle.trip.query
        self.tickets, self.attractions = FareLegs(bundle).tickets, PricedAttractions.of(bundle)
        self.required = [(index, visit) for index, visit in enumerate(self.query.visits) if not visit.optional]
        self.end = len(self.query.visits)
        self.inbound: dict[int, PricedTickets] = {}

    def missing_offers(self) -> Iterator[str]:
        """Each thing that no offer provides, whatever the rest of the trip."""
        for place, field in ((self.trip.start, "start"), (self.trip.end, "end")):
            if (
                place is not None
                and not self.trip.one_of
                and 0 < len(self.required) == self.end
                and self._only_itself_beside(place, field)
            ):
                name = self.trip.places[place].name
                yield (
                    f"{name} is both a visit and the {field}, and no leg joins it to itself. "
                    f'To {field} the trip with that visit, set "{field}" to null'
                )
                return
        yield from self._missing_legs()
        for index, visit in self.required:
            city, places = self.trip.name_at(index), self.trip.places_at(index)
            if (wanted := self.query.stay_filter(index)) and visit.min_nights:
                stays = PricedStays.of(
                    self.bundle, places[0] if len(places) == 1 else None, self.calendar.nights(index)
                )
                if not np.isin(places, self.bundle.accommodations.city).any():
                    yield f'no hotel in {city} was found (to go without one, set "stay" to false)'
                elif not len(stays := stays.take(np.isin(stays.city, places))):
                    yield f"no hotel in {city} is offered for {self._nights(index)}"
                else:
                    yield from self._unmet(f"hotel in {city}", stays, wanted)
            yield from self._missing_attractions(index)

    def patterns_at_fault(self, conflict: Conflict) -> Iterator[str]:
        reasons = {"keep": "you keep {}", "avoid": "you avoid {}", "booked": "you have booked {}"}
        paths = [one.path for one in conflict.requirements if one.path[0] in reasons]
        named = [reasons[str(name)].format(in_words(getattr(self.query, str(name))[index])) for name, index in paths]
        if named:
            yield f"{listed(named)}, and no trip {'fits that' if len(named) == 1 else 'fits those together'}"
        for pattern in (self.query.keep[int(index)] for name, index in paths if name == "keep"):
            places = set(self.trip.places_named(pattern.city)) if pattern.city else set()
            visits = [visit for visit in range(self.end) if places.intersection(self.trip.places_at(visit))]
            if visits and pattern.kind == "attraction" and not any(self.query.visits[at].attractions for at in visits):
                yield "a kept attraction fills one of the visit's wishes, so add a wish for it"
            elif visits and pattern.kind == "stay" and not any(map(self.query.stay_filter, visits)):
                yield 'a kept stay needs a visit whose "stay" is not false'

    def days_of_legs_at_fault(self, conflict: Conflict) -> Iterator[str]:
        demands, legs = [], {"travel": "every leg", "first_travel": "the first leg", "last_travel": "the last leg"}
        for *holder, field in (one.path for one in conflict.requirements if one.limits_days_of_legs):
            if holder[0] == "visits":
                leg, wanted = (
                    f"the leg to {self.trip.name_at(int(holder[1]))}",
                    self.query.visits[int(holder[1])].travel,
                )
            else:
                leg, wanted = legs[str(holder[0])], getattr(self.query, str(holder[0]))
            demands.append(f"{leg} {FILTERS[str(field)].in_words(getattr(wanted, str(field)), self.query.currency)}")
        if demands and conflict.is_on_the_calendar:
            yield f"your dates and nights allow none on which {listed(demands)}"

    def impossible_dates(self) -> Iterator[str]:
        query = self.query
        fewest, most = self.calendar.fewest_nights, self.calendar.most_days(days_a_leg=0)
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
                being = f"being in {self.trip.name_at(index)} {dates_in_words(visit.present)}"
                if (visit.present.max - visit.present.min).days > visit.max_nights:
                    yield f"{being} takes more than {self._nights(index)}"
                elif visit.present.min < query.depart.min or (
                    visit.present.max - query.depart.max
                ).days >= self.calendar.most_days(days_a_leg=1):
                    yield (
                        f"{being} does not fit a trip of at most {counted(most, 'night')} that leaves "
                        f"{dates_in_words(query.depart)}"
                    )
        if query.days and query.days.min is not None and most + 1 < query.days.min:
            yield (
                f"the visits allow at most {counted(most, 'night')}, "
                f"but the trip must last at least {counted(query.days.min, 'day')}"
            )

    def clashes(self) -> Iterator[str]:
        """Offers exist for each part, so say which parts do not fit together."""
        yield from self.impossible_dates()
        yield from self._visit_clashes()
        yield "the offers do not join up into a whole trip with these dates, nights and gaps"

    def _visit_clashes(self) -> Iterator[str]:
        """Finds a visit whose own hotel or wishes spoil every route."""
        if not self._has_route():
            return
        for index, visit in self.required:
            city = self.trip.name_at(index)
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
        edits: dict[Path, object] = {BUDGET: None}
        edits |= {("visits", index, "stay"): False for index in range(self.end) if index != stay_in}
        edits |= {("visits", index, "attractions"): [] for index in range(self.end) if index != attractions_in}
        return self.feasibility.with_the_offers(edits) is not False

    def _only_itself_beside(self, place: int, field: str) -> bool:
        """Whether the visit next to the start or the end can only be in that same place."""
        cities, ends = self.trip.cities, [self.trip.start, self.trip.end]
        if self.query.order == "fixed":
            return cities[0 if field == "start" else -1] == place
        here = cities.count(place)
        return here > 0 and here + ends.count(place) - 1 > len(cities) - here

    def _is_optional(self, stop: int) -> bool:
        return 0 <= stop < self.end and self.query.visits[stop].optional

    def _places(self, stops: list[int]) -> list[int]:
        return list(dict.fromkeys(place for stop in stops for place in self.trip.places_at(stop)))

    def _names(self, stops: list[int]) -> str:
        names = [self.trip.places[place].name for place in self._places(stops)]
        return listed(names, "or") if len(names) <= 3 else "another city of the trip"

    def _nights(self, index: int) -> str:
        visit = self.query.visits[index]
        most = counted(visit.max_nights, "night")
        return most if visit.min_nights == visit.max_nights else f"{visit.min_nights} to {most}"

    def _missing_legs(self) -> Iterator[str]:
        has_place, tickets = self.trip.places_at, self.tickets
        for target in range(self.end + 1):
            sources = self.query.visits_before(target)
            legs = tickets.take(
                np.isin(tickets.destination, has_place(target)) & np.isin(tickets.origin, self._places(sources))
            )
            filters = self.query.travel_filters(target)
            self.inbound[target] = (
                legs.take(np.any([passing(legs, wanted) for wanted in filters], axis=0)) if filters else legs
            )
            if (
                all(map(has_place, [target, *sources]))
                and not self._is_optional(target)
                and not len(self.inbound[target])
            ):
                yield from self._unmet(
                    f"connection from {self._names(sources)} to {self._names([target])}", legs, filters[-1]
                )
                return
        for source in range(START, self.end):
            targets = self._targets(source)
            if self._is_optional(source) or not all(map(has_place, [source, *targets])):
                continue
            what = f"connection from {self._names([source])} to {self._names(targets)}"
            days, depart = self._departure_days(source), self.query.depart
            if not len(days):
                found = np.isin(has_place(source), tickets.origin).any()
                yield f"no {what} {'meets your travel wishes' if found else 'was found'}"
            elif source == START and not np.any((day_of(depart.min) <= days) & (days <= day_of(depart.max))):
                nearest = date_of(days[np.argmin(np.abs(days - day_of(depart.min)))])
                yield f"no {what} leaves {dates_in_words(depart)} (the nearest leaves on {nearest})"

    def _targets(self, source: int) -> list[int]:
        return [target for target in range(self.end + 1) if source in self.query.visits_before(target)]

    def _departure_days(self, source: int) -> Ints:
        days = []
        for target in self._targets(source):
            legs = filtered(self.inbound[target], self.query.travel_filter(source, target))
            days.append(legs.begin_wall[np.isin(legs.origin, self.trip.places_at(source))] // DAY)
        return np.concatenate(days)

    def _missing_attractions(self, index: int) -> Iterator[str]:
        city, wishes = self.trip.name_at(index), self.query.visits[index].attractions
        here = self.attractions.take(np.isin(self.attractions.city, self.trip.places_at(index)))
        for wish in wishes:
            kind = filtered(here, Wish(type=wish.type))
            yield from self._unmet(f"{wish.type or 'attraction'} in {city}", kind, wish)
        for group in (
            Sights(here, [filtered(here, wish) for wish in wishes], GapSeconds(self.query)).groups if wishes else []
        ):
            if 0 < (names := len(np.unique(group.offers.sight))) < len(group.wishes):
                word = wishes[group.wishes[0]].type or "attraction"
                yield (
                    f"{city} has only {counted(names, word)} that you would take, and you wish for {len(group.wishes)}"
                )

    def _unmet(self, what: str, offers: Priced, wanted: Strict) -> Iterator[str]:
        if not len(offers):
            yield f"no {what} was found"
        elif not passing(offers, wanted).any():
            passed = tests(offers, wanted)
            alone = [name for name, mask in passed.items() if not mask.any()]
            names = alone[:1] or [name for name, mask in passed.items() if not mask.all()]
            demands = [FILTERS[name].in_words(getattr(wanted, name), offers.currency) for name in names]
            yield f"no {what} {listed(demands)}"

"""What is checked of a whole plan."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from decimal import ROUND_DOWN, Decimal
from functools import lru_cache
from itertools import combinations
from math import fsum, isclose
from typing import Any

from pydantic import BaseModel

from planner_worker.checker.items import Offered, attraction_passes, inside, leg_passes, minutes, require, stay_passes
from schemas.bundle import Bundle
from schemas.distance import distance_km
from schemas.ontology import Place
from schemas.query import START, Weights
from schemas.result import AttractionItem, BaseItem, Plan, StayItem, TravelItem
from schemas.text import without_spelling

_SAME_LEG = ("provider", "type", "name", "begin", "end")


def check_plan(bundle: Bundle, plan: Plan, weights: Weights, *, direct_only: bool, gained: float = 0) -> float:
    """Raises BrokenRuleError at the first rule that the plan breaks.

    Gives its quality, without what that has `gained` for the items that a refresh kept.
    """
    return _Checker(bundle, plan, direct_only).check(weights, gained)


def _merged(*filters: object) -> dict[str, Any]:
    given = [one for one in filters if isinstance(one, BaseModel)]
    return {name: getattr(one, name) for one in given for name in one.model_fields_set}


@lru_cache(maxsize=16384)
def _are_near(one: Place, other: Place) -> bool:
    return one == other or bool(one.point and other.point and distance_km(one.point, *other.point) <= 50)


def _daytime_hours(arrival: datetime, departure: datetime) -> float:
    days = (arrival.date() + timedelta(later) for later in range((departure.date() - arrival.date()).days + 1))
    spans = ([datetime.combine(day, time(hour), arrival.tzinfo).timestamp() for hour in (9, 21)] for day in days)
    return sum(max(0, min(end, departure.timestamp()) - max(begin, arrival.timestamp())) for begin, end in spans) / 3600


@dataclass
class _Visit:
    leg: TravelItem | None
    stays: list[StayItem] = field(default_factory=list)
    attractions: list[AttractionItem] = field(default_factory=list)


class _Checker:
    def __init__(self, bundle: Bundle, plan: Plan, direct_only: bool) -> None:
        self.bundle, self.plan, self.direct_only, self.offered = bundle, plan, direct_only, Offered(bundle)
        self.trip, self.query = bundle.trip, bundle.trip.query
        self.nights, self.daytimes = 0, list[float]()
        self.placed: list[tuple[BaseItem, tuple[int, ...]]] = []

    def check(self, weights: Weights, gained: float) -> float:
        plan, query = self.plan, self.query
        made = [index for index, visit in enumerate(query.visits) if not visit.optional or index in plan.visits]
        require(sorted(plan.visits) == made, "rule 1: each visit is made once, or left out if it is optional")
        require(inside(len(made), query.visit_count), "rule 1: the number of visits")
        require(query.order == "any" or plan.visits == made, "rule 1: the order is fixed")
        route, parts = self._route(), self._parts()
        self._check_repeats(route[1:-1])
        overrides = [*(query.visits[visit].travel for visit in plan.visits), query.last_travel]
        for number, (part, origin, destination) in enumerate(zip(parts, route, route[1:], strict=False)):
            if part.leg and origin is not None and destination is not None:
                wanted = _merged(query.travel, overrides[number], None if number else query.first_travel)
                self._check_leg(part.leg, (origin, destination), wanted)
        for visit, city, part, following in zip(plan.visits, route[1:], parts, parts[1:], strict=False):
            assert city is not None
            self._check_visit(visit, city, part, following.leg)
        self._check_days(parts[0].leg, parts[-1].leg)
        self._check_patterns()
        self._check_fares()
        return self._check_totals(weights, gained)

    def _route(self) -> list[int | None]:
        """The place of the start, of each visit and of the end."""
        trip, shown, route = self.trip, iter(self.plan.route), list[int | None]()
        for stop in (START, *self.plan.visits, len(trip.cities)):
            place = next(shown, None) if trip.places_at(stop) else None
            fitting = [one for one in trip.places_at(stop) if trip.places[one] == place]
            require(fitting or not trip.places_at(stop), "the cities are those visited")
            route.append(next(iter(fitting), None))
        require(self.plan.cities == [trip.places[one or 0].name for one in route[1:-1]], "the cities are those visited")
        require("end" in self.query.model_fields_set or route[0] == route[-1], "rule 1: the trip ends where it began")
        picked = [
            city
            for visit, city in zip(self.plan.visits, route[1:], strict=False)
            if self.query.visits[visit].has_a_choice
        ]
        require(len(set(picked)) == len(picked), "two visits do not pick the same place")
        return route

    def _parts(self) -> list[_Visit]:
        """The items, cut before each leg. The last part is the way to the end."""
        parts = [_Visit(None)] if self.trip.start is None else []
        for item in self.plan.items:
            if isinstance(item, TravelItem):
                parts.append(_Visit(item))
                continue
            require(parts, "rule 1: the trip begins with a leg")
            if isinstance(item, StayItem):
                require(not parts[-1].attractions, "a stay comes before its attractions")
                parts[-1].stays.append(item)
            else:
                parts[-1].attractions.append(item)
        if self.trip.end is None:
            parts.append(_Visit(None))
        require(len(parts) == len(self.plan.visits) + 1, "rule 1: one leg leads to each visit and to the end")
        require(not parts[-1].stays and not parts[-1].attractions, "rule 1: nothing follows the last leg")
        return parts

    def _check_leg(self, leg: TravelItem, where: tuple[int, int], wanted: dict[str, Any]) -> None:
        offered, query = self.offered, self.query
        self.placed.append((leg, where))
        require(offered.has_leg(leg, where), f"rule 1: the leg {leg.offer_id} is an offer between the right cities")
        require(leg.booked or leg_passes(leg, wanted), f"rule 1: the leg {leg.offer_id} passes its filter")
        is_named = any(
            (one.name or one.begin or one.offer_id) and offered.matches(leg, where, one) for one in query.keep
        )
        is_earlier = query.refresh and any(
            isinstance(one, TravelItem) and all(getattr(one, name) == getattr(leg, name) for name in _SAME_LEG)
            for one in query.refresh.items
        )
        if self.direct_only and leg.breaks and not (leg.fare or leg.booked or is_named or is_earlier):
            for other in offered.direct_legs(leg, where):
                is_avoided = any(offered.matches(other, where, pattern) for pattern in query.avoid)
                require(is_avoided or not leg_passes(other, wanted), "rule 6: a direct leg is preferred")

    def _check_visit(self, index: int, place: int, part: _Visit, leaving: TravelItem | None) -> None:
        visit, city, gaps = self.query.visits[index], self.trip.places[place], self.query.gaps
        arrival = part.leg.end if part.leg else datetime.combine(self.plan.first_day, time(12))
        departure = leaving.begin if leaving else datetime.combine(self.plan.last_day, time(12))
        arrival, departure = (
            one.astimezone(city.zone) if one.tzinfo else one.replace(tzinfo=city.zone) for one in (arrival, departure)
        )
        check_in = arrival.date() - timedelta(days=arrival.time() < gaps.day_starts)
        nights = (departure.date() - check_in).days
        self.nights += nights
        self.daytimes.append(_daytime_hours(arrival, departure))
        self.placed += [(item, (place,)) for item in (*part.stays, *part.attractions)]
        most = 30 if visit.nights.max is None else visit.nights.max
        require((visit.nights.min or 0) <= nights <= most, f"rule 3: the nights in {city.name}")
        if visit.present:
            present = arrival.date() <= visit.present.min and visit.present.max <= departure.date()
            require(present, f"rule 3: being present in {city.name}")

        no_hotel = (self.query.stay is False if visit.stay is None else visit.stay is False) and not any(
            stay.booked for stay in part.stays
        )
        require(len(part.stays) == (0 if no_hotel or not nights else 1), f"rule 4: one stay in {city.name}")
        for stay in part.stays:
            dates = (stay.begin.date(), stay.end.date(), stay.nights)
            require(dates == (check_in, departure.date(), nights), f"rule 4: the dates in {city.name}")
            require(self.offered.has_stay(stay, place), f"rule 4: the stay {stay.offer_id} is an offer")
            passes = stay.booked or stay_passes(stay, _merged(self.query.stay, visit.stay))
            require(passes, f"rule 1: the stay {stay.offer_id} passes")
            wait = max(minutes(arrival, stay.begin), minutes(stay.end, departure))
            require(gaps.hotel_wait is None or wait <= gaps.hotel_wait, f"rule 4: the wait in {city.name}")

        wished = sorted(item.wish for item in part.attractions if not (item.booked and item.wish == -1))
        require(wished == list(range(len(visit.attractions))), "rule 5: one attraction per wish")
        busy_until, gap = arrival, gaps.travel
        for item in part.attractions:
            require(self.offered.has_attraction(item, place), f"rule 5: the attraction {item.offer_id} is an offer")
            passes = item.wish == -1 or attraction_passes(item, visit.attractions[item.wish])
            require(passes, f"rule 1: the attraction {item.offer_id} passes")
            require(minutes(busy_until, item.begin) >= gap, f"rule 5: the gap before {item.offer_id}")
            busy_until, gap = item.end, gaps.attraction
        gap = gaps.plane if leaving and (leaving.modes or [leaving.type])[0] == "plane" else gaps.travel
        require(minutes(busy_until, departure) >= gap, f"rule 5: the gap before leaving {city.name}")

    def _check_repeats(self, cities: list[int | None]) -> None:
        place_of = {visit: self.trip.places[city or 0] for visit, city in zip(self.plan.visits, cities, strict=True)}
        seen = [
            (without_spelling(one.name), place_of[one.visit])
            for one in self.plan.items
            if isinstance(one, AttractionItem)
        ]
        for (name, here), (other, there) in combinations(seen, 2):
            require(name != other or not _are_near(here, there), "rule 5: no name occurs twice")

    def _check_days(self, first: TravelItem | None, last: TravelItem | None) -> None:
        plan, query = self.plan, self.query
        require(
            not first or first.begin.date() == plan.first_day, "rule 2: the first day is that of the first departure"
        )
        require(not last or last.end.date() == plan.last_day, "rule 2: the last day is that of the last arrival")
        require(inside(plan.first_day, query.depart), "rule 2: the first day")
        require(inside((plan.last_day - plan.first_day).days + 1, query.days), "rule 2: the length of the trip")
        require(not query.return_by or plan.last_day <= query.return_by, "rule 2: the last day")

    def _check_patterns(self) -> None:
        offered, query, placed = self.offered, self.query, self.placed
        for pattern in query.avoid:
            require(
                not any(offered.matches(*one, pattern) for one in placed if not one[0].booked),
                "rule 8: nothing avoided",
            )
        for pattern in query.keep:
            require(any(offered.matches(*one, pattern) for one in placed), "rule 8: all that is kept is there")
        for entry in query.booked:
            require(any(offered.is_entry(*one, entry) for one in placed), "rule 9: all that is booked is there")
        for one in (one for one in placed if one[0].booked):
            require(
                any(offered.is_entry(*one, entry) for entry in query.booked), "rule 9: nothing else counts as booked"
            )

    def _check_fares(self) -> None:
        plan, fares = self.plan, self.bundle.fares
        in_fares = [number for number, item in enumerate(plan.items) if isinstance(item, TravelItem) and item.fare]
        require(
            sorted(number for fare in plan.fares for number in fare.items) == in_fares, "rule 10: one fare to a leg"
        )
        for fare in plan.fares:
            legs = [plan.items[number] for number in fare.items]
            is_offered = any(
                sorted(fares.legs.at(row).split()) == sorted(leg.offer_id for leg in legs)
                and self.offered.price(fares, row) == fare.price
                for row in self.offered.rows(fares, fare.provider, fare.id)
            )
            is_own = all((leg.provider, getattr(leg, "fare", None)) == (fare.provider, fare.id) for leg in legs)
            require(is_offered and is_own, f"rule 10: the fare {fare.id} is an offer for these legs")
            share = (fare.price / len(legs)).quantize(fare.price, ROUND_DOWN)
            shares = [fare.price - share * (len(legs) - 1), *[share] * (len(legs) - 1)]
            require([leg.price for leg in legs] == shares, f"rule 10: the shares of the fare {fare.id}")

    def _check_totals(self, weights: Weights, gained: float) -> float:
        plan, budget = self.plan, self.query.budget
        require(plan.price == sum(item.price for item in plan.items), "the price is the sum of the items")
        require(budget is None or plan.price <= Decimal(repr(budget)), "rule 7: the budget")
        terms = [weights.nights * self.nights, -weights.price * float(plan.price)]
        for hours in self.daytimes:
            terms += [weights.day_hours * hours, -weights.short_visits * max(0, 6 - hours)]
        for item in plan.items:
            hours = minutes(item.begin, item.end) / 60
            if isinstance(item, TravelItem):
                at_night = sum(moment.hour >= 23 or moment.hour < 6 for moment in (item.begin, item.end))
                terms += [-weights.travel_hours * hours, -weights.breaks * item.breaks, -weights.night_moves * at_night]
            elif isinstance(item, StayItem):
                terms += [weights.score * item.score, weights.stars * item.stars]
                terms.append(-weights.basic_nights * item.nights * max(0, 3 - (item.stars or 2)))
            else:
                terms += [weights.score * item.score, weights.attraction_hours * hours]
        noise = 1e-9 * (sum(map(abs, terms)) + weights.day_hours) + 1e-11 * gained
        is_the_sum = isclose(plan.quality, sum(terms) + gained, abs_tol=noise)
        require(is_the_sum, "the quality is the weighted sum of the items")
        return fsum(terms)

"""Checks a finished plan against the rules, one offer at a time.

It repeats the planner's rules on purpose, in plain dates and decimals, so that one mistake cannot hide in both.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache
from itertools import combinations
from math import isclose
from typing import Any

import numpy as np
from pydantic import BaseModel

from schemas.bundle import Bundle
from schemas.distance import distance_km
from schemas.fields import Range
from schemas.money import decimals
from schemas.ontology import Offers, Place
from schemas.query import Weights
from schemas.result import AttractionItem, BaseItem, Plan, StayItem, TravelItem
from schemas.text import caseless, without_spelling


class BrokenRuleError(Exception):
    pass


def check_plan(bundle: Bundle, plan: Plan, weights: Weights, *, direct_only: bool) -> None:
    """Raises BrokenRuleError at the first rule that the plan breaks."""
    _Checker(bundle, plan, direct_only).check(weights)


def _require(holds: object, rule: str) -> None:
    if not holds:
        raise BrokenRuleError(rule)


def _inside(value: Any, allowed: Range[Any] | None) -> bool:
    if allowed is None:
        return True
    return (allowed.min is None or value >= allowed.min) and (allowed.max is None or value <= allowed.max)


def _merged(*filters: object) -> dict[str, Any]:
    given = [one for one in filters if isinstance(one, BaseModel)]
    return {name: getattr(one, name) for one in given for name in one.model_fields_set}


def _minutes(earlier: datetime, later: datetime) -> float:
    return (later.timestamp() - earlier.timestamp()) / 60


def _at(instant: int, place: Place) -> datetime:
    return datetime.fromtimestamp(int(instant), UTC).astimezone(place.zone)


@lru_cache(maxsize=16384)
def _are_near(one: Place, other: Place) -> bool:
    return one == other or bool(one.point and other.point and distance_km(one.point, *other.point) <= 50)


@dataclass
class _Visit:
    leg: TravelItem | None
    stays: list[StayItem] = field(default_factory=list)
    attractions: list[AttractionItem] = field(default_factory=list)


class _Checker:
    def __init__(self, bundle: Bundle, plan: Plan, direct_only: bool) -> None:
        self.bundle, self.plan, self.direct_only = bundle, plan, direct_only
        self.trip, self.query = bundle.trip, bundle.trip.query
        self.nights = 0

    def check(self, weights: Weights) -> None:
        plan, trip, query = self.plan, self.trip, self.query
        made = [index for index, visit in enumerate(query.visits) if not visit.optional or index in plan.visits]
        _require(sorted(plan.visits) == made, "rule 1: each visit is made once, or left out if it is optional")
        _require(_inside(len(made), query.visit_count), "rule 1: the number of visits")
        _require(query.order == "any" or plan.visits == made, "rule 1: the order is fixed")
        _require(plan.cities == [trip.city(visit).name for visit in plan.visits], "the cities are those visited")
        parts = self._parts()
        self._check_repeats()
        route = [trip.start, *(trip.cities[visit] for visit in plan.visits), trip.end]
        overrides = [*(query.visits[visit].travel for visit in plan.visits), query.last_travel]
        for part, origin, destination, override in zip(parts, route, route[1:], overrides, strict=False):
            if part.leg and origin is not None and destination is not None:
                self._check_leg(part.leg, origin, destination, _merged(query.travel, override))
        for visit, part, following in zip(plan.visits, parts, parts[1:], strict=False):
            self._check_visit(visit, part, following.leg)
        self._check_days(parts[0].leg, parts[-1].leg)
        self._check_totals(weights)

    def _parts(self) -> list[_Visit]:
        """The items, cut before each leg. The last part is the way to the end."""
        parts = [_Visit(None)] if self.trip.start is None else []
        for item in self.plan.items:
            if isinstance(item, TravelItem):
                parts.append(_Visit(item))
                continue
            _require(parts, "rule 1: the trip begins with a leg")
            if isinstance(item, StayItem):
                _require(not parts[-1].attractions, "a stay comes before its attractions")
                parts[-1].stays.append(item)
            else:
                parts[-1].attractions.append(item)
        if self.trip.end is None:
            parts.append(_Visit(None))
        _require(len(parts) == len(self.plan.visits) + 1, "rule 1: one leg leads to each visit and to the end")
        _require(not parts[-1].stays and not parts[-1].attractions, "rule 1: nothing follows the last leg")
        return parts

    def _price(self, offers: Offers, row: int, times: int = 1) -> Decimal:
        currency = offers.currency.at(row)
        rate = 1 if currency == self.query.currency else Decimal(repr(self.bundle.rates[currency].value))
        places = decimals(self.query.currency) or 0
        exact = Context(prec=15).plus(Decimal(repr(float(offers.amount[row]))) * rate * times)
        return exact.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)

    def _rows(self, offers: Offers, item: BaseItem) -> Iterator[int]:
        if item.offer_id in offers.id.values:
            for row in np.flatnonzero(offers.id.codes == offers.id.values.index(item.offer_id)).tolist():
                texts = (offers.provider, offers.name, offers.type, offers.price_status)
                if [text.at(row) for text in texts] == [item.provider, item.name, item.type, item.price_status]:
                    yield row

    def _check_leg(self, leg: TravelItem, origin: int, destination: int, wanted: dict[str, Any]) -> None:
        tickets, places = self.bundle.tickets, self.trip.places
        joining = (tickets.origin == origin) & (tickets.destination == destination)
        rows = [
            row
            for row in self._rows(tickets, leg)
            if joining[row]
            and _at(tickets.begin[row], places[origin]).isoformat() == leg.begin.isoformat()
            and _at(tickets.end[row], places[destination]).isoformat() == leg.end.isoformat()
            and (self._price(tickets, row), tickets.breaks[row]) == (leg.price, leg.breaks)
            and tickets.modes.at(row) == ",".join(leg.modes or [])
        ]
        _require(rows, f"rule 1: the leg {leg.offer_id} is an offer between the right cities")
        _require(self._leg_passes(rows[0], wanted), f"rule 1: the leg {leg.offer_id} passes its filter")
        if self.direct_only and leg.breaks:
            near = np.abs(tickets.begin - tickets.begin[rows[0]]) < 2 * 86400
            for row in np.flatnonzero(joining & near & (tickets.breaks == 0)).tolist():
                same_date = _at(tickets.begin[row], places[origin]).date() == leg.begin.date()
                _require(not (same_date and self._leg_passes(row, wanted)), "rule 6: a direct leg is preferred")

    def _leg_passes(self, row: int, wanted: dict[str, Any]) -> bool:
        tickets = self.bundle.tickets
        leaves = _at(tickets.begin[row], self.trip.places[tickets.origin[row]]).replace(tzinfo=None)
        if depart := wanted.get("depart"):
            if depart.min and (leaves if isinstance(depart.min, datetime) else leaves.date()) < depart.min:
                return False
            if depart.max and (leaves if isinstance(depart.max, datetime) else leaves.date()) > depart.max:
                return False
        parts = {tickets.type.at(row), *filter(None, tickets.modes.at(row).split(","))}
        return (
            (not wanted.get("types") or parts <= set(wanted["types"]))
            and _inside((tickets.end[row] - tickets.begin[row]) / 3600, wanted.get("hours"))
            and _inside(float(self._price(tickets, row)), wanted.get("price"))
            and _inside(tickets.breaks[row], wanted.get("breaks"))
        )

    def _check_visit(self, index: int, part: _Visit, leaving: TravelItem | None) -> None:
        visit, city, gaps = self.query.visits[index], self.trip.city(index), self.query.gaps
        arrival = part.leg.end if part.leg else datetime.combine(self.plan.first_day, time(12), city.zone)
        departure = leaving.begin if leaving else datetime.combine(self.plan.last_day, time(12), city.zone)
        check_in = arrival.date() - timedelta(days=arrival.time() < gaps.day_starts)
        nights = (departure.date() - check_in).days
        self.nights += nights
        most = 30 if visit.nights.max is None else visit.nights.max
        _require((visit.nights.min or 0) <= nights <= most, f"rule 3: the nights in {city.name}")
        if visit.present:
            present = arrival.date() <= visit.present.min and visit.present.max <= departure.date()
            _require(present, f"rule 3: being present in {city.name}")

        no_hotel = self.query.stay is False if visit.stay is None else visit.stay is False
        _require(len(part.stays) == (0 if no_hotel or not nights else 1), f"rule 4: one stay in {city.name}")
        for stay in part.stays:
            self._check_stay(stay, index, check_in, nights)
            wait = max(_minutes(arrival, stay.begin), _minutes(stay.end, departure))
            _require(gaps.hotel_wait is None or wait <= gaps.hotel_wait, f"rule 4: the wait in {city.name}")

        self._check_attractions(part.attractions, index)
        busy_until, gap = arrival, gaps.travel
        for attraction in part.attractions:
            _require(_minutes(busy_until, attraction.begin) >= gap, f"rule 5: the gap before {attraction.offer_id}")
            busy_until, gap = attraction.end, gaps.attraction
        gap = gaps.plane if leaving and (leaving.modes or [leaving.type])[0] == "plane" else gaps.travel
        _require(_minutes(busy_until, departure) >= gap, f"rule 5: the gap before leaving {city.name}")

    def _check_stay(self, stay: StayItem, visit: int, check_in: date, nights: int) -> None:
        stays, city = self.bundle.accommodations, self.trip.city(visit)
        dates = (stay.begin.date(), stay.end.date(), stay.nights)
        _require(dates == (check_in, check_in + timedelta(days=nights), nights), f"rule 4: the dates in {city.name}")

        def offered(row: int) -> bool:
            begin, end = _at(stays.begin[row], city), _at(stays.end[row], city)
            if stays.nightly[row]:
                if stay.begin.date() < begin.date() or end.date() < stay.end.date():
                    return False
                begin, end = (
                    datetime.combine(dates[0], time(15), city.zone),
                    datetime.combine(dates[1], time(11), city.zone),
                )
            price = self._price(stays, row, nights if stays.nightly[row] else 1)
            same = (begin.isoformat(), end.isoformat(), price) == (
                stay.begin.isoformat(),
                stay.end.isoformat(),
                stay.price,
            )
            return same and (stays.city[row], stays.stars[row], stays.score[row]) == (place, stay.stars, stay.score)

        place = self.trip.cities[visit]
        _require(any(map(offered, self._rows(stays, stay))), f"rule 4: the stay {stay.offer_id} is an offer")
        wanted = _merged(self.query.stay, self.query.visits[visit].stay)
        values = {"stars": stay.stars, "score": stay.score, "price": float(stay.price)}
        passes = all(_inside(value, wanted.get(name)) for name, value in values.items())
        _require(
            passes and stay.type in (wanted.get("types") or [stay.type]), f"rule 1: the stay {stay.offer_id} passes"
        )

    def _check_attractions(self, items: list[AttractionItem], visit: int) -> None:
        offers, wishes = self.bundle.attractions, self.query.visits[visit].attractions
        _require(sorted(item.wish for item in items) == list(range(len(wishes))), "rule 5: one attraction per wish")
        for item in items:
            begin, end, wish = item.begin.timestamp(), item.end.timestamp(), wishes[item.wish]
            offered = any(
                offers.begin[row] <= begin
                and end <= offers.end[row]
                and (offers.seconds[row], offers.city[row]) == (end - begin, self.trip.cities[visit])
                and (offers.score[row], self._price(offers, row)) == (item.score, item.price)
                for row in self._rows(offers, item)
            )
            _require(offered, f"rule 5: the attraction {item.offer_id} is an offer")
            values = [((end - begin) / 3600, wish.hours), (item.score, wish.score), (float(item.price), wish.price)]
            passes = wish.type in (None, item.type) and caseless(wish.name or "") in caseless(item.name)
            _require(
                passes and all(_inside(*pair) for pair in values), f"rule 1: the attraction {item.offer_id} passes"
            )

    def _check_days(self, first: TravelItem | None, last: TravelItem | None) -> None:
        plan, query = self.plan, self.query
        _require(
            not first or first.begin.date() == plan.first_day, "rule 2: the first day is that of the first departure"
        )
        _require(not last or last.end.date() == plan.last_day, "rule 2: the last day is that of the last arrival")
        _require(_inside(plan.first_day, query.depart), "rule 2: the first day")
        _require(_inside((plan.last_day - plan.first_day).days + 1, query.days), "rule 2: the length of the trip")
        _require(not query.return_by or plan.last_day <= query.return_by, "rule 2: the last day")

    def _check_repeats(self) -> None:
        attractions = [item for item in self.plan.items if isinstance(item, AttractionItem)]
        for one, other in combinations(attractions, 2):
            if one.visit == other.visit or _are_near(self.trip.city(one.visit), self.trip.city(other.visit)):
                _require(without_spelling(one.name) != without_spelling(other.name), "rule 5: no name occurs twice")

    def _check_totals(self, weights: Weights) -> None:
        plan, budget = self.plan, self.query.budget
        _require(plan.price == sum(item.price for item in plan.items), "the price is the sum of the items")
        _require(budget is None or plan.price <= Decimal(repr(budget)), "rule 7: the budget")
        terms = [weights.nights * self.nights, -weights.price * float(plan.price)]
        for item in plan.items:
            hours = _minutes(item.begin, item.end) / 60
            if isinstance(item, TravelItem):
                terms += [-weights.travel_hours * hours, -weights.breaks * item.breaks]
            elif isinstance(item, StayItem):
                terms += [weights.score * item.score, weights.stars * item.stars]
            else:
                terms += [weights.score * item.score, weights.attraction_hours * hours]
        noise = 1e-9 * sum(map(abs, terms))
        _require(isclose(plan.quality, sum(terms), abs_tol=noise), "the quality is the weighted sum of the items")

"""What is checked of one item alone: that it is on offer, and which filters and patterns it meets."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

import numpy as np

from schemas.bundle import Bundle
from schemas.fields import Range
from schemas.money import decimals
from schemas.ontology import Offers, Place
from schemas.patterns import Booked, Pattern
from schemas.query import Wish
from schemas.result import AttractionItem, BaseItem, StayItem, TravelItem
from schemas.text import caseless


class BrokenRuleError(Exception):
    pass


def require(holds: object, rule: str) -> None:
    if not holds:
        raise BrokenRuleError(rule)


def inside(value: Any, allowed: Range[Any] | None) -> bool:
    if allowed is None:
        return True
    ends = [allowed.min is None or value >= allowed.min, allowed.max is None or value <= allowed.max]
    over_midnight = isinstance(allowed.min, time) and allowed.max is not None and allowed.min > allowed.max
    return any(ends) if over_midnight else all(ends)


def minutes(earlier: datetime, later: datetime) -> float:
    return (later.timestamp() - earlier.timestamp()) / 60


def at(instant: int, place: Place) -> datetime:
    return datetime.fromtimestamp(int(instant), UTC).astimezone(place.zone)


def leg_passes(leg: TravelItem, wanted: dict[str, Any]) -> bool:
    leaves = leg.begin.replace(tzinfo=None)
    if depart := wanted.get("depart"):
        if depart.min and (leaves if isinstance(depart.min, datetime) else leaves.date()) < depart.min:
            return False
        if depart.max and (leaves if isinstance(depart.max, datetime) else leaves.date()) > depart.max:
            return False
    values = {"hours": minutes(leg.begin, leg.end) / 60, "price": float(leg.price), "breaks": leg.breaks}
    weekday = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")[leaves.weekday()]
    return (
        (not wanted.get("types") or {leg.type, *(leg.modes or ())} <= set(wanted["types"]))
        and weekday in (wanted.get("weekdays") or [weekday])
        and all(
            inside(value, wanted.get(name))
            for name, value in (values | {"leave": leg.begin.time(), "arrive": leg.end.time()}).items()
        )
    )


def stay_passes(stay: StayItem, wanted: dict[str, Any]) -> bool:
    values = {"stars": stay.stars, "score": stay.score, "price": float(stay.price)}
    return stay.type in (wanted.get("types") or [stay.type]) and all(
        inside(value, wanted.get(name)) for name, value in values.items()
    )


def attraction_passes(item: AttractionItem, wish: Wish) -> bool:
    values = [
        (minutes(item.begin, item.end) / 60, wish.hours),
        (item.score, wish.score),
        (float(item.price), wish.price),
    ]
    return (
        wish.type in (None, item.type)
        and caseless(wish.name or "") in caseless(item.name)
        and all(inside(*pair) for pair in [*values, (item.begin.date(), wish.date), (item.begin.time(), wish.begin)])
    )


class Offered:
    """A bundle's offers, one at a time. `where` is an item's city, or the two ends of a leg."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle, self._trip, self._query = bundle, bundle.trip, bundle.trip.query

    def price(self, offers: Offers, row: int, times: int = 1) -> Decimal:
        return self._converted(float(offers.amount[row]), offers.currency.at(row), times)

    def _converted(self, amount: float, currency: str, times: int = 1) -> Decimal:
        rate = 1 if currency == self._query.currency else Decimal(repr(self._bundle.rates[currency].value))
        exact = Context(prec=15).plus(Decimal(repr(amount)) * rate * times)
        return exact.quantize(Decimal(1).scaleb(-(decimals(self._query.currency) or 0)), ROUND_HALF_UP)

    def rows(self, offers: Offers, provider: str, offer_id: str) -> Iterator[int]:
        return (row for row in offers.id.rows_with(offer_id).tolist() if offers.provider.at(row) == provider)

    def _rows_of(self, offers: Offers, item: BaseItem) -> Iterator[int]:
        for row in self.rows(offers, item.provider, item.offer_id):
            if (offers.name.at(row), offers.type.at(row)) == (item.name, item.type) and (
                offers.price_status.at(row) == item.price_status or getattr(item, "fare", None)
            ):
                yield row

    def ticket(self, row: int, like: TravelItem) -> TravelItem:
        """Between the same places as another."""
        tickets, places = self._bundle.tickets, self._trip.places
        texts = {name: getattr(tickets, name).at(row) for name in ("provider", "name", "type")}
        return like.model_copy(
            update=texts
            | {
                "begin": at(tickets.begin[row], places[tickets.origin[row]]),
                "end": at(tickets.end[row], places[tickets.destination[row]]),
            }
            | {"offer_id": tickets.id.at(row), "price": self.price(tickets, row), "breaks": tickets.breaks[row]}
            | {"modes": tickets.modes.at(row).split(",") if tickets.modes.at(row) else None}
        )

    def has_leg(self, leg: TravelItem, where: tuple[int, int]) -> bool:
        tickets = self._bundle.tickets

        def facts(one: TravelItem) -> tuple[Any, ...]:
            return one.begin.isoformat(), one.end.isoformat(), one.breaks, one.modes, leg.fare or one.price

        return any(
            (tickets.origin[row], tickets.destination[row]) == where
            and (leg.fare or tickets.sold_alone[row])
            and facts(self.ticket(row, leg)) == facts(leg)
            for row in self._rows_of(tickets, leg)
        )

    def direct_legs(self, leg: TravelItem, where: tuple[int, int]) -> Iterator[TravelItem]:
        """Those that are sold alone and leave on the same date."""
        tickets = self._bundle.tickets
        joining = (tickets.origin == where[0]) & (tickets.destination == where[1]) & (tickets.sold_alone > 0)
        near = np.abs(tickets.begin - leg.begin.timestamp()) < 2 * 86400
        for row in np.flatnonzero(joining & near & (tickets.breaks == 0)).tolist():
            if (other := self.ticket(row, leg)).begin.date() == leg.begin.date() and other.provider != "booked":
                yield other

    def has_stay(self, stay: StayItem, where: int) -> bool:
        stays, city = self._bundle.accommodations, self._trip.places[where]
        for row in self._rows_of(stays, stay):
            begin, end = at(stays.begin[row], city), at(stays.end[row], city)
            if stays.nightly[row] and begin.date() <= stay.begin.date() and stay.end.date() <= end.date():
                begin = datetime.combine(stay.begin.date(), time(15), city.zone)
                end = datetime.combine(stay.end.date(), time(11), city.zone)
            price = self.price(stays, row, stay.nights if stays.nightly[row] else 1)
            offered = begin.isoformat(), end.isoformat(), price, stays.city[row], stays.stars[row], stays.score[row]
            if offered == (stay.begin.isoformat(), stay.end.isoformat(), stay.price, where, stay.stars, stay.score):
                return True
        return False

    def has_attraction(self, item: AttractionItem, where: int) -> bool:
        offers, begin, end = self._bundle.attractions, item.begin.timestamp(), item.end.timestamp()
        return any(
            offers.begin[row] <= begin
            and end <= offers.end[row]
            and (offers.seconds[row], offers.city[row]) == (end - begin, where)
            and (offers.score[row], self.price(offers, row)) == (item.score, item.price)
            for row in self._rows_of(offers, item)
        )

    def matches(self, item: BaseItem, where: tuple[int, ...], pattern: Pattern) -> bool:
        begin: date = item.begin.date()
        wanted = pattern.begin
        if isinstance(wanted, datetime):
            begin, wanted = (one.replace(second=0, tzinfo=None) for one in (item.begin, wanted))
        same = [
            (pattern.type, item.type),
            (pattern.provider, item.provider),
            (pattern.offer_id, item.offer_id),
            (wanted, begin),
        ]
        return (
            self._is_at(item, where, pattern)
            and caseless(pattern.name or "") in caseless(item.name)
            and all(one in (None, other) for one, other in same)
        )

    def is_entry(self, item: BaseItem, where: tuple[int, ...], entry: Booked) -> bool:
        def is_same(given: date, shown: datetime) -> bool:
            if not isinstance(given, datetime):
                return given == shown.date()
            return given.replace(tzinfo=given.tzinfo or shown.tzinfo).timestamp() == shown.timestamp()

        paid = self._converted(entry.price, entry.currency or self._query.currency)
        return (
            self._is_at(item, where, entry)
            and (item.booked, item.provider, item.price_status, item.name, item.price)
            == (True, "booked", "quoted", entry.name, paid)
            and is_same(entry.begin, item.begin)
            and is_same(entry.end, item.end)
        )

    def _is_at(self, item: BaseItem, where: tuple[int, ...], given: Pattern | Booked) -> bool:
        names = given.places.values()
        return item.kind == given.kind and all(
            name is None or place in self._trip.places_named(name) for name, place in zip(names, where, strict=True)
        )

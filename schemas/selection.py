"""What an offer costs, whether it passes a filter, and what it adds to a plan's quality; for whole columns at once."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from schemas.arrays import Floats, Ints, Mask
from schemas.bundle import Bundle
from schemas.clock import DAY, HOUR, walls_at
from schemas.columns import TextColumn
from schemas.fields import Range, first_second, last_second
from schemas.money import minor_per_unit, to_minor
from schemas.ontology import Offers, Place
from schemas.query import StayFilter, TravelFilter, Weights, Wish
from schemas.text import caseless


def within(values: NDArray[Any], allowed: Range[Any]) -> Mask:
    passing = np.ones(values.shape, dtype=bool)
    if allowed.min is not None:
        passing &= values >= allowed.min
    if allowed.max is not None:
        passing &= values <= allowed.max
    return passing


def local_walls(instants: Ints, at: Ints, places: list[Place]) -> Ints:
    """What the clocks show at each instant, each at its own place."""
    walls = np.empty_like(instants)
    for timezone, place in {place.timezone: place for place in places}.items():
        here = np.array([other.timezone == timezone for other in places])[at]
        walls[here] = walls_at(instants[here], place.zone)
    return walls


def converted(offers: Offers, bundle: Bundle) -> Floats:
    """The amounts in the query's currency, not yet rounded."""
    rates = [bundle.rates[code].value if code in bundle.rates else 1.0 for code in offers.currency.values]
    return np.asarray(offers.amount * np.array(rates)[offers.currency.codes])


@dataclass(frozen=True)
class Priced:
    """Offers with their price in minor units of the query's currency. `row` is their row in the bundle."""

    currency: str
    row: Ints
    price: Ints
    type: TextColumn

    def __len__(self) -> int:
        return len(self.row)

    def take(self, chosen: Ints | Mask) -> Self:
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: dict[str, Any] = {}
        for name, column in columns.items():
            if isinstance(column, TextColumn):
                taken[name] = column.view(chosen)
            elif isinstance(column, np.ndarray):
                taken[name] = column[chosen]
        return replace(self, **taken)

    @property
    def cost(self) -> Floats:
        return self.price / minor_per_unit(self.currency)

    def _tests(self, types: list[str] | None, **ranges: tuple[NDArray[Any], Range[Any] | None]) -> dict[str, Mask]:
        tests = {} if types is None else {"types": self.type.where(set(types).__contains__)}
        return tests | {name: within(values, allowed) for name, (values, allowed) in ranges.items() if allowed}

    def passing(self, tests: Iterable[Mask]) -> Mask:
        passing = np.ones(len(self), dtype=bool)
        for test in tests:
            passing &= test
        return passing


@dataclass(frozen=True)
class PricedTickets(Priced):
    origin: Ints
    destination: Ints
    begin: Ints
    end: Ints
    begin_wall: Ints
    end_wall: Ints
    breaks: Ints
    modes: TextColumn

    @classmethod
    def of(cls, bundle: Bundle) -> Self:
        tickets, places, currency = bundle.tickets, bundle.trip.places, bundle.trip.query.currency
        return cls(
            currency=currency,
            row=np.arange(len(tickets)),
            price=to_minor(converted(tickets, bundle), currency),
            type=tickets.type,
            origin=tickets.origin,
            destination=tickets.destination,
            begin=tickets.begin,
            end=tickets.end,
            begin_wall=local_walls(tickets.begin, tickets.origin, places),
            end_wall=local_walls(tickets.end, tickets.destination, places),
            breaks=tickets.breaks,
            modes=tickets.modes,
        )

    @property
    def hours(self) -> Floats:
        return (self.end - self.begin) / HOUR

    def tests(self, wanted: TravelFilter) -> dict[str, Mask]:
        """Which offers pass each field of the filter that is set."""
        tests = self._tests(
            wanted.types,
            hours=(self.hours, wanted.hours),
            price=(self.cost, wanted.price),
            breaks=(self.breaks, wanted.breaks),
        )
        if allowed := wanted.types:
            tests["types"] &= self.modes.where(lambda modes: not modes or set(modes.split(",")) <= set(allowed))
        if depart := wanted.depart:
            low, high = depart.min and first_second(depart.min), depart.max and last_second(depart.max)
            tests["depart"] = within(self.begin_wall, Range(min=low, max=high))
        return tests

    def gain(self, weights: Weights) -> Floats:
        return -(weights.price * self.cost + weights.travel_hours * self.hours + weights.breaks * self.breaks)


@dataclass(frozen=True)
class PricedStays(Priced):
    """Stays of a known length. A nightly one may check in on any day from `first_day` to `last_day`."""

    city: Ints
    first_day: Ints
    last_day: Ints
    nights: Ints
    nightly: Mask
    stars: Floats
    score: Floats

    @classmethod
    def of(cls, bundle: Bundle, city: int | None, min_nights: int, max_nights: int) -> Self:
        """A city's stays, or with None all. A nightly offer appears once for each number of nights."""
        stays, currency = bundle.accommodations, bundle.trip.query.currency
        rows = np.flatnonzero((stays.city == city) | (city is None))
        places = bundle.trip.places
        begins, ends = (
            (local_walls(times, stays.city, places) if city is None else walls_at(times[rows], places[city].zone))
            // DAY
            for times in (stays.begin, stays.end)
        )
        nightly, longest = stays.nightly[rows] > 0, ends - begins
        lengths = np.arange(max(min_nights, 1), max_nights + 1)
        index, length = np.nonzero(np.where(nightly[:, None], lengths <= longest[:, None], lengths == longest[:, None]))
        rows, nights, nightly = rows[index], lengths[length], nightly[index]
        return cls(
            currency=currency,
            row=rows,
            price=to_minor(converted(stays, bundle)[rows] * np.where(nightly, nights, 1), currency),
            type=stays.type.view(rows),
            city=stays.city[rows],
            first_day=begins[index],
            last_day=ends[index] - nights,
            nights=nights,
            nightly=nightly,
            stars=stays.stars[rows],
            score=stays.score[rows],
        )

    def tests(self, wanted: StayFilter) -> dict[str, Mask]:
        return self._tests(
            wanted.types,
            stars=(self.stars, wanted.stars),
            score=(self.score, wanted.score),
            price=(self.cost, wanted.price),
        )

    def gain(self, weights: Weights) -> Floats:
        return weights.score * self.score + weights.stars * self.stars - weights.price * self.cost


@dataclass(frozen=True)
class PricedAttractions(Priced):
    """`name` is without case, so that equal codes mean the same sight."""

    city: Ints
    name: TextColumn
    begin: Ints
    end: Ints
    seconds: Ints
    score: Floats

    @classmethod
    def of(cls, bundle: Bundle) -> Self:
        attractions, currency = bundle.attractions, bundle.trip.query.currency
        return cls(
            currency=currency,
            row=np.arange(len(attractions)),
            price=to_minor(converted(attractions, bundle), currency),
            type=attractions.type,
            city=attractions.city,
            name=attractions.name.mapped(caseless),
            begin=attractions.begin,
            end=attractions.end,
            seconds=attractions.seconds,
            score=attractions.score,
        ).take(attractions.begin + attractions.seconds <= attractions.end)

    def tests(self, wish: Wish) -> dict[str, Mask]:
        tests = self._tests(
            [wish.type] if wish.type else None,
            hours=(self.seconds / HOUR, wish.hours),
            score=(self.score, wish.score),
            price=(self.cost, wish.price),
        )
        if wish.name:
            part = caseless(wish.name)
            tests["name"] = self.name.where(lambda name: part in name)
        return tests

    def gain(self, weights: Weights) -> Floats:
        return weights.score * self.score + weights.attraction_hours * self.seconds / HOUR - weights.price * self.cost

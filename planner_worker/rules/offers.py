"""A bundle's offers as the rules see them: priced in the query's currency, and with their local times."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from planner_worker.rules.calendar import usual_stay_times
from planner_worker.rules.prices import prices_of
from planner_worker.rules.rows import Rows
from schemas.arrays import Floats, Ints, Mask, spread
from schemas.bundle import Bundle
from schemas.clock import CHECK_IN, DAY, HOUR, offset_spans, walls_at
from schemas.columns import TextColumn
from schemas.money import minor_per_unit
from schemas.ontology import Offers, Place
from schemas.text import without_spelling

UNSEARCHED = "unsearched"
"""The price status of an offer that stands for a search not yet made. It may turn out to be anything."""
BOOKED = "booked"
"""The provider of what the traveller already holds."""
ALONE = -1
Walls = Sequence[tuple[int, int]]
"""Ranges of local time, with both ends included. They do not overlap."""


def local_walls(instants: Ints, at: Ints, places: list[Place]) -> Ints:
    """What the clocks show at each instant, each at its own place."""
    walls = np.empty_like(instants)
    for timezone, place in {place.timezone: place for place in places}.items() if len(at) else ():
        if (here := np.array([other.timezone == timezone for other in places])[at]).any():
            walls[here] = walls_at(instants[here], place.zone)
    return walls


@dataclass(frozen=True)
class Priced(Rows, ABC):
    """`row` is an offer's row in the bundle's `table`, and `price` is in minor units."""

    row: Ints
    table: Offers
    places: list[Place]
    currency: str
    price: Ints
    begin: Ints
    end: Ints
    earlier: Mask
    """Whether it is an item of the plan that is refreshed."""

    def text(self, name: str) -> TextColumn:
        column: TextColumn = getattr(self.table, name)
        return column.view(self.row)

    def has(self, name: str, text: str) -> Mask:
        column: TextColumn = getattr(self.table, name)
        return np.asarray(column.codes[self.row] == (column.values.index(text) if text in column.values else -1))

    @property
    def cost(self) -> Floats:
        return self.price / minor_per_unit(self.currency)

    @abstractmethod
    def beginning(self, walls: Walls) -> tuple[Ints, dict[str, Ints]]:
        """Those that can begin at these times. One with free times may come twice, with columns that narrow them."""

    def narrowed(self, walls: Walls, among: Mask | None = None) -> Self:
        """Those `among` them must begin at these times, and the others stay as they are."""
        chosen = np.arange(len(self)) if among is None else np.flatnonzero(among)
        others = np.setdiff1d(np.arange(len(self)), chosen, assume_unique=True)
        index, columns = self.take(chosen).beginning(walls)
        columns = {name: np.concatenate([getattr(self, name)[others], column]) for name, column in columns.items()}
        return replace(self.take(np.concatenate([others, chosen[index]])), **columns)  # type: ignore[arg-type]


def _within(values: Ints, walls: Walls) -> Mask:
    low, high = np.array(walls, dtype=np.int64).reshape(-1, 2).T
    return np.asarray(((low <= values[:, None]) & (values[:, None] <= high)).any(axis=1))


@dataclass(frozen=True)
class PricedTickets(Priced):
    origin: Ints
    destination: Ints
    begin_wall: Ints
    end_wall: Ints
    breaks: Ints
    fare_leg: Ints
    """Its number among the legs that fares sell, or ALONE. A ticket is listed once more for that (rule 10)."""
    charged: Ints
    """Its price; in a fare, the least that it can add to a trip's."""

    @classmethod
    def of(cls, bundle: Bundle) -> Self:
        """Each at its own price, even where it is sold only in a fare."""
        tickets, places = bundle.tickets, bundle.trip.places
        return cls(
            row=(rows := np.arange(len(tickets))),
            earlier=np.isin(rows, bundle.earlier_rows("travel")),
            table=tickets,
            places=places,
            currency=bundle.trip.query.currency,
            price=(price := prices_of(tickets, bundle)),
            begin_wall=local_walls(tickets.begin, tickets.origin, places),
            end_wall=local_walls(tickets.end, tickets.destination, places),
            fare_leg=np.full(len(tickets), ALONE),
            charged=price,
            **tickets.columns("begin", "end", "origin", "destination", "breaks"),
        )

    @property
    def hours(self) -> Floats:
        return (self.end - self.begin) / HOUR

    def beginning(self, walls: Walls) -> tuple[Ints, dict[str, Ints]]:
        return np.flatnonzero(_within(self.begin_wall, walls)), {}


@dataclass(frozen=True)
class PricedStays(Priced):
    """Stays of a known length. A nightly one may check in on any day from `first_day` to `last_day`."""

    city: Ints
    first_day: Ints
    last_day: Ints
    clock: Ints
    """The time of day at which it begins."""
    nights: Ints
    nightly: Mask
    stars: Floats
    score: Floats

    @classmethod
    def of(cls, bundle: Bundle, city: int | None, nights: range) -> Self:
        """A city's stays, or with None all. A nightly offer appears once for each number of nights."""
        stays, places = bundle.accommodations, bundle.trip.places
        rows = np.flatnonzero((stays.city == city) | (city is None))
        begins, ends = (local_walls(times[rows], stays.city[rows], places) for times in (stays.begin, stays.end))
        nightly, longest = stays.nightly[rows] > 0, ends // DAY - begins // DAY
        lengths = np.arange(max(nights.start, 1), nights.stop)
        index, length = np.nonzero(np.where(nightly[:, None], lengths <= longest[:, None], lengths == longest[:, None]))
        rows, lengths, nightly = rows[index], lengths[length], nightly[index]
        return cls(
            row=rows,
            earlier=np.isin(rows, bundle.earlier_rows("stay")),
            table=stays,
            places=places,
            currency=bundle.trip.query.currency,
            price=prices_of(stays, bundle, rows, times=np.where(nightly, lengths, 1)),
            first_day=begins[index] // DAY,
            last_day=ends[index] // DAY - lengths,
            clock=np.where(nightly, CHECK_IN, begins[index] % DAY),
            nights=lengths,
            nightly=nightly,
            **stays.columns("begin", "end", "city", "stars", "score", rows=rows),
        )

    def open_on(self, check_in: Ints | int) -> Mask:
        return (self.first_day <= check_in) & (check_in <= self.last_day)

    def times(self, stays: Ints, check_in: Ints, city: Place) -> tuple[Ints, Ints]:
        """When these begin and end, for these days of check-in."""
        begin, end = usual_stay_times(check_in, check_in + self.nights[stays], city.zone)
        nightly = self.nightly[stays]
        return np.where(nightly, begin, self.begin[stays]), np.where(nightly, end, self.end[stays])

    def beginning(self, walls: Walls) -> tuple[Ints, dict[str, Ints]]:
        low, high = np.array(walls, dtype=np.int64).reshape(-1, 2).T
        first = np.maximum(self.first_day[:, None], -((self.clock[:, None] - low) // DAY))
        last = np.minimum(self.last_day[:, None], (high - self.clock[:, None]) // DAY)
        return np.nonzero(first <= last)[0], {"first_day": first[first <= last], "last_day": last[first <= last]}


@dataclass(frozen=True)
class PricedAttractions(Priced):
    city: Ints
    sight: Ints
    """The same number for names that differ only in case, accents or punctuation (rule 5)."""
    seconds: Ints
    score: Floats

    @classmethod
    def of(cls, bundle: Bundle) -> Self:
        attractions = bundle.attractions
        return cls(
            row=(rows := np.arange(len(attractions))),
            earlier=np.isin(rows, bundle.earlier_rows("attraction")),
            table=attractions,
            places=bundle.trip.places,
            currency=bundle.trip.query.currency,
            price=prices_of(attractions, bundle),
            sight=attractions.name.mapped(without_spelling).codes,
            **attractions.columns("begin", "end", "city", "seconds", "score"),
        ).take(attractions.begin + attractions.seconds <= attractions.end)

    @property
    def hours(self) -> Floats:
        return self.seconds / HOUR

    def at_rows(self, rows: list[int]) -> Self:
        """While they are still in the bundle's order."""
        return self.take(np.searchsorted(self.row, rows))

    @property
    def days(self) -> range:
        """Ample, for any time zone."""
        return range(self.begin.min() // DAY - 2, self.end.max() // DAY + 2) if len(self) else range(0)

    def beginning(self, walls: Walls) -> tuple[Ints, dict[str, Ints]]:
        found = [np.empty((3, 0), dtype=np.int64)]
        low, high = np.array(sorted(walls), dtype=np.int64).reshape(-1, 2).T
        for city in np.unique(self.city).tolist():
            here = np.flatnonzero(self.city == city)
            latest = self.end[here] - self.seconds[here]
            # Between changes of the clocks, local time is the instant plus a constant.
            for since, until, offset in offset_spans(self.begin[here].min(), latest.max(), self.places[city].zone):
                first, last = np.maximum(self.begin[here], since) + offset, np.minimum(latest, until) + offset
                start = np.searchsorted(high, first)
                offer, wall = spread(
                    start, np.maximum(0, np.searchsorted(low, last, side="right") - start) * (first <= last)
                )
                begin, end = np.maximum(first[offer], low[wall]), np.minimum(last[offer], high[wall])
                found.append(np.stack([here[offer], begin - offset, end - offset + self.seconds[here[offer]]]))
        index, begin, end = np.concatenate(found, axis=1)
        return index, {"begin": begin, "end": end}

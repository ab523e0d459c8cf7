"""A bundle's offers as the rules see them: priced in the query's currency, and with their local times."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from planner_worker.rules.calendar import usual_stay_times
from planner_worker.rules.prices import prices_of
from planner_worker.rules.rows import Rows
from schemas.arrays import Floats, Ints, Mask
from schemas.bundle import Bundle
from schemas.clock import DAY, HOUR, walls_at
from schemas.columns import TextColumn
from schemas.money import minor_per_unit
from schemas.ontology import Place
from schemas.text import caseless, without_spelling

UNSEARCHED = "unsearched"
"""The price status of an offer that stands for a search not yet made. It may turn out to be anything."""


def local_walls(instants: Ints, at: Ints, places: list[Place]) -> Ints:
    """What the clocks show at each instant, each at its own place."""
    walls = np.empty_like(instants)
    for timezone, place in {place.timezone: place for place in places}.items():
        if (here := np.array([other.timezone == timezone for other in places])[at]).any():
            walls[here] = walls_at(instants[here], place.zone)
    return walls


@dataclass(frozen=True)
class Priced(Rows):
    """`row` is an offer's row in the bundle, and `price` is in minor units."""

    row: Ints
    currency: str
    price: Ints
    price_status: TextColumn
    type: TextColumn
    begin: Ints
    end: Ints

    @property
    def unsearched(self) -> Mask:
        return self.price_status.where(UNSEARCHED.__eq__)

    @property
    def cost(self) -> Floats:
        return self.price / minor_per_unit(self.currency)


@dataclass(frozen=True)
class PricedTickets(Priced):
    origin: Ints
    destination: Ints
    begin_wall: Ints
    end_wall: Ints
    breaks: Ints
    modes: TextColumn

    @classmethod
    def of(cls, bundle: Bundle) -> Self:
        tickets, places = bundle.tickets, bundle.trip.places
        return cls(
            row=np.arange(len(tickets)),
            currency=bundle.trip.query.currency,
            price=prices_of(tickets, bundle),
            begin_wall=local_walls(tickets.begin, tickets.origin, places),
            end_wall=local_walls(tickets.end, tickets.destination, places),
            **tickets.columns("price_status", "type", "begin", "end", "origin", "destination", "breaks", "modes"),
        )

    @property
    def hours(self) -> Floats:
        return (self.end - self.begin) / HOUR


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
    def of(cls, bundle: Bundle, city: int | None, nights: range) -> Self:
        """A city's stays, or with None all. A nightly offer appears once for each number of nights."""
        stays = bundle.accommodations
        rows = np.flatnonzero((stays.city == city) | (city is None))
        begins, ends = (
            local_walls(times[rows], stays.city[rows], bundle.trip.places) // DAY for times in (stays.begin, stays.end)
        )
        nightly, longest = stays.nightly[rows] > 0, ends - begins
        lengths = np.arange(max(nights.start, 1), nights.stop)
        index, length = np.nonzero(np.where(nightly[:, None], lengths <= longest[:, None], lengths == longest[:, None]))
        rows, lengths, nightly = rows[index], lengths[length], nightly[index]
        return cls(
            row=rows,
            currency=bundle.trip.query.currency,
            price=prices_of(stays, bundle, rows, times=np.where(nightly, lengths, 1)),
            first_day=begins[index],
            last_day=ends[index] - lengths,
            nights=lengths,
            nightly=nightly,
            **stays.columns("price_status", "type", "begin", "end", "city", "stars", "score", rows=rows),
        )

    def open_on(self, check_in: Ints | int) -> Mask:
        return (self.first_day <= check_in) & (check_in <= self.last_day)

    def times(self, stays: Ints, check_in: Ints, city: Place) -> tuple[Ints, Ints]:
        """When these begin and end, for these days of check-in."""
        begin, end = usual_stay_times(check_in, check_in + self.nights[stays], city.zone)
        nightly = self.nightly[stays]
        return np.where(nightly, begin, self.begin[stays]), np.where(nightly, end, self.end[stays])


@dataclass(frozen=True)
class PricedAttractions(Priced):
    city: Ints
    name: TextColumn
    """Without case."""
    sight: Ints
    """The same number for names that differ only in case, accents or punctuation (rule 5)."""
    seconds: Ints
    score: Floats

    @classmethod
    def of(cls, bundle: Bundle) -> Self:
        attractions = bundle.attractions
        return cls(
            row=np.arange(len(attractions)),
            currency=bundle.trip.query.currency,
            price=prices_of(attractions, bundle),
            name=attractions.name.mapped(caseless),
            sight=attractions.name.mapped(without_spelling).codes,
            **attractions.columns("price_status", "type", "begin", "end", "city", "seconds", "score"),
        ).take(attractions.begin + attractions.seconds <= attractions.end)

    @property
    def hours(self) -> Floats:
        return self.seconds / HOUR

"""The filters on legs, stays and attractions (rule 1): what passes each, how it reads, and how it can be widened."""

from abc import ABC, abstractmethod
from calendar import day_name
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from itertools import combinations
from math import ceil, floor
from typing import Any, NamedTuple, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from planner_worker.rules.calendar import FAR
from planner_worker.rules.offers import BOOKED, UNSEARCHED, Priced, PricedAttractions, PricedTickets, Walls
from planner_worker.rules.widening import Widening
from schemas.arrays import Ints, Mask
from schemas.clock import DAY, HOUR, MINUTE, date_of, day_of, seconds_of, weekday_of
from schemas.fields import ClockTimes, Range, Strict, first_second, last_second
from schemas.money import money_text
from schemas.query import Weekday
from schemas.text import caseless, counted, listed, quoted

Offers = TypeVar("Offers", bound=Priced)
WEEKDAYS = get_args(Weekday)
_MOST_ADDED = 3


class Subject(NamedTuple):
    """What a filter is on, such as "hotels" and " in Prague"."""

    what: str
    where: str


@dataclass(frozen=True)
class Filter(ABC):
    noun: str
    """As in "allow legs of any length"."""

    @abstractmethod
    def passes(self, offers: Any, allowed: Any) -> Mask: ...

    @abstractmethod
    def in_words(self, allowed: Any, currency: str) -> str:
        """As in "no hotel has 5 stars"."""

    def widenings(self, offers: Any, allowed: Any, subject: Subject) -> Iterator[Widening]:
        """Those that let more of these offers pass. Without any, the filter can only be dropped."""
        return iter(())


class Types(Filter):
    """A journey of several modes needs them all."""

    def passes(self, offers: Priced, allowed: list[str] | str) -> Mask:
        types = {allowed} if isinstance(allowed, str) else set(allowed)
        passing = offers.text("type").where(types.__contains__)
        if isinstance(offers, PricedTickets):
            passing &= offers.text("modes").where(lambda modes: not modes or types.issuperset(modes.split(",")))
        return passing

    def in_words(self, allowed: list[str] | str, currency: str) -> str:
        return f"is of type {allowed if isinstance(allowed, str) else listed(allowed, 'or')}"

    def widenings(self, offers: Priced, allowed: list[str], subject: Subject) -> Iterator[Widening]:
        columns = [offers.text("type"), *([offers.text("modes")] if isinstance(offers, PricedTickets) else [])]
        offered = {word for one in columns for code in np.unique(one.codes) for word in one.values[code].split(",")}
        for count in range(1, _MOST_ADDED + 1):
            for more in combinations(sorted(offered - {*allowed, ""}), count):
                words = f"also allow {subject.what}{subject.where} of the type {listed([*more], 'or')}"
                yield Widening.to([*allowed, *more], words, size=count)


class NamePart(Filter):
    def passes(self, offers: Priced, allowed: str) -> Mask:
        part = caseless(allowed)
        return offers.text("name").where(lambda name: part in caseless(name))

    def in_words(self, allowed: str, currency: str) -> str:
        return f"has {quoted(allowed)} in its name"


@dataclass(frozen=True)
class Between(Filter):
    """A range of one of the offers' numbers. Without a `unit` it is money."""

    column: str
    unit: str | None
    demand: str
    allowance: str

    def passes(self, offers: Priced, allowed: Range[Any]) -> Mask:
        return within(getattr(offers, self.column), allowed.min, allowed.max)

    def in_words(self, allowed: Range[Any], currency: str) -> str:
        # No hotel has more than five.
        exact = Range(min=5, max=5) if self.unit == "star" and allowed.min == 5 else allowed
        return self.demand.format(span_in_words(exact, lambda number: self._shown(number, currency)))

    def widenings(self, offers: Priced, allowed: Range[Any], subject: Subject) -> Iterator[Widening]:
        def limit(end: str, number: float) -> str:
            if self.unit == "star":
                return f"{number:g}-star"
            bound = "up to" if end == "max" else "as few as" if self.unit else "from"
            return f"{bound} {self._shown(number, offers.currency)}"

        def words(moved: list[tuple[str, float]]) -> str:
            limits, verb_ending = listed([limit(*end) for end in moved]), "s" * subject.what.startswith("a ")
            return "allow " + self.allowance.format(limits, what=subject.what + subject.where, s=verb_ending)

        numbers = np.unique(getattr(offers, self.column)).tolist()
        if self.unit == "hour":
            numbers = [(floor if one < (allowed.min or 0) else ceil)(round(one * 100, 6)) / 100 for one in numbers]
        yield widening_of(allowed, numbers, words)

    def _shown(self, number: float, currency: str) -> str:
        if self.unit is None:
            return money_text(number, currency)
        return counted(number, self.unit) if self.unit else f"{number:g}"


class Departure(Filter):
    """A range of local dates or times."""

    def passes(self, offers: PricedTickets, allowed: Range[Any]) -> Mask:
        return within(offers.begin_wall, *walls_of(allowed))

    def in_words(self, allowed: Range[Any], currency: str) -> str:
        return f"leaves {dates_in_words(allowed)}"

    def widenings(self, offers: PricedTickets, allowed: Range[Any], subject: Subject) -> Iterator[Widening]:
        def words(moved: list[tuple[str, str]]) -> str:
            limits = [f"{'from' if end == 'min' else 'until'} {time.replace('T', ' ')}" for end, time in moved]
            return f"allow {subject.what}{subject.where} that leave {' '.join(limits)}"

        (low, high), walls = walls_of(allowed), offers.begin_wall
        minutes = np.where(walls > (high or np.inf), -(-walls // MINUTE), walls // MINUTE)
        yield Widening.of_range(
            {end: moment.isoformat() for end, moment in allowed if moment},
            (low, high),
            np.unique(minutes * MINUTE).tolist(),
            words,
            lambda wall: f"{datetime.fromtimestamp(wall, UTC):%Y-%m-%dT%H:%M}",
        )


@dataclass(frozen=True)
class TimeOfDay(Filter):
    """A clock range, on when a leg leaves or arrives."""

    column: str
    verb: str

    def passes(self, offers: Any, allowed: ClockTimes) -> Mask:
        low, length = _clock_span(allowed)
        return np.asarray((getattr(offers, self.column) - low) % DAY <= length)

    def in_words(self, allowed: ClockTimes, currency: str) -> str:
        low, high = (f"{end:%H:%M}" if end else None for end in (allowed.min, allowed.max))
        return f"{self.verb}s {_clocks_in_words(low, high)}"

    def widenings(self, offers: Any, allowed: ClockTimes, subject: Subject) -> Iterator[Widening]:
        low, length = _clock_span(allowed)
        clocks = self._clocks(offers)
        # With an end left out, the range stops at midnight.
        room = (DAY - length - 1,) * 2 if None not in (allowed.min, allowed.max) else (low, DAY - 1 - low - length)
        earlier, later = (
            sorted(
                {minutes * MINUTE for minutes in (-(-(away % DAY) // MINUTE)).tolist() if 0 < minutes * MINUTE <= most}
            )
            for away, most in zip((low - clocks, clocks - low - length), room, strict=True)
        )

        def make(down: int | None, up: int | None) -> tuple[Any, str]:
            if length + (down or 0) + (up or 0) >= DAY - MINUTE:
                return {}, f"allow {subject.what}{subject.where} at any time of day"
            ends = {"min": (allowed.min, low - (down or 0)), "max": (allowed.max, low + length + (up or 0))}
            texts = {end: f"{at % DAY // HOUR:02}:{at % HOUR // MINUTE:02}" for end, (own, at) in ends.items() if own}
            verb = self.verb + "s" * subject.what.startswith("a ")
            when = _clocks_in_words(texts.get("min"), texts.get("max"))
            return texts, f"allow {subject.what}{subject.where} that {verb} {when}"

        yield Widening(make, [(step, step) for step in earlier], [(step, step) for step in later])

    def _clocks(self, offers: Any) -> Ints:
        return np.unique(getattr(offers, self.column) % DAY)


class OnWeekdays(Filter):
    def passes(self, offers: PricedTickets, allowed: list[str]) -> Mask:
        return np.isin(weekday_of(offers.begin_wall // DAY), [WEEKDAYS.index(name) for name in allowed])

    def in_words(self, allowed: list[str], currency: str) -> str:
        return f"leaves on a {listed([day_name[WEEKDAYS.index(name)] for name in dict.fromkeys(allowed)], 'or')}"

    def widenings(self, offers: PricedTickets, allowed: list[str], subject: Subject) -> Iterator[Widening]:
        for count in range(1, _MOST_ADDED + 1):
            for more in combinations([name for name in WEEKDAYS if name not in allowed], count):
                days = listed([day_name[WEEKDAYS.index(name)] for name in more], "or")
                words = f"also allow {subject.what}{subject.where} that leave on a {days}"
                yield Widening.to([*allowed, *more], words, size=count)


class Beginning(Filter):
    """It narrows the times of an attraction that are free."""

    @abstractmethod
    def walls(self, offers: PricedAttractions, allowed: Any) -> Walls: ...

    def passes(self, offers: PricedAttractions, allowed: Any) -> Mask:
        return np.isin(np.arange(len(offers)), offers.beginning(self.walls(offers, allowed))[0])


class OnDates(Beginning):
    def walls(self, offers: PricedAttractions, allowed: Range[Any]) -> Walls:
        low, high = walls_of(allowed)
        return [(low or -FAR, high or FAR)]

    def in_words(self, allowed: Range[Any], currency: str) -> str:
        return f"is {dates_in_words(allowed)}"

    def widenings(self, offers: PricedAttractions, allowed: Range[Any], subject: Subject) -> Iterator[Widening]:
        def words(moved: list[tuple[str, str]]) -> str:
            limits = [f"as {'early' if end == 'min' else 'late'} as {day}" for end, day in moved]
            return f"allow {subject.what}{subject.where} {listed(limits)}"

        days = (allowed.min and day_of(allowed.min), allowed.max and day_of(allowed.max))
        ends = {end: str(day) for end, day in allowed if day}
        yield Widening.of_range(ends, days, offers.days, words, lambda day: str(date_of(day)))


class BeginsAt(Beginning, TimeOfDay):
    def walls(self, offers: PricedAttractions, allowed: ClockTimes) -> Walls:
        low, length = _clock_span(allowed)
        return [(day * DAY + low, day * DAY + low + length) for day in offers.days]

    def _clocks(self, offers: Any) -> Ints:
        return np.arange(0, DAY, MINUTE)


FILTERS: dict[str, Filter] = {
    "types": Types("type"),
    "type": Types("type"),
    "name": NamePart("name"),
    "hours": Between("length", "hours", "hour", "takes {}", "{what} of {}"),
    "price": Between("price", "cost", None, "costs {}", "{what} that cost{s} {}"),
    "breaks": Between("number of changes", "breaks", "change", "has {}", "{what} with {}"),
    "stars": Between("number of stars", "stars", "star", "has {}", "{} {what}"),
    "score": Between("score", "score", "", "has a score of {}", "{what} with a score {}"),
    "depart": Departure("time of departure"),
    "leave": TimeOfDay("time of leaving", "begin_wall", "leave"),
    "arrive": TimeOfDay("time of arrival", "end_wall", "arrive"),
    "weekdays": OnWeekdays("weekday"),
    "date": OnDates("date"),
    "begin": BeginsAt("time of day", "", "begin"),
}
"""By the name of the query's field."""


def tests(offers: Priced, wanted: Strict) -> dict[str, Mask]:
    """Which offers pass each field that is set."""
    return {name: FILTERS[name].passes(offers, allowed) for name, allowed in wanted if allowed is not None}


def passing(offers: Priced, wanted: Strict) -> Mask:
    """A booked leg or stay passes any filter. A booked attraction needs no wish, and fills only one that it meets."""
    if not (passed := tests(offers, wanted)):
        return np.ones(len(offers), dtype=bool)
    is_exempt = offers.has("price_status", UNSEARCHED)
    is_exempt |= not isinstance(offers, PricedAttractions) and offers.has("provider", BOOKED)
    return np.asarray(np.all(list(passed.values()), axis=0) | is_exempt)


def filtered(offers: Offers, wanted: Strict) -> Offers:
    offers = offers if (passed := passing(offers, wanted)).all() else offers.take(passed)
    for name, allowed in wanted:
        if (
            allowed is not None
            and isinstance(rule := FILTERS[name], Beginning)
            and isinstance(offers, PricedAttractions)
        ):
            offers = offers.narrowed(rule.walls(offers, allowed))
    return offers


def _clock_span(allowed: ClockTimes) -> tuple[int, int]:
    """When it begins, and how many seconds it lasts."""
    low = seconds_of(allowed.min) if allowed.min else 0
    return low, ((seconds_of(allowed.max) if allowed.max else DAY - 1) - low) % DAY


def _clocks_in_words(low: str | None, high: str | None) -> str:
    if low and high:
        return f"at {low}" if low == high else f"from {low} to {high}"
    return f"at {low} or later" if low else f"by {high}" if high else "at any time"


def within(values: NDArray[Any], low: float | None, high: float | None) -> Mask:
    return (values >= (-np.inf if low is None else low)) & (values <= (np.inf if high is None else high))


def walls_of(allowed: Range[Any]) -> tuple[int | None, int | None]:
    return allowed.min and first_second(allowed.min), allowed.max and last_second(allowed.max)


def widening_of(allowed: Range[Any], numbers: Any, words: Callable[[list[tuple[str, Any]]], str]) -> Widening:
    ends = {end: int(value) if value == int(value) else value for end, value in allowed if value is not None}
    return Widening.of_range(ends, (allowed.min, allowed.max), numbers, words)


def span_in_words(
    allowed: Range[Any], shown: Callable[[Any], str], least: str = "at least", most: str = "at most"
) -> str:
    if allowed.min == allowed.max:
        return shown(allowed.min)
    if allowed.min is None:
        return f"{most} {shown(allowed.max)}"
    if allowed.max is None:
        return f"{least} {shown(allowed.min)}"
    return f"{shown(allowed.min)} to {shown(allowed.max)}"


def dates_in_words(allowed: Range[Any]) -> str:
    def shown(moment: date) -> str:
        return moment.isoformat().replace("T", " ").removesuffix(":00")

    prefix = "on " if allowed.min == allowed.max else "from " if allowed.min and allowed.max else ""
    return prefix + span_in_words(allowed, shown, least="on or after", most="on or before")

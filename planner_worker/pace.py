"""Spreads a plan's sights over its days, at civil hours. It keeps the same sights, so the quality does not change."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, permutations, product
from typing import NamedTuple

import numpy as np

from planner_worker.answer import ScheduledAttraction, Selection, Stop
from planner_worker.rules import quality
from planner_worker.rules.filters import filtered
from planner_worker.rules.gaps import GapSeconds
from planner_worker.rules.offers import BOOKED, PricedAttractions, PricedTickets
from planner_worker.rules.patterns import matching, not_avoided
from schemas.bundle import Bundle
from schemas.clock import DAY, HOUR, MINUTE, NOON, instant_at, local, wall_of
from schemas.trip import Trip

_SIGHTS = ((9 * HOUR, 20 * HOUR),)
_MEALS = ((11 * HOUR + 30 * MINUTE, 14 * HOUR + 30 * MINUTE), (18 * HOUR, 21 * HOUR))
_MEAL_TYPES = ("restaurant", "meal", "lunch", "dinner")
_LONG_JOURNEY, _REST_SHARE, _LONGEST_REST = 4 * HOUR, 0.4, 4 * HOUR
_ROUND = 15 * MINUTE
# What is wrong with a schedule, worst first.
_UNCIVIL, _SAME_TYPE, _UNRESTED, _SAME_DAY, _DAY_OF_TRAVEL = 10_000, 300, 40, 3, 1
_AS_BEFORE = -1_000_000
"""For the time that a sight had in the plan that is refreshed."""


class _Option(NamedTuple):
    """When one attraction may begin on one day."""

    day: int
    cost: int
    windows: tuple[tuple[int, int, int], ...]
    """The earliest and the latest begin of each, and its offer's row."""


class _Item(NamedTuple):
    type: str
    seconds: int
    options: list[_Option]


def paced(bundle: Bundle, selection: Selection) -> Selection:
    if not any(stop.attractions for stop in selection.stops):
        return selection
    trip, gaps, attractions = bundle.trip, GapSeconds(bundle.trip.query), PricedAttractions.of(bundle)
    rows = np.array([row for row in selection.tickets if row is not None], dtype=np.int64)
    tickets = PricedTickets.of(bundle.model_copy(update={"tickets": bundle.tickets.take(rows)}))
    legs = iter(zip(tickets.begin.tolist(), tickets.end.tolist(), gaps.before(tickets).tolist(), strict=True))
    times = [None if row is None else next(legs) for row in selection.tickets]
    stops = []
    for stop, arriving, leaving in zip(selection.stops, times, times[1:], strict=False):
        first, last = (
            instant_at(day * DAY + NOON, trip.places[stop.city].zone)
            for day in (selection.first_day, selection.last_day)
        )
        (left, arrival, _), (departure, _, gap) = (
            arriving or (first, first, 0),
            leaving or (last, last, gaps.before_departure),
        )
        ready = arrival + gaps.after_arrival
        rested = ready + int(min(_REST_SHARE * (arrival - left), _LONGEST_REST)) * (arrival - left >= _LONG_JOURNEY)
        items = [_item(trip, attractions, stop, one, ready, rested, departure - gap) for one in stop.attractions]
        stops.append(replace(stop, attractions=_spread(stop, items, gaps.between_attractions)) if items else stop)
    return replace(selection, stops=tuple(stops))


def _alike(trip: Trip, attractions: PricedAttractions, stop: Stop, chosen: ScheduledAttraction) -> PricedAttractions:
    """The offers of the same sight that could take its place under every rule."""
    own, wishes = attractions.at_rows([chosen.row]), trip.query.visits[stop.visit].attractions
    if own.has("provider", BOOKED).any():
        return own
    offers = attractions.take((attractions.sight == own.sight) & (attractions.city == own.city))
    same = [
        offers.seconds == own.seconds,
        offers.has("type", own.text("type").at(0)),
        offers.has("price_status", own.text("price_status").at(0)),
    ]
    terms = zip(quality.of_attractions(offers).values(), quality.of_attractions(own).values(), strict=True)
    offers = filtered(
        not_avoided(offers.take(np.all(same + [a == b for a, b in terms], axis=0)), trip), wishes[chosen.wish]
    )
    scheduled = replace(own, begin=np.array([chosen.begin]), end=chosen.begin + own.seconds)
    for pattern in trip.query.keep:
        if pattern.kind == "attraction" and len(matching(scheduled, pattern, trip)):
            offers = matching(offers, pattern, trip)
    return offers


def _item(
    trip: Trip,
    attractions: PricedAttractions,
    stop: Stop,
    chosen: ScheduledAttraction,
    ready: int,
    rested: int,
    until: int,
) -> _Item:
    offers, zone = _alike(trip, attractions, stop, chosen), trip.places[stop.city].zone
    kind, seconds = offers.text("type").at(0), int(offers.seconds[0])
    offers = offers.take((offers.end > ready) & (offers.begin < until))
    spans = list(
        zip(offers.begin.tolist(), (np.minimum(offers.end, until) - seconds).tolist(), offers.row.tolist(), strict=True)
    )
    first, last = (wall_of(local(instant, zone)) // DAY for instant in (ready, until))
    options = []
    for day in range(first, last + 1):
        civil = [
            (instant_at(day * DAY + low, zone), instant_at(day * DAY + high, zone))
            for low, high in (_MEALS if kind in _MEAL_TYPES else _SIGHTS)
        ]
        whole = [(instant_at(day * DAY, zone), instant_at(day * DAY + DAY, zone) - 1)]
        for cost, hours, since in ((0, civil, rested), (_UNRESTED, civil, ready), (_UNCIVIL, whole, ready)):
            windows = [
                (max(begin, low, since), min(latest, high), row) for begin, latest, row in spans for low, high in hours
            ]
            if windows := sorted(window for window in windows if window[0] <= window[1]):
                options.append(_Option(day, cost + _DAY_OF_TRAVEL * (day in (first, last)), tuple(windows)))
    for begin in _earlier_begins(trip, offers):
        if windows := [(begin, begin, row) for low, high, row in spans if max(low, ready) <= begin <= high]:
            options.append(_Option(wall_of(local(begin, zone)) // DAY, _AS_BEFORE, tuple(windows)))
    return _Item(kind, seconds, options)


def _earlier_begins(trip: Trip, offers: PricedAttractions) -> list[int]:
    items = trip.query.refresh.items if trip.query.refresh and offers.earlier.any() else []
    name = offers.text("name").at(0)
    return [int(item.begin.timestamp()) for item in items if item.kind == "attraction" and item.name == name]


def _spread(stop: Stop, items: list[_Item], gap: int) -> tuple[ScheduledAttraction, ...]:
    """From the planner's own times, it moves one or two attractions at once for as long as that is better."""
    chosen = [
        min(
            (one for one in item.options if any(low <= now.begin <= high for low, high, _ in one.windows)),
            key=lambda one: one.cost,
        )
        for item, now in zip(items, stop.attractions, strict=True)
    ]

    def cost(options: list[_Option]) -> int:
        days, types = (
            Counter(one.day for one in options),
            Counter((one.day, item.type) for one, item in zip(options, items, strict=True)),
        )
        crowding = _SAME_DAY * sum(n * (n - 1) for n in days.values()) + _SAME_TYPE * sum(
            n * (n - 1) for n in types.values()
        )
        return sum(one.cost for one in options) + crowding // 2

    def changes(count: int) -> Iterator[list[_Option]]:
        for moved, item in enumerate(items) if count == 1 else ():
            yield from ([option if at == moved else one for at, one in enumerate(chosen)] for option in item.options)
        for first, second in permutations(range(len(items)), 2) if count == 2 else ():
            # The first takes the day of the second, which goes wherever it can.
            for option, other in product(
                [one for one in items[first].options if one.day == chosen[second].day], items[second].options
            ):
                yield [option if at == first else other if at == second else one for at, one in enumerate(chosen)]

    def better(count: int) -> list[_Option] | None:
        now = cost(chosen)
        ranked = sorted(
            ((price, options) for options in changes(count) if (price := cost(options)) < now), key=lambda pair: pair[0]
        )
        return next((options for _, options in ranked if _times(items, options, gap, 1)), None)

    as_before = [
        next((one for one in item.options if one.cost == _AS_BEFORE), now)
        for item, now in zip(items, chosen, strict=True)
    ]
    if as_before != chosen and _times(items, as_before, gap, 1):
        chosen = as_before
    while improved := better(1) or better(2):
        chosen = improved
    # Round times, and time to get about, where they fit.
    spacings = ((max(gap, HOUR), _ROUND), (gap, _ROUND), (gap, 1))
    times = next(filter(None, (_times(items, chosen, *spacing) for spacing in spacings)))
    scheduled = (
        ScheduledAttraction(row, one.wish, begin) for one, (begin, row) in zip(stop.attractions, times, strict=True)
    )
    return tuple(sorted(scheduled, key=lambda one: one.begin))


def _times(items: list[_Item], options: list[_Option], gap: int, step: int) -> list[tuple[int, int]] | None:
    """The begin and the row of each, in the order that ends each day soonest."""
    ready, times = 0, dict[int, tuple[int, int]]()
    for _, group in groupby(sorted(range(len(items)), key=lambda at: options[at].day), lambda at: options[at].day):
        today = frozenset(group)
        reached = {frozenset[int](): (ready, times)}
        for _ in today:
            following: dict[frozenset[int], tuple[int, dict[int, tuple[int, int]]]] = {}
            for done, (free, so_far) in reached.items():
                for at in sorted(today - done):
                    if start := _earliest(options[at], free, step):
                        way = start[0] + items[at].seconds + gap, so_far | {at: start}
                        following[done | {at}] = min(following.get(done | {at}, way), way, key=lambda one: one[0])
            reached = following
        if not reached:
            return None
        ready, times = reached[today]
    return [times[at] for at in range(len(items))]


def _earliest(option: _Option, free: int, step: int) -> tuple[int, int] | None:
    """An event begins when it does, round or not."""
    begins = [
        (low if free <= low == high else -(-max(low, free) // step) * step, high, row)
        for low, high, row in option.windows
    ]
    return min(((begin, row) for begin, high, row in begins if begin <= high), default=None)

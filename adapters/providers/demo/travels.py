"""Invented timetables. Trains and coaches keep to land, and fares follow the distance and the day."""

from collections import Counter
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from adapters.interface.scope import Scope
from adapters.places.geo import widest_water_km
from adapters.providers.demo.chance import chance, dated_ids, dice, seed_of, weekday
from adapters.providers.demo.party import full_prices
from schemas.clock import DAY, HOUR, MINUTE, instants_at
from schemas.columns import TextColumn
from schemas.distance import distance_km
from schemas.ontology import Place, Tickets

BAG_PRICE = 30
"""On a flight."""
_COMFORTABLE_OFFERS = 150_000
_FEWEST_A_DAY = 2
_BRIDGE_KM = 30


class Mode(NamedTuple):
    type: str
    brand: str
    a_day: int
    kmh: float
    extra_hours: float
    base_fare: float
    fare_per_km: float


_PLANE = Mode("plane", "Demo Air", 5, 800, 0.6, 45, 0.075)
_TRAIN = Mode("train", "Demo Rail", 4, 105, 0.2, 8, 0.085)
_COACH = Mode("bus", "Demo Coach", 2, 68, 0.3, 6, 0.045)
_FERRY = Mode("ship", "Demo Ferry", 2, 38, 0.4, 18, 0.12)


class Run(NamedTuple):
    """A departure that repeats every day."""

    code: str
    name: str
    type: str
    leaves: int
    seconds: int
    breaks: int
    fare: float
    seed: int


def invent_tickets(scope: Scope, density: int) -> Tickets:
    places, legs = scope.trip.places, _served(scope, density)
    pair_days = sum(map(len, legs.values()))
    a_day = max(1, _COMFORTABLE_OFFERS * density // max(pair_days, 1))
    runs: list[Run] = []
    spans = []
    for (origin, destination), days in legs.items():
        chosen = _runs(places[origin], places[destination], density)[:a_day]
        runs += chosen
        spans += [(origin, destination, days.start, len(days))] * len(chosen)
    if not runs:
        return Tickets.build(0)

    run = np.repeat(np.arange(len(runs)), [span[3] for span in spans])
    origin, destination, first_day, _ = np.array(spans).T
    day = first_day[run] + np.arange(len(run)) - np.searchsorted(run, np.arange(len(runs)))[run]
    codes, names, types, leaves, seconds, breaks, fare, seed = zip(*runs, strict=True)
    begin = day * DAY + np.array(leaves)[run]
    for index, place in enumerate(places):
        here = origin[run] == index
        begin[here] = instants_at(begin[here], place.zone)
    demand = 0.7 + 0.7 * chance(np.array(seed)[run], day) + 0.15 * np.isin(weekday(day), (4, 6))
    bags = (np.array(types) == _PLANE.type)[run] * BAG_PRICE * scope.query.bags
    return Tickets.build(
        len(run),
        id=dated_ids(list(codes), run, day),
        name=TextColumn.of(names).take(run),
        type=TextColumn.of(types).take(run),
        begin=begin,
        end=begin + np.array(seconds)[run],
        amount=np.round(np.array(fare)[run] * demand, 1) * full_prices(scope.query) + bags,
        origin=origin[run],
        destination=destination[run],
        breaks=np.array(breaks)[run],
    )


def is_thinned(scope: Scope, density: int) -> bool:
    return sum(map(len, scope.departures.values())) > _COMFORTABLE_OFFERS * density // _FEWEST_A_DAY


def _served(scope: Scope, density: int) -> dict[tuple[int, int], range]:
    """On a very long tour, only the nearest cities are joined, and those that follow each other in the query."""
    trip, most_days = scope.trip, _COMFORTABLE_OFFERS * density // _FEWEST_A_DAY
    if not is_thinned(scope, density):
        return scope.departures
    typed = set(pairwise([trip.start, *trip.cities, trip.end]))
    by_distance = sorted(scope.departures, key=lambda pair: _km(trip.places[pair[0]], trip.places[pair[1]]))
    nearer: Counter[int] = Counter()
    rank = {}
    for origin, destination in by_distance:
        nearer[origin] += 1
        rank[origin, destination] = 0 if (origin, destination) in typed else nearer[origin]
    served = {}
    for pair in sorted(rank, key=lambda pair: min(rank[pair], rank.get(pair[::-1], rank[pair]))):
        most_days -= len(scope.departures[pair])
        if most_days >= 0 or pair in typed:
            served[pair] = scope.departures[pair]
    return served


@lru_cache(maxsize=4096)
def _runs(origin: Place, destination: Place, density: int) -> list[Run]:
    """In an order that keeps one of each mode when the list is cut short."""
    km, modes = _km(origin, destination), _modes(*sorted((origin, destination), key=seed_of))
    turns = [(mode, turn) for turn in range(_PLANE.a_day * density) for mode in modes if turn < mode.a_day * density]
    roll, route = dice(origin, destination), seed_of(origin, destination)
    runs = []
    for number, (mode, turn) in enumerate(turns):
        breaks = int(turn % 3 == 2 and km > 500) + int(km > 14_000)
        hours = (mode.extra_hours + km / mode.kmh) * roll.uniform(0.95, 1.15) + breaks * roll.uniform(1, 3)
        overnight = mode is not _PLANE and hours > 6 and turn % mode.a_day == 1
        leaves = roll.uniform(21, 23.5) if overnight else 6 + (turn * 0.382 + roll.uniform(0.05, 0.2)) % 1 * 15
        fare = (mode.base_fare + mode.fare_per_km * km) * roll.uniform(0.85, 1.25) * 0.85**breaks
        name = f"{mode.brand} {roll.randrange(100, 1000)}"
        code = f"demo-{route % 16**6:06x}-{number}"
        runs.append(Run(code, name, mode.type, _rounded(leaves), _rounded(hours), breaks, fare, roll.getrandbits(48)))
    return runs


def _rounded(hours: float) -> int:
    return round(hours * HOUR / (5 * MINUTE)) * 5 * MINUTE


def _km(one: Place, other: Place) -> float:
    if one.point and other.point:
        return float(distance_km(one.point, *other.point))
    return dice(*sorted((one, other), key=seed_of), "km").uniform(400, 2000)


@lru_cache(maxsize=4096)
def _modes(one: Place, other: Place) -> list[Mode]:
    km = _km(one, other)
    if not one.point or not other.point or km > 1500:
        return [_PLANE]
    if widest_water_km(one.point, other.point) > _BRIDGE_KM:
        return [_PLANE, _FERRY] if km < 400 else [_PLANE]
    return [_TRAIN, _PLANE, _COACH] if km > 200 else [_TRAIN, _COACH]

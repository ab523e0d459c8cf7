"""Invented sights and events, of whatever kinds a query wishes for."""

from typing import NamedTuple

import numpy as np

from adapters.interface.scope import Scope
from adapters.providers.demo.chance import chance, dated_ids, dice, positions, seed_of, weekday
from adapters.providers.demo.party import full_prices
from schemas.clock import DAY, HOUR, instants_at
from schemas.columns import TextColumn
from schemas.ontology import Attractions


class Kind(NamedTuple):
    """An event begins at one of its `hours`; any other kind is open from the first to the last."""

    event: bool
    hours: tuple[float, ...]
    lengths: tuple[float, ...]
    price: float


_SIGHT = Kind(False, (10, 18), (1, 1.5, 2, 2.5), 14)
_EVENING = Kind(True, (19, 19.5, 20), (2, 2.5), 42)
_KINDS = {
    "park": Kind(False, (8, 20), (1, 1.5, 2), 3),
    "restaurant": Kind(False, (12, 22), (1.5, 2), 32),
    "tour": Kind(True, (10, 11, 14, 15), (2, 3), 22),
    "match": Kind(True, (15, 18, 20), (2,), 38),
    **dict.fromkeys(("concert", "theatre", "opera", "show"), _EVENING),
}
_QUARTERS = (
    "City",
    "Old Town",
    "Riverside",
    "National",
    "Castle",
    "Modern",
    "Market",
    "University",
    "Hilltop",
    "Garden",
)


def invent_attractions(scope: Scope, density: int) -> Attractions:
    wanted = {
        (city, wish.type or "museum", wish.name): None
        for visit, city in scope.trip.sites
        for wish in scope.query.visits[visit].attractions
    }
    return Attractions.joined([_of_kind(scope, *key, density) for key in wanted])


def _of_kind(scope: Scope, city: int, word: str, name: str | None, density: int) -> Attractions:
    place, kind = scope.trip.places[city], _KINDS.get(word, _SIGHT)
    titles = [
        f"{quarter} {word.title()} {branch + 1}".removesuffix(" 1")
        for branch in range(density)
        for quarter in _QUARTERS
    ]
    titles = [name] if name else titles
    roll, seed = dice(place, word, name or ""), seed_of(place, word, name or "")
    sights = [
        (
            roll.choice(kind.hours),
            roll.choice(kind.lengths),
            round(kind.price * roll.uniform(0.4, 1.7)),
            roll.uniform(7, 9.8),
        )
        for _ in titles
    ]
    starts, lengths, prices, scores = np.array(sights).T
    sight, day = (
        grid.ravel() for grid in np.meshgrid(np.arange(len(titles)), np.array(scope.days_in[city], dtype=np.int64))
    )
    # Events are on some days only, and every other sight shuts on Mondays.
    on = chance(seed + sight, day) < 0.5 if kind.event else (weekday(day) > 0) | (sight % 2 == 0)
    sight, day = sight[on], day[on]
    opens = starts[sight] if kind.event else np.full(len(day), kind.hours[0])
    closes = opens + lengths[sight] if kind.event else np.full(len(day), kind.hours[-1])
    return Attractions.build(
        len(day),
        id=dated_ids([f"demo-{seed % 16**6:06x}-a{number}" for number in range(len(titles))], sight, day),
        name=TextColumn.of(f"Demo {title}" for title in titles).take(sight),
        type=word,
        begin=instants_at(day * DAY + (opens * HOUR).astype(np.int64), place.zone),
        end=instants_at(day * DAY + (closes * HOUR).astype(np.int64), place.zone),
        seconds=(lengths[sight] * HOUR).astype(np.int64),
        amount=prices[sight] * full_prices(scope.query),
        **positions(place, titles, sight),
        city=city,
        score=np.round(scores, 1)[sight],
    )

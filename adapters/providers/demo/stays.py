"""Invented hotels, with a price for each night."""

import numpy as np

from adapters.interface.scope import Scope
from adapters.providers.demo.chance import chance, dated_ids, dice, positions, seed_of, weekday
from schemas.clock import CHECK_IN, CHECK_OUT, DAY, instants_at
from schemas.columns import TextColumn
from schemas.ontology import Accommodations

# Past this many pairs of dates in a city, each hotel becomes one offer with a flat price per night.
_MOST_DATE_PAIRS = 400
_HOUSES = (
    ("Backpackers", "hostel", 1, 32),
    ("Station Inn", "hotel", 2, 55),
    ("Garden Rooms", "hotel", 2, 62),
    ("Old Town Flats", "apartment", 3, 78),
    ("Park Hotel", "hotel", 3, 84),
    ("Market Square Hotel", "hotel", 3, 92),
    ("City Lodge", "hotel", 3, 74),
    ("Loft Apartments", "apartment", 4, 115),
    ("Boulevard Hotel", "hotel", 4, 128),
    ("Terrace Hotel", "hotel", 4, 142),
    ("Grand Hotel", "hotel", 5, 235),
    ("Palace Hotel", "hotel", 5, 290),
)


def invent_stays(scope: Scope, density: int) -> Accommodations:
    dates: dict[int, set[tuple[int, int]]] = {}
    for index, city in scope.trip.sites:
        visit = scope.query.visits[index]
        if scope.query.stay_filter(index):
            dates.setdefault(city, set()).update(
                (check_in, check_in + nights)
                for check_in in scope.check_ins[index]
                for nights in range(max(visit.min_nights, 1), visit.max_nights + 1)
                if check_in + nights in scope.check_outs[index]
            )
    return Accommodations.joined([_in_city(scope, city, pairs, density) for city, pairs in dates.items() if pairs])


def _in_city(scope: Scope, city: int, pairs: set[tuple[int, int]], density: int) -> Accommodations:
    place = scope.trip.places[city]
    roll = dice(place, "stays")
    level = roll.uniform(0.8, 1.3)
    houses = [
        (
            f"Demo {name} {branch + 1}".removesuffix(" 1"),
            kind,
            stars,
            rate * level * roll.uniform(0.85, 1.2),
            roll.random(),
        )
        for branch in range(density)
        for name, kind, stars, rate in _HOUSES
    ]
    names, kinds, stars, rates, luck = zip(*houses, strict=True)
    check_in, check_out = np.array(sorted(pairs)).T
    first, last = check_in.min(), check_out.max()
    nightly = len(pairs) > _MOST_DATE_PAIRS
    if nightly:
        check_in, check_out, amount = np.array([first]), np.array([last]), np.round(rates)[:, None]
    else:
        nights = np.arange(first, last)
        seeds = seed_of(place, "nights") + np.arange(len(houses))[:, None]
        demand = 0.85 + 0.3 * chance(seeds, nights) + 0.15 * np.isin(weekday(nights), (4, 5))
        so_far = np.pad(np.cumsum(np.round(np.array(rates)[:, None] * demand), axis=1), ((0, 0), (1, 0)))
        amount = so_far[:, check_out - first] - so_far[:, check_in - first]

    house, pair = np.divmod(np.arange(amount.size), len(check_in))
    codes = [f"demo-{seed_of(place) % 16**6:06x}-h{number}" for number in range(len(houses))]
    ids = dated_ids(codes, house, check_in[pair])
    return Accommodations.build(
        len(house),
        id=[f"{code}-{nights}" for code, nights in zip(ids, (check_out - check_in)[pair].tolist(), strict=True)],
        name=TextColumn.of(names).take(house),
        type=TextColumn.of(kinds).take(house),
        begin=instants_at(check_in * DAY + CHECK_IN, place.zone)[pair],
        end=instants_at(check_out * DAY + CHECK_OUT, place.zone)[pair],
        amount=amount.ravel() * scope.query.room_count,
        city=city,
        **positions(place, names, house),
        score=np.round(6.3 + 0.4 * np.array(stars) + 1.6 * np.array(luck), 1)[house],
        stars=np.array(stars)[house],
        nightly=int(nightly),
    )

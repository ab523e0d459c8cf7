"""The weights behind the names of `optimize`."""

from typing import NamedTuple

import numpy as np

from adapters.prices.rates import Rates
from planner_worker.rules import quality
from planner_worker.rules.filters import filtered
from planner_worker.rules.offers import PricedStays
from schemas.arrays import first_of_runs
from schemas.bundle import Bundle
from schemas.query import Weights


class _Preset(NamedTuple):
    """In euros. `balanced`, say, pays 12 EUR a head to save an hour on the way."""

    an_adult: dict[str, float] = {}  # noqa: RUF012
    a_star: float = 0
    a_star_under_three: float = 0
    """Both for each room and night. The second comes on top: a decent bed matters more than a grand one."""
    lets_nights_vary: bool = False


_PRESETS = {
    "cheapest": _Preset(),
    "balanced": _Preset(
        {"travel_hours": 12, "breaks": 10, "score": 8, "day_hours": 3, "night_moves": 70, "short_visits": 30},
        a_star=8,
        a_star_under_three=25,
        lets_nights_vary=True,
    ),
    "fastest": _Preset(
        {"travel_hours": 500, "breaks": 50, "night_moves": 300, "short_visits": 60}, a_star_under_three=25
    ),
    "comfort": _Preset(
        {"travel_hours": 30, "breaks": 60, "score": 40, "day_hours": 5, "night_moves": 250, "short_visits": 80},
        a_star=45,
        a_star_under_three=50,
        lets_nights_vary=True,
    ),
}
_COMPARED = ("cheapest", "balanced", "fastest")
_USUAL_FARE_IN_EUROS = 80
_DAY_HOURS_A_NIGHT = 12
_WORTH_OF_A_NIGHT = 1.05
"""As a share of what it usually costs: whoever allows a night more would rather have it."""


def weighted(bundle: Bundle, rates: Rates) -> Bundle:
    """In the query's currency, so that a preset picks the same trip in any."""
    query, tickets = bundle.trip.query, bundle.tickets
    per_euro, warnings = rates.per_euro(query.currency), []
    if not rates.knows(query.currency):
        per_euro = float(np.median(tickets.amount)) / query.adults / _USUAL_FARE_IN_EUROS if len(tickets) else 1.0
        warnings = [
            f'There is no exchange rate for {query.currency}, so "{query.optimize}" took the middle fare to be worth '
            f"{_USUAL_FARE_IN_EUROS} EUR when it weighed time and comfort. Set {query.currency} under [rates], "
            "or give weights."
        ] * (isinstance(query.optimize, str) and query.optimize != "cheapest")
    weights = (
        query.optimize if isinstance(query.optimize, Weights) else _weights(_PRESETS[query.optimize], bundle, per_euro)
    )
    presets = {name: _weights(_PRESETS[name], bundle, per_euro) for name in _COMPARED if query.planner.compare}
    return bundle.model_copy(update={"weights": weights, "presets": presets, "warnings": bundle.warnings + warnings})


def _weights(preset: _Preset, bundle: Bundle, per_euro: float) -> Weights:
    query = bundle.trip.query
    euros = {name: each * query.adults for name, each in preset.an_adult.items()}
    nights = [_usual_nights(visit.min_nights, visit.max_nights) for visit in query.visits]
    euros["stars"] = preset.a_star * query.room_count * float(np.mean(nights or [0]))
    euros["basic_nights"] = preset.a_star_under_three * query.room_count
    weights = Weights(price=1, **{name: min(amount * per_euro, 1e12) for name, amount in euros.items()})
    if not preset.lets_nights_vary or all(visit.min_nights == visit.max_nights for visit in query.visits):
        return weights
    # A night more is worth about what it costs, so that the fares, the sights and dear dates decide.
    a_night = max(0.0, _WORTH_OF_A_NIGHT * _price_of_a_night(bundle, weights) - _DAY_HOURS_A_NIGHT * weights.day_hours)
    return weights.model_copy(update={"nights": min(round(a_night / per_euro) * per_euro, 1e12)})


def _usual_nights(fewest: int, most: int) -> int:
    return max(1, min((fewest + most) // 2, fewest + 2))


def _price_of_a_night(bundle: Bundle, weights: Weights) -> float:
    """The middle one, over the visits and their dates, at the hotel that these weights pick."""
    prices = []
    for index, city in bundle.trip.sites:
        visit, wanted = bundle.trip.query.visits[index], bundle.trip.query.stay_filter(index)
        if wanted and visit.min_nights < visit.max_nights:
            stays = filtered(
                PricedStays.of(bundle, city, range(visit.min_nights, min(visit.max_nights, visit.min_nights + 3) + 1)),
                wanted,
            )
            order = np.lexsort((-quality.gain(quality.of_stays(stays), weights), stays.first_day, stays.nights))
            best = stays.take(order[first_of_runs(stays.nights[order], stays.first_day[order])])
            cost = best.cost - weights.basic_nights * quality.of_stays(best)["basic_nights"]
            prices += [np.median(cost / best.nights)] if len(best) else []
    return float(np.median(prices)) if prices else 0.0

"""What searches not yet made are likely to cost: a Gaussian process on the logarithm of the price.

A fare is a prior, from its distance or from prices seen before, times effects that it shares with other fares: of the
market, of its cities, of its route, of its weekday and of the days around it. A hotel's night is the same, with the
city as its route. The sizes of the effects are round figures; only that of the day is learnt from the answers.
"""

from dataclasses import dataclass

import numpy as np

from planner_worker.rules.rows import Rows
from schemas.arrays import Floats, Ints, Mask, groups

# Standard deviations.
_MARKET = 0.5
_DISTANCE = 0.1
_CITY = 0.1
_ROUTE = 0.25
_DIRECTION = 0.1
_DAY = 0.3
_EARLIER_PRICES = 0.15
"""How far they are off all together: they are older, or of the cheapest fare and not the best."""
_LEFT_OF_A_KNOWN_EFFECT = 0.5
_MOST_DOUBT = 0.4
"""What all searches share does not help to choose among them."""
_DAY_PRIOR_WEIGHT = 4
_SAME_WEEKDAY = _NEARBY_DAYS = 0.35
_DAYS_OF_LIKENESS = 3
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Searches(Rows):
    prior: Floats
    origin: Ints
    destination: Ints
    day: Ints
    log_distance: Floats
    route_is_known: Mask
    day_is_known: Mask
    """From earlier prices, which are then its prior."""

    @property
    def route(self) -> Ints:
        return self.origin << 16 | self.destination


def predict(wanted: Searches, answered: Searches, prices: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of each one's logarithm."""
    residuals = np.log(prices) - answered.prior
    day = _day_deviation(answered, residuals)
    own = _day_scale(answered) ** 2 * day**2 * (1 - _SAME_WEEKDAY - _NEARBY_DAYS)
    inverse = np.linalg.inv(_covariance(answered, answered, day) + np.diag(own))
    mean, explained = wanted.prior.copy(), np.zeros(len(wanted))
    step = _CELLS_AT_ONCE // max(1, len(answered))
    for part in (slice(low, low + step) for low in range(0, len(wanted), step)):
        shared = _covariance(wanted.take(part), answered, day)
        mean[part] += shared @ (inverse @ residuals)
        explained[part] = (shared @ inverse * shared).sum(axis=1)
    of_the_route = (_ROUTE**2 + _DIRECTION**2 + 2 * _CITY**2 + (_DISTANCE * wanted.log_distance) ** 2) * _route_scale(
        wanted
    ) ** 2
    variance = _MARKET**2 + _EARLIER_PRICES**2 * wanted.route_is_known + of_the_route + (day * _day_scale(wanted)) ** 2
    return mean, np.sqrt(np.clip(variance - explained, 1e-4, max(_MOST_DOUBT, day) ** 2))


def _covariance(these: Searches, those: Searches, day: float) -> Floats:
    def same(one: Ints, other: Ints) -> Floats:
        return np.asarray(one[:, None] == other, dtype=np.float64)

    there, back = same(these.route, those.route), same(these.route, those.destination << 16 | those.origin)
    ends = [(one.origin, one.destination) for one in (these, those)]
    cities = sum(same(one, other) for one in ends[0] for other in ends[1])
    # A hotel's city is both of its ends, which must not count four times.
    cities = np.minimum(cities, 2)
    of_the_route = _ROUTE**2 * np.maximum(there, back) + _DIRECTION**2 * there + _CITY**2 * cities
    of_the_route += _DISTANCE**2 * np.outer(these.log_distance, those.log_distance)
    apart = np.abs(these.day[:, None] - those.day)
    of_the_day = there * (_SAME_WEEKDAY * (apart % 7 == 0) + _NEARBY_DAYS * np.exp(-apart / _DAYS_OF_LIKENESS))
    return np.asarray(
        _MARKET**2
        + _EARLIER_PRICES**2 * np.outer(these.route_is_known, those.route_is_known)
        + of_the_route * np.outer(_route_scale(these), _route_scale(those))
        + of_the_day * day**2 * np.outer(_day_scale(these), _day_scale(those))
    )


def _route_scale(searches: Searches) -> Floats:
    return np.where(searches.route_is_known, _LEFT_OF_A_KNOWN_EFFECT**2, 1.0)


def _day_scale(searches: Searches) -> Floats:
    return np.where(searches.day_is_known, _LEFT_OF_A_KNOWN_EFFECT, 1.0)


def _day_deviation(answered: Searches, residuals: Floats) -> float:
    """From how much the prices of one route differ."""
    route, one_each = groups(answered.route)
    means = np.bincount(route, residuals) / np.bincount(route) if len(route) else residuals
    squares = float((((residuals - means[route]) / _day_scale(answered)) ** 2).sum())
    return float(np.sqrt((_DAY_PRIOR_WEIGHT * _DAY**2 + squares) / (_DAY_PRIOR_WEIGHT + len(route) - len(one_each))))

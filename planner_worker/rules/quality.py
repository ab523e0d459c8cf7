"""What each part of a trip adds to its quality. A term is named after its weight, and is negative for a loss."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from planner_worker.rules.legs import Legs
from planner_worker.rules.offers import PricedAttractions, PricedStays, PricedTickets
from schemas.arrays import Floats, Ints, Mask
from schemas.clock import DAY, HOUR
from schemas.money import minor_per_unit
from schemas.query import START, Weights

Terms = Mapping[str, Any]
HALF_A_DAY = 6 * HOUR
_DAYTIME = 9 * HOUR, 21 * HOUR
_NIGHT = 23 * HOUR, 6 * HOUR


def daytime_until(walls: Ints) -> Ints:
    """The seconds of daytime since 1970. That of a visit is the difference between its departure and its arrival."""
    opens, closes = _DAYTIME
    return walls // DAY * (closes - opens) + np.minimum(np.maximum(walls % DAY, opens), closes) - opens


def is_at_night(walls: Ints) -> Mask:
    return (walls % DAY >= _NIGHT[0]) | (walls % DAY < _NIGHT[1])


def of_tickets(tickets: PricedTickets | Legs, currency: str) -> Terms:
    return {
        "price": -tickets.price / minor_per_unit(currency),
        "travel_hours": (tickets.begin - tickets.end) / HOUR,
        "breaks": -tickets.breaks,
        "night_moves": -1.0 * is_at_night(tickets.begin_wall) - is_at_night(tickets.end_wall),
        "kept": tickets.earlier,
    }


def of_legs(legs: Legs, end: int, currency: str, first_day: int) -> Terms:
    """A leg ends one visit's daytime and begins the next one's, so the sum over a trip is that of its visits."""
    until, since = (daytime_until(walls - first_day * DAY) for walls in (legs.begin_wall, legs.end_wall))
    return {
        **of_tickets(legs, currency),
        "day_hours": (until * (legs.source != START) - since * (legs.target != end)) / HOUR,
    }


def of_visits(nights: Ints, daytime: Ints) -> Terms:
    """`daytime` is in seconds. More of it must never be worse."""
    return {"nights": nights, "short_visits": -np.maximum(HALF_A_DAY - daytime, 0) / HOUR}


def of_stays(stays: PricedStays) -> Terms:
    under_three = np.where(stays.stars > 0, np.maximum(3 - stays.stars, 0), 1)
    return {
        "score": stays.score,
        "stars": stays.stars,
        "basic_nights": -under_three * stays.nights,
        "price": -stays.cost,
        "kept": stays.earlier,
    }


def of_attractions(attractions: PricedAttractions) -> Terms:
    return {
        "score": attractions.score,
        "attraction_hours": attractions.hours,
        "price": -attractions.cost,
        "kept": attractions.earlier,
    }


def gain(terms: Terms, weights: Weights) -> Floats:
    """Only the weights of a refresh have `kept`."""
    return np.asarray(sum(getattr(weights, name, 0) * term for name, term in terms.items()), dtype=np.float64)

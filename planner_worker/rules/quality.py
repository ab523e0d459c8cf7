"""What each part of a trip adds to its quality. A term is named after its weight, and is negative for a loss."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from planner_worker.rules.legs import Legs
from planner_worker.rules.offers import PricedAttractions, PricedStays, PricedTickets
from schemas.arrays import Floats, Ints
from schemas.query import Weights

Terms = Mapping[str, Any]


def of_tickets(tickets: PricedTickets) -> Terms:
    return {"price": -tickets.cost, "travel_hours": -tickets.hours, "breaks": -tickets.breaks}


def of_legs(legs: Legs, tickets: PricedTickets) -> Terms:
    """An open start or end has no ticket, and takes the 0 after the last."""
    return {name: np.append(term, 0.0)[legs.ticket] for name, term in of_tickets(tickets).items()}


def of_nights(nights: Ints) -> Terms:
    return {"nights": nights}


def of_stays(stays: PricedStays) -> Terms:
    return {"score": stays.score, "stars": stays.stars, "price": -stays.cost}


def of_attractions(attractions: PricedAttractions) -> Terms:
    return {"score": attractions.score, "attraction_hours": attractions.hours, "price": -attractions.cost}


def gain(terms: Terms, weights: Weights) -> Floats:
    return np.asarray(sum(getattr(weights, name) * term for name, term in terms.items()), dtype=np.float64)

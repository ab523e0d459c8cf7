"""The time that is kept free (rules 4 and 5), in seconds."""

import numpy as np

from planner_worker.rules.calendar import FAR
from planner_worker.rules.offers import PricedTickets
from schemas.arrays import Ints, Mask
from schemas.clock import MINUTE
from schemas.query import Query


class GapSeconds:
    def __init__(self, query: Query) -> None:
        gaps = query.gaps
        self.after_arrival = self.before_departure = gaps.travel * MINUTE
        self.between_attractions = gaps.attraction * MINUTE
        self._before_flight = gaps.plane * MINUTE
        self.limits_hotel_wait = gaps.hotel_wait is not None
        self.hotel_wait = FAR if gaps.hotel_wait is None else gaps.hotel_wait * MINUTE

    def before(self, tickets: PricedTickets) -> Ints:
        flies_first = (modes := tickets.text("modes")).where(lambda parts: parts.startswith("plane,"))
        flies_first |= tickets.has("type", "plane") & ~modes.where(bool)
        return np.where(flies_first, self._before_flight, self.before_departure)

    def allows_wait(self, since: Ints | int, until: Ints | int) -> Mask:
        """From an arrival until the stay begins, or from its end until the departure."""
        return np.asarray(until - since <= self.hotel_wait)

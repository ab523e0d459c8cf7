"""Everything about a trip that does not depend on the weights."""

import numpy as np

from planner_worker.deadline import Deadline
from planner_worker.exact.hotels import Hotels
from planner_worker.exact.legs import FAR, START, Legs, usable_legs
from planner_worker.exact.sights import Sights
from planner_worker.exact.slots import Slots
from schemas.arrays import Ints
from schemas.bundle import Bundle
from schemas.selection import PricedAttractions, PricedTickets


class Timetable:
    """Arrays named for legs have one entry for each leg; those for visits have one more, for the end."""

    def __init__(self, bundle: Bundle, deadline: Deadline, *, direct_only: bool) -> None:
        self.trip = trip = bundle.trip
        self.visits = len(trip.cities)
        self.required = sum(1 << visit for visit in trip.query.required_visits)
        self.tickets = PricedTickets.of(bundle)
        self.attractions = PricedAttractions.of(bundle)
        self.hotels: dict[int, Hotels] = {}
        self.sights: dict[int, Sights] = {}
        for index, visit in enumerate(trip.query.visits):
            deadline.check()
            if (wanted := trip.query.stay_filter(index)) and visit.max_nights:
                self.hotels[index] = Hotels(bundle, index, wanted)
            if visit.attractions:
                self.sights[index] = Sights(trip, index, self.attractions)
        self.min_nights = np.array([*(visit.min_nights for visit in trip.query.visits), 0])
        self.max_nights = np.array([*(visit.max_nights for visit in trip.query.visits), 0])
        self.legs = legs = self._within_hotel_wait(usable_legs(trip, self.tickets, direct_only=direct_only))
        deadline.check()

        self.opening = np.flatnonzero(legs.source == START)
        source_day = (legs.source << 32) + legs.begin_day
        arrival = (legs.target << 32) + legs.check_in
        self.first_next = np.searchsorted(source_day, arrival + self.min_nights[legs.target])
        past_last = np.searchsorted(source_day, arrival + self.max_nights[legs.target], side="right")
        self.next_count = past_last - self.first_next
        self.visit_bit = np.where(legs.target < self.visits, 1 << legs.target, 0)
        self.missed = self._missed()
        self.fewest_days, self.most_days = self._days_taken()
        self.slots = Slots(trip, legs, self.sights, deadline)
        self.ready = self._ready()

    def _within_hotel_wait(self, legs: Legs) -> Legs:
        possible = np.ones(len(legs), dtype=bool)
        for visit, hotels in self.hotels.items():
            if hotels.wait is not None:
                inbound, outbound = legs.target == visit, legs.source == visit
                possible[inbound] &= hotels.may_arrive(legs.check_in[inbound], legs.end[inbound])
                possible[outbound] &= hotels.may_leave(legs.begin_day[outbound], legs.begin[outbound])
        return legs if possible.all() else legs.take(possible)

    def _missed(self) -> Ints:
        """For each leg, the other required visits whose last way in has left before the traveller can move on."""
        legs = self.legs
        last_day = np.full(self.visits + 1, -FAR)
        np.maximum.at(last_day, legs.target, legs.begin_day)
        order = np.argsort(last_day[:-1])
        gone = np.concatenate([[0], np.cumsum(1 << order)])
        missed: Ints = gone[np.searchsorted(last_day[order], legs.check_in + self.min_nights[legs.target])]
        return np.asarray(missed & ~self.visit_bit & self.required)

    def _days_taken(self) -> tuple[Ints, Ints]:
        """How far each visit, with the leg to it, moves the date at least and at most."""
        legs = self.legs
        moved = np.where(legs.target < self.visits, legs.check_in, legs.end_day) - legs.begin_day
        fewest, most = np.full(self.visits + 1, FAR), np.full(self.visits + 1, -FAR)
        np.minimum.at(fewest, legs.target, moved)
        np.maximum.at(most, legs.target, moved)
        fewest, most = fewest + self.min_nights, most + self.max_nights
        optional = [index for index, visit in enumerate(self.trip.query.visits) if visit.optional]
        fewest[optional], most[optional] = np.minimum(fewest[optional], 0), np.maximum(most[optional], 0)
        return fewest, most

    def _ready(self) -> Ints:
        """When each leg arrives, but the same for all that come early enough to miss nothing."""
        ready = self.legs.end.copy()
        for visit, grid in enumerate(self.slots.grids):
            if visit not in self.sights and not (visit in self.hotels and self.hotels[visit].wait is not None):
                day = np.searchsorted(grid.check_ins, self.legs.check_in[grid.inbound])
                ready[grid.inbound] = np.maximum(ready[grid.inbound], grid.first_free_until[day])
        return ready

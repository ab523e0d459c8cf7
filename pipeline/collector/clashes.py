"""How many items of the plan that is refreshed a trip must give up, at the least, to use an offer of some search."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np

from pipeline.collector.earlier import EarlierItem
from pipeline.collector.search_plan import Days, Key, Leg, Nights, SearchPlan
from planner_worker.rules.calendar import Calendar
from schemas.clock import wall_of
from schemas.query import START

_USUAL_SHIFTS = frozenset({0, 1})
"""From the day on which a leg leaves to that of check-in: by day, or overnight."""


class Clashes:
    def __init__(self, plan: SearchPlan, left: Sequence[EarlierItem], gone: Sequence[EarlierItem]) -> None:
        trip, calendar = plan.trip, Calendar(plan.trip)
        self._plan, visits = plan, Counter(city for _, city in trip.sites)
        self._left_once, self._reached_once = (
            {place for place, count in (visits + Counter(trip.places_at(stop))).items() if count == 1}
            for stop in (START, len(trip.cities))
        )
        self._nights = {
            city: calendar.nights(visit) for visit, city in trip.sites if city in self._left_once & self._reached_once
        }
        """For each city that a trip is in at most once."""
        self._stays = [key for one in left if isinstance(key := one.key, Nights)]
        self._legs = [
            (key, int(calendar.check_in(np.array([wall_of(one.item.end)]))[0]))
            for one in left
            if isinstance(key := one.key, Leg)
        ]
        """Each with its day of check-in."""
        self._has_all_sights = {one.origin for one in left if one.item.kind == "attraction"}
        self._has_all_sights -= {one.origin for one in gone if one.item.kind == "attraction"}
        self._on_the_route = {place for one in (*left, *gone) for place in (one.origin, one.destination)}
        self._of_leg = cache(self._count_for_leg)

    def of(self, key: Key) -> int:
        if isinstance(key, Leg):
            return self._of_leg(key)
        ways_in = (self._of_leg(leg) for leg in self._plan.legs if leg.destination == key.city)
        to_get_there = 0 if key.city in self._on_the_route else min(ways_in, default=0)
        own = key.city in self._has_all_sights & self._nights.keys() if isinstance(key, Days) else self._of_stay(key)
        return max(own, to_get_there)

    def _count_for_leg(self, new: Leg) -> int:
        seen = self._plan.seen.get((new.origin, new.destination))
        check_ins = [new.day + shift for shift in _USUAL_SHIFTS.union(seen.check_in if seen else ())]
        leaves, reaches = (place in self._nights for place in (new.origin, new.destination))
        return sum(
            (leg.origin == new.origin and leg.origin in self._left_once)
            or (leg.destination == new.destination and leg.destination in self._reached_once)
            or (leaves and leg.destination == new.origin and new.day - check_in not in self._nights[new.origin])
            or (
                reaches
                and leg.origin == new.destination
                and all(leg.day - day not in self._nights[leg.origin] for day in check_ins)
            )
            for leg, check_in in self._legs
        ) + sum(
            (leaves and stay.city == new.origin and stay.check_out != new.day)
            or (reaches and stay.city == new.destination and stay.check_in not in check_ins)
            or (stay.city != new.destination and stay.check_in < new.day < stay.check_out)
            for stay in self._stays
        )

    def _of_stay(self, new: Nights) -> int:
        is_once = new.city in self._nights
        return sum(
            (is_once and leg.origin == new.city and leg.day != new.check_out)
            or (is_once and leg.destination == new.city and check_in != new.check_in)
            or (leg.destination != new.city and new.check_in < leg.day < new.check_out)
            for leg, check_in in self._legs
        ) + sum(
            (is_once and stay.city == new.city) or max(stay.check_in, new.check_in) < min(stay.check_out, new.check_out)
            for stay in self._stays
        )

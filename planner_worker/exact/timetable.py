"""Everything about a trip that does not depend on the weights."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from planner_worker.answer import Restrictions, Selection
from planner_worker.context import Context
from planner_worker.exact.hotels import Hotels
from planner_worker.exact.sights import Sights
from planner_worker.exact.slots import Slots
from planner_worker.rules import quality
from planner_worker.rules.calendar import FAR, Calendar
from planner_worker.rules.filters import filtered
from planner_worker.rules.gaps import GapSeconds
from planner_worker.rules.legs import NO_TICKET, Legs, usable_legs
from planner_worker.rules.offers import PricedAttractions, PricedStays, PricedTickets
from planner_worker.rules.sights import neighbours
from schemas.arrays import Ints, Mask
from schemas.bundle import Bundle
from schemas.query import START, Weights


class Timetable:
    """Arrays named for legs have one entry for each leg; those for visits have one more, for the end."""

    def __init__(self, bundle: Bundle, context: Context) -> None:
        self.context, self.trip, self.visits = context, bundle.trip, len(bundle.trip.cities)
        self.calendar, self.gaps = Calendar(self.trip), GapSeconds(self.trip.query)
        self.required = sum(1 << visit for visit in self.trip.query.required_visits)
        with context.phase("timetable"):
            self._take_offers(bundle)
            self._link_legs()

    def _take_offers(self, bundle: Bundle) -> None:
        trip, query = self.trip, self.trip.query
        self.tickets, self.attractions = PricedTickets.of(bundle), PricedAttractions.of(bundle)
        legs = usable_legs(trip, self.tickets)
        self.hotels: dict[int, Hotels] = {}
        self.sights: dict[int, Sights] = {}
        for index, (city, visit) in enumerate(zip(trip.cities, query.visits, strict=True)):
            self.context.deadline.check()
            if (wanted := query.stay_filter(index)) and visit.max_nights:
                nights = self.calendar.nights(index)
                stays = filtered(PricedStays.of(bundle, city, nights), wanted)
                self.hotels[index] = Hotels(stays, trip.city(index), nights, self.gaps)
            if visit.attractions:
                here = self.attractions.take(self.attractions.city == city)
                in_time = here.end > legs.end[legs.target == index].min(initial=FAR)
                here = here.take(in_time & (here.begin < legs.begin[legs.source == index].max(initial=-FAR)))
                self.sights[index] = Sights(here, visit.attractions, self.gaps)
        pairs = {pair: self.sights[pair[0]].all & self.sights[pair[1]].all for pair in neighbours(trip)}
        self.shared_sights = {pair: shared for pair, shared in pairs.items() if shared}
        self.legs = self._within_hotel_wait(legs)
        self.has_direct_alternatives = bool(self.legs.has_direct_alternative.any())
        self.context.deadline.check()

    def _link_legs(self) -> None:
        legs, calendar = self.legs, self.calendar
        self.opening = np.flatnonzero(legs.source == START)
        source_day, arrival = (legs.source << 32) + legs.begin_day, (legs.target << 32) + legs.check_in
        self.first_next = np.searchsorted(source_day, arrival + calendar.min_nights[legs.target])
        past_last = np.searchsorted(source_day, arrival + calendar.max_nights[legs.target], side="right")
        self.next_count = past_last - self.first_next
        self.visit_bit = np.where(legs.target < self.visits, 1 << legs.target, 0)
        self.missed = self._missed()
        self.fewest_days, self.most_days = self._days_taken()
        self.slots = Slots(calendar, legs, self.sights, self.context)
        self.ready = self._ready()

    def allowed(self, restrictions: Restrictions) -> Mask:
        legs = self.legs
        allowed = ~legs.has_direct_alternative if restrictions.direct_only else np.ones(len(legs), dtype=bool)
        if restrictions.as_typed:
            follows = np.zeros((self.visits + 1, self.visits + 1), dtype=bool)
            for target, row in enumerate(follows):
                row[self.trip.query.visits_before(target, as_typed=True)] = True
            allowed &= follows[legs.target, legs.source]
        return allowed

    @cached_property
    def leg_terms(self) -> quality.Terms:
        return quality.of_legs(self.legs, self.tickets)

    def weighed(self, selection: Selection, weights: Weights) -> Selection:
        """With its quality under other weights."""
        legs, stops = self.legs, selection.stops
        route = [START, *(stop.visit for stop in stops), self.visits]
        parts: list[quality.Terms] = []
        for source, target, ticket, (_, day) in zip(
            route, route[1:], selection.tickets, selection.route_and_dates(self.trip), strict=False
        ):
            same = (legs.ticket == (NO_TICKET if ticket is None else ticket)) & (legs.begin_day == day)
            leg = np.flatnonzero(same & (legs.source == source) & (legs.target == target))
            parts.append({name: term[leg] for name, term in self.leg_terms.items()})
        for stop in (stop for stop in stops if stop.stay is not None):
            stays = self.hotels[stop.visit].stays
            parts.append(quality.of_stays(stays.take((stays.row == stop.stay) & (stays.nights == stop.nights))))
        parts.append(quality.of_nights(np.array([stop.nights for stop in stops], dtype=np.int64)))
        parts.append(
            quality.of_attractions(self._attractions_at([one.row for stop in stops for one in stop.attractions]))
        )
        return replace(selection, quality=float(sum(quality.gain(terms, weights).sum() for terms in parts)))

    def repeated_sights(self, selection: Selection) -> list[tuple[int, int, int]]:
        """Each with the two neighbouring visits that have it."""
        seen = self._sights_in(selection)
        return [(*pair, sight) for pair in self.shared_sights for sight in sorted(seen[pair[0]] & seen[pair[1]])]

    def partition_of_sights(self, selection: Selection) -> frozenset[tuple[int, int]]:
        """Bans that leave each shared sight to one visit: to the one that has it, or else to each in turn."""
        seen, banned = self._sights_in(selection), set()
        for (one, other), shared in self.shared_sights.items():
            only_in = {visit: seen[visit] - seen[rival] for visit, rival in ((one, other), (other, one))}
            in_turn = sorted(shared - only_in[one] - only_in[other], key=lambda sight: (sight not in seen[one], sight))
            banned |= {(other, sight) for sight in [*only_in[one], *in_turn[::2]]}
            banned |= {(one, sight) for sight in [*only_in[other], *in_turn[1::2]]}
        return frozenset(banned)

    def _sights_in(self, selection: Selection) -> dict[int, set[int]]:
        return {visit: set[int]() for visit in self.sights} | {
            stop.visit: set(self._attractions_at([one.row for one in stop.attractions]).sight.tolist())
            for stop in selection.stops
        }

    def _attractions_at(self, rows: list[int]) -> PricedAttractions:
        return self.attractions.take(np.searchsorted(self.attractions.row, rows))

    def _within_hotel_wait(self, legs: Legs) -> Legs:
        possible = np.ones(len(legs), dtype=bool)
        for visit, hotels in self.hotels.items() if self.gaps.limits_hotel_wait else ():
            inbound, outbound = legs.target == visit, legs.source == visit
            possible[inbound] &= hotels.within_the_wait(legs.check_in[inbound], legs.end[inbound], arriving=True)
            possible[outbound] &= hotels.within_the_wait(legs.begin_day[outbound], legs.begin[outbound], arriving=False)
        return legs if possible.all() else legs.take(possible)

    def _missed(self) -> Ints:
        """For each leg, the other required visits whose last way in has left before the traveller can move on."""
        legs = self.legs
        last_day = np.full(self.visits + 1, -FAR)
        np.maximum.at(last_day, legs.target, legs.begin_day)
        order = np.argsort(last_day[:-1])
        gone = np.concatenate([[0], np.cumsum(1 << order)])
        missed: Ints = gone[np.searchsorted(last_day[order], legs.check_in + self.calendar.min_nights[legs.target])]
        return np.asarray(missed & ~self.visit_bit & self.required)

    def _days_taken(self) -> tuple[Ints, Ints]:
        """How far each visit, with the leg to it, moves the date at least and at most."""
        legs = self.legs
        moved = np.where(legs.target < self.visits, legs.check_in, legs.end_day) - legs.begin_day
        fewest, most = np.full(self.visits + 1, FAR), np.full(self.visits + 1, -FAR)
        np.minimum.at(fewest, legs.target, moved)
        np.maximum.at(most, legs.target, moved)
        fewest, most = fewest + self.calendar.min_nights, most + self.calendar.max_nights
        optional = [index for index, visit in enumerate(self.trip.query.visits) if visit.optional]
        fewest[optional], most[optional] = np.minimum(fewest[optional], 0), np.maximum(most[optional], 0)
        return fewest, most

    def _ready(self) -> Ints:
        """When each leg arrives, but the same for all that come early enough to miss nothing."""
        ready = self.legs.end.copy()
        for visit, grid in enumerate(self.slots.grids):
            if visit not in self.sights and not (visit in self.hotels and self.gaps.limits_hotel_wait):
                day = np.searchsorted(grid.check_ins, self.legs.check_in[grid.inbound])
                ready[grid.inbound] = np.maximum(ready[grid.inbound], grid.first_free_until[day])
        return ready

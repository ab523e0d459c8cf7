"""Everything about a trip that does not depend on the weights."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from planner_worker.answer import Restrictions, Selection
from planner_worker.context import Context
from planner_worker.exact.fares import OpenFares
from planner_worker.exact.hotels import Hotels
from planner_worker.exact.listed import ListedProgrammes, steps_to_list
from planner_worker.exact.repeats import THE_PLACE, Repeats
from planner_worker.exact.sights import Sights
from planner_worker.exact.slots import Slots
from planner_worker.route.sets import Sets, SumOverSets, one_set, sets_of
from planner_worker.rules import quality
from planner_worker.rules.calendar import FAR, Calendar
from planner_worker.rules.fares import FareLegs
from planner_worker.rules.gaps import GapSeconds
from planner_worker.rules.legs import Legs, usable_legs
from planner_worker.rules.offers import PricedAttractions
from planner_worker.rules.patterns import not_avoided
from planner_worker.rules.placements import Placement, Slot
from schemas.arrays import Floats, Ints, Mask
from schemas.bundle import Bundle
from schemas.money import minor_per_unit
from schemas.query import START, Weights
from schemas.trip import Site


class Timetable:
    """Arrays named for legs have one entry for each leg. Those for sites or visits have one more, for the end."""

    def __init__(self, bundle: Bundle, placement: Placement, context: Context, *, fares_apart: bool = False) -> None:
        self.context, self.trip, self.visits = context, bundle.trip, len(bundle.trip.cities)
        self.sites, self.required_visits = placement.sites, placement.required_visits
        self.end, self.required = len(self.sites), one_set(self.required_visits, self.visits)
        self.visit_of = np.array([*(site.visit for site in self.sites), self.visits])
        self.calendar, self.gaps = Calendar(self.trip), GapSeconds(self.trip.query)
        needs_a_night = [bool(placement.of(Slot("stay", visit))) for visit in self.visit_of.tolist()]
        self.min_nights = np.maximum(self.calendar.min_nights[self.visit_of], needs_a_night)
        self.max_nights = np.maximum(self.calendar.max_nights[self.visit_of], self.min_nights)
        self.currency = self.trip.query.currency
        self.minor = minor_per_unit(self.currency)
        with context.phase("timetable"):
            self.fare_legs = FareLegs(bundle, each_apart=fares_apart)
            self.open_fares = OpenFares(self.fare_legs)
            self._take_offers(bundle, placement)
            self._link_legs(any(weights.short_visits for weights in [bundle.weights, *bundle.presets.values()]))

    def nights(self, site: int) -> range:
        return range(self.min_nights[site], self.max_nights[site] + 1)

    def listed_if_few(self, sights: Sights) -> Sights | ListedProgrammes:
        return ListedProgrammes(sights) if 0 < steps_to_list(sights) <= self.context.parameters.listed_steps else sights

    def _take_offers(self, bundle: Bundle, placement: Placement) -> None:
        legs, self.attractions = usable_legs(placement, self.fare_legs.tickets), PricedAttractions.of(bundle)
        attractions = not_avoided(self.attractions, self.trip)
        self.hotels: dict[int, Hotels] = {}
        self.sights: dict[int, Sights] = {}
        for at, site in enumerate(self.sites):
            self.context.deadline.check()
            if (stays := placement.stays(bundle, site, self.calendar.nights(site.visit))) is not None:
                self.hotels[at] = Hotels(stays, self.trip.places[site.city], self.nights(at), self.gaps)
            if self.trip.query.visits[site.visit].attractions or placement.of(Slot("attraction", site.visit)):
                in_time = attractions.end > legs.end[legs.target == at].min(initial=FAR)
                in_time &= attractions.begin < legs.begin[legs.source == at].max(initial=-FAR)
                here = attractions.take(in_time & (attractions.city == site.city))
                self.sights[at] = Sights(here, placement.wishes(here, site.visit), self.gaps)
        self.repeats = Repeats(self.trip, self.sites, self.sights, self.attractions)
        self.legs = self._within_hotel_wait(legs)
        self.has_direct_alternatives = bool(self.legs.has_direct_alternative.any())
        self.context.deadline.check()

    def _link_legs(self, weighs_daytime: bool) -> None:
        legs = self.legs
        self.opening = np.flatnonzero(legs.source == START)
        source_day, arrival = (legs.source << 32) + legs.begin_day, (legs.target << 32) + legs.check_in
        distinct, which = np.unique(arrival, return_inverse=True)
        first = source_day.searchsorted(distinct + self.min_nights[distinct >> 32])
        past_last = source_day.searchsorted(distinct + self.max_nights[distinct >> 32], side="right")
        self.first_next, self.next_count = first[which], (past_last - first)[which]
        self.visit_reached = self.visit_of[legs.target]
        self.only = sets_of(np.eye(self.visits + 1, self.visits, dtype=bool))
        """For each visit, the set of just that one."""
        self.everything, self.count_required = (
            sets_of(np.ones((1, self.visits), dtype=bool)),
            SumOverSets(self.required),
        )
        self._last_ways_in, self._gone = self._missed()
        self._fewest_days, self._most_days = self._days_taken()
        self.programmes = {site: self.listed_if_few(sights) for site, sights in self.sights.items()}
        # With two nights, a visit has a whole day.
        self.may_be_short = (self.min_nights <= 1) & weighs_daytime
        nights = [self.nights(site) for site in range(self.end)]
        self.slots = Slots(legs, nights, self.programmes, self.may_be_short, self.context)
        self.ready = self._ready()

    def misses_a_visit(self, leg: Ints, later: Sets) -> Mask:
        """Whether the last way into one that is required leaves before the traveller can move on from this leg."""
        moving_on = self.legs.check_in[leg] + self.min_nights[self.legs.target[leg]]
        return np.asarray((later & self._gone.take(self._last_ways_in.searchsorted(moving_on), 0)).any(axis=1))

    def last_days(self, leg: Ints, later: Sets) -> tuple[Floats, Floats]:
        """The earliest and the latest on which a trip can end that makes these visits after this leg's."""
        site, check_in = self.legs.target[leg], self.legs.check_in[leg]
        (fewest, fewest_home), (most, most_home) = self._fewest_days, self._most_days
        return (
            check_in + self.min_nights[site] + fewest(later) + fewest_home,
            check_in + self.max_nights[site] + most(later) + most_home,
        )

    def allowed(self, restrictions: Restrictions) -> Mask:
        legs = self.legs
        allowed = ~legs.has_direct_alternative if restrictions.direct_only else np.ones(len(legs), dtype=bool)
        if restrictions.as_typed:
            follows = np.zeros((self.visits + 1, self.visits + 1), dtype=bool)
            for target, row in enumerate(follows):
                row[self.trip.query.visits_before(target, as_typed=True)] = True
            allowed &= follows[self.visit_reached, self.visit_of[legs.source]]
        for site in (site for site, sight in restrictions.banned if sight == THE_PLACE):
            allowed &= legs.target != site
        return allowed

    @cached_property
    def mean_next_count(self) -> float:
        return float(self.next_count.sum() / max(1, len(self.next_count)))

    @cached_property
    def leg_terms(self) -> quality.Terms:
        return quality.of_legs(self.legs, self.end, self.currency, self.calendar.first_days[0])

    def weighed(self, selection: Selection, weights: Weights) -> Selection:
        """With its quality under other weights."""
        legs, stops = self.legs.take(taken := np.array(selection.legs)), selection.stops
        daytime = quality.daytime_until(legs.begin_wall[1:]) - quality.daytime_until(legs.end_wall[:-1])
        parts = [
            {name: term[taken] for name, term in self.leg_terms.items()},
            quality.of_visits(np.array([stop.nights for stop in stops], dtype=np.int64), daytime),
            quality.of_attractions(self.attractions.at_rows([one.row for stop in stops for one in stop.attractions])),
        ]
        for stop in (stop for stop in stops if stop.stay is not None):
            stays = self.hotels[self.sites.index(Site(stop.visit, stop.city))].stays
            parts.append(
                quality.of_stays(
                    stays.take(np.flatnonzero((stays.row == stop.stay) & (stays.nights == stop.nights))[:1])
                )
            )
        but_the_price = weights.model_copy(update={"price": 0})
        gain = sum(quality.gain(terms, but_the_price).sum() for terms in parts)
        return replace(selection, quality=float(gain) - weights.price * selection.price / self.minor)

    def _within_hotel_wait(self, legs: Legs) -> Legs:
        possible = np.ones(len(legs), dtype=bool)
        for site, hotels in self.hotels.items() if self.gaps.limits_hotel_wait else ():
            inbound, outbound = legs.target == site, legs.source == site
            possible[inbound] &= hotels.within_the_wait(legs.check_in[inbound], legs.end[inbound], arriving=True)
            possible[outbound] &= hotels.within_the_wait(legs.begin_day[outbound], legs.begin[outbound], arriving=False)
        return legs if possible.all() else legs.take(possible)

    def _missed(self) -> tuple[Ints, Sets]:
        """The days of the visits' last ways in, in order; and before each, the required visits that are gone."""
        last_day = np.full(self.visits + 1, -FAR)
        np.maximum.at(last_day, self.visit_reached, self.legs.begin_day)
        order = np.argsort(last_day[:-1])
        return last_day[order], sets_of((np.argsort(order) < np.arange(self.visits + 1)[:, None]) & self.required)

    def _days_taken(self) -> list[tuple[SumOverSets, int]]:
        """How far visits, with the legs to them, move the date at least and at most; and how far the last leg does."""
        legs = self.legs
        moved = np.where(legs.target < self.end, legs.check_in, legs.end_day) - legs.begin_day
        fewest, most = np.full(self.visits + 1, FAR), np.full(self.visits + 1, -FAR)
        np.minimum.at(fewest, self.visit_reached, moved + self.min_nights[legs.target])
        np.maximum.at(most, self.visit_reached, moved + self.max_nights[legs.target])
        optional = [visit for visit in range(self.visits) if visit not in self.required_visits]
        fewest[optional], most[optional] = np.minimum(fewest[optional], 0), np.maximum(most[optional], 0)
        return [(SumOverSets(days[:-1]), int(days[-1])) for days in (fewest, most)]

    def _ready(self) -> Ints:
        """When each leg arrives, but the same for all that come early enough to miss nothing."""
        ready = self.legs.end.copy()
        for site, grid in enumerate(self.slots.grids):
            if not (
                site in self.sights or self.may_be_short[site] or (site in self.hotels and self.gaps.limits_hotel_wait)
            ):
                day = np.searchsorted(grid.check_ins, self.legs.check_in[grid.inbound])
                ready[grid.inbound] = np.maximum(ready[grid.inbound], grid.first_free_until[day])
        return ready

"""One pass over the trip, a city at a time, that keeps the most hopeful partial trips.

It remembers the best hope among those that it had no room for. If a finished trip matches that, the trip is optimal.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from planner_worker.answer import Selection
from planner_worker.deadline import Deadline
from planner_worker.exact.guide import Budget, Guide
from planner_worker.exact.labels import Labels
from planner_worker.exact.legs import NO_TICKET, last_days
from planner_worker.exact.outlines import BEGINNING, REPEATED, Outlines
from planner_worker.exact.visiting import NOTHING, Visiting
from planner_worker.route.bounds import sum_over_sets
from planner_worker.route.layers import NONE
from schemas.arrays import Floats, Ints, Mask
from schemas.money import minor_per_unit
from schemas.ranking import spread, undominated

_MOVES_AT_ONCE = 200_000
_PRICED_VISITS_AT_ONCE = 2_000
# More moves than the width are worked out in full, since many turn out to be beaten by their twins.
_MOVES_PER_LABEL = 3
_REFIT_EVERY = 3
_REFIT_ROUNDS = 16


@dataclass(frozen=True)
class Goal:
    """What to search. Under a budget, `guides` are for the weights, the price alone and the surcharged weights."""

    first_min: int
    first_max: int
    count: int
    """Of visits."""
    guides: list[Guide]
    visiting: Visiting
    budget: Budget | None
    unlike: Outlines


class Sweep:
    def __init__(self, goal: Goal, width: int, floor: float, deadline: Deadline) -> None:
        """Only trips that gain more than `floor` are of interest."""
        self._goal, self._width, self._floor, self._deadline = goal, width, floor, deadline
        self._guide = goal.guides[0]
        self._timetable = self._guide.network.timetable
        self.left_behind = NONE

    def run(self) -> Selection | None:
        labels = self._opening()
        # Fitting the tolls again pays only where a layer's moves outnumber the edges that it must go over.
        edges = sum(len(step.source) for layer in self._guide.layers.layers for step in layer.steps)
        refitting = self._width * self._timetable.next_count.mean() > edges
        trail = []
        for layer in range(1, self._goal.count + 1):
            if not len(labels):
                return None
            trail.append(np.stack([labels.leg, labels.parent, labels.stay, labels.programme], dtype=np.int32))
            if refitting and not layer % _REFIT_EVERY and len(labels) == self._width:
                self._deadline.check()
                self._guide = self._guide.refitted(layer - 1, labels.leg, labels.remaining, _REFIT_ROUNDS)
            moves = self._best_moves(layer, labels)
            labels = self._best_labels(layer, labels, moves)
        return self._selection(labels, trail) if len(labels) else None

    def _opening(self) -> Labels:
        timetable, legs = self._timetable, self._timetable.legs
        days = legs.begin_day[timetable.opening]
        leg = timetable.opening[(self._goal.first_min <= days) & (days <= self._goal.first_max)]
        remaining, nothing = np.full(len(leg), (1 << timetable.visits) - 1), np.full(len(leg), NOTHING)
        gain, echo = self._guide.network.leg_gain[leg], self._goal.unlike.after(np.full(len(leg), BEGINNING), leg)
        labels = Labels(
            leg, remaining, legs.begin_day[leg], gain, legs.price[leg], gain, nothing, nothing, nothing, echo
        )
        labels = labels.take(self._in_time(0, leg, remaining, labels.first_day) & (echo != REPEATED))
        return self._narrowed(self._unbeaten(0, self._hopeful(0, labels)), self._width)

    def _best_moves(self, layer: int, labels: Labels) -> Labels:
        """The most hopeful next legs. Their gain and price leave out the visit before them."""
        room = self._width * _MOVES_PER_LABEL
        kept: list[Labels] = []
        for parent, leg in self._next_legs(labels):
            kept.append(self._moves(layer, labels, parent, leg))
            if sum(map(len, kept)) > 2 * room:
                kept = [self._narrowed(Labels.joined(kept), room)]
        return self._narrowed(Labels.joined(kept), room)

    def _next_legs(self, labels: Labels) -> Iterator[tuple[Ints, Ints]]:
        first, count = self._timetable.first_next[labels.leg], self._timetable.next_count[labels.leg]
        cuts = np.flatnonzero(np.diff(np.cumsum(count) // _MOVES_AT_ONCE)) + 1
        for low, high in zip([0, *cuts], [*cuts, len(labels)], strict=True):
            self._deadline.check()
            parent, leg = spread(first[low:high], count[low:high])
            yield parent + low, leg

    def _moves(self, layer: int, labels: Labels, parent: Ints, leg: Ints) -> Labels:
        timetable, legs = self._timetable, self._timetable.legs
        left = labels.remaining ^ timetable.visit_bit[labels.leg]
        bit = timetable.visit_bit[leg]
        new = left[parent] & bit == bit
        parent, leg = parent[new], leg[new]
        arrival, remaining = labels.leg[parent], left[parent]
        hope = self._hope(layer, leg, remaining, labels.gain[parent], labels.price[parent], arrival)
        chosen = np.flatnonzero(hope > self._floor)
        parent, leg, arrival, remaining, hope = (
            parent[chosen],
            leg[chosen],
            arrival[chosen],
            remaining[chosen],
            hope[chosen],
        )
        first_day = labels.first_day[parent]
        echo = self._goal.unlike.after(labels.echo[parent], leg)
        fit = np.flatnonzero(
            (echo != REPEATED)
            & (legs.end[arrival] <= legs.free_until[leg])
            & self._in_time(layer, leg, remaining, first_day)
        )
        fit = fit[self._most_hopeful(hope[fit], self._width * _MOVES_PER_LABEL)]
        parent, leg = parent[fit], leg[fit]
        gain, price = labels.gain[parent] + self._guide.network.leg_gain[leg], labels.price[parent] + legs.price[leg]
        return Labels(leg, remaining[fit], first_day[fit], gain, price, hope[fit], parent, parent, parent, echo[fit])

    def _best_labels(self, layer: int, before: Labels, moves: Labels) -> Labels:
        """Adds the real stay and attractions to each move."""
        at_once = _PRICED_VISITS_AT_ONCE if self._goal.budget else max(1, len(moves))
        kept = [moves.take(slice(0))]
        for low in range(0, len(moves), at_once):
            self._deadline.check()
            part = moves.take(slice(low, low + at_once))
            ways, unfinished = self._goal.visiting.ways(before.leg[part.parent], part.leg, effort=100 * self._width)
            self.left_behind = max(self.left_behind, part.hope[unfinished].max(initial=NONE))
            part = part.take(ways.pair)
            part = replace(
                part,
                gain=part.gain + ways.gain,
                price=part.price + ways.price,
                stay=ways.stay,
                programme=ways.programme,
            )
            kept.append(self._hopeful(layer, part))
            if sum(map(len, kept)) > self._width * _MOVES_PER_LABEL + _MOVES_AT_ONCE:
                kept = [self._narrowed(self._unbeaten(layer, Labels.joined(kept)), self._width)]
        return self._narrowed(self._unbeaten(layer, Labels.joined(kept)), self._width)

    def _hope(self, layer: int, leg: Ints, remaining: Ints, gain: Floats, price: Ints, before: Ints | None) -> Floats:
        """With `before`, the gain and price reach only as far as that leg's arrival."""

        def rest(guide: Guide) -> Floats:
            after = guide.after(layer, leg, remaining)
            return after if before is None else after + guide.through(before, leg)

        hope = gain + rest(self._guide)
        if budget := self._goal.budget:
            _, by_price, surcharged = self._goal.guides
            unspent = budget.cap - price
            hope = np.minimum(hope, gain + rest(surcharged) + budget.surcharge * unspent)
            hope[-rest(by_price) * minor_per_unit(self._timetable.tickets.currency) > unspent + 0.5] = NONE
        return hope

    def _hopeful(self, layer: int, labels: Labels) -> Labels:
        hope = self._hope(layer, labels.leg, labels.remaining, labels.gain, labels.price, None)
        return replace(labels, hope=hope).take(hope > self._floor)

    def _in_time(self, layer: int, leg: Ints, remaining: Ints, first_day: Ints) -> Mask:
        """Whether the remaining visits can still be made, and the trip end on a day that is allowed."""
        timetable, legs, query = self._timetable, self._timetable.legs, self._timetable.trip.query
        in_time: Mask = remaining & timetable.missed[leg] == 0
        if self._goal.count < timetable.visits:
            in_time &= np.bitwise_count(remaining & timetable.required) <= self._goal.count - layer
        if query.days or query.return_by:
            last_min, last_max = last_days(timetable.trip, first_day, first_day)
            if layer == self._goal.count:
                return in_time & (last_min <= legs.end_day[leg]) & (legs.end_day[leg] <= last_max)
            visit, later = legs.target[leg], remaining ^ timetable.visit_bit[leg] | 1 << timetable.visits
            fewest = timetable.min_nights[visit] + sum_over_sets(timetable.fewest_days.astype(float), later)
            most = timetable.max_nights[visit] + sum_over_sets(timetable.most_days.astype(float), later)
            in_time &= (legs.check_in[leg] + fewest <= last_max) & (legs.check_in[leg] + most >= last_min)
        return in_time

    def _unbeaten(self, layer: int, labels: Labels) -> Labels:
        """Drops a label if another in the same situation came no later, paid no more and gained no less."""
        timetable, legs, query = self._timetable, self._timetable.legs, self._timetable.trip.query
        if layer == self._goal.count:
            return labels.take(np.lexsort((labels.price, -labels.gain))[:1])

        def situation(labels: Labels) -> list[Ints]:
            place = (legs.check_in[labels.leg] << 8) + legs.target[labels.leg] + (labels.echo << 50)
            return [labels.remaining, place + (labels.first_day << 32) if query.days else place]

        ready = timetable.ready[labels.leg]
        # An earlier arrival is no better where it may mean too long a wait for the hotel.
        if self._goal.budget or query.gaps.hotel_wait is not None:
            price = labels.price if self._goal.budget else np.zeros_like(ready)
            return labels.take(undominated([*situation(labels), ready], price, labels.gain))
        return labels.take(undominated(situation(labels), ready, labels.gain))

    def _narrowed(self, labels: Labels, room: int) -> Labels:
        return labels if len(labels) <= room else labels.take(self._most_hopeful(labels.hope, room))

    def _most_hopeful(self, hope: Floats, room: int) -> Ints:
        if len(hope) <= room:
            return np.arange(len(hope))
        order = np.argpartition(-hope, room)
        self.left_behind = max(self.left_behind, float(hope[order[room]]))
        return order[:room]

    def _selection(self, last: Labels, trail: list[NDArray[np.int32]]) -> Selection:
        legs = self._timetable.legs
        leg, parent, stay, programme = int(last.leg[0]), int(last.parent[0]), int(last.stay[0]), int(last.programme[0])
        ticket, last_day = int(legs.ticket[leg]), int(legs.end_day[leg])
        stops = []
        for layer in reversed(trail):
            arrival, *earlier = layer[:, parent].tolist()
            stops.append(self._goal.visiting.stop(arrival, leg, stay, programme))
            leg, (parent, stay, programme) = arrival, earlier
        return Selection(
            stops=tuple(reversed(stops)),
            last_ticket=None if ticket == NO_TICKET else ticket,
            first_day=int(last.first_day[0]),
            last_day=last_day,
            price=int(last.price[0]),
            quality=float(last.gain[0]),
        )

"""Beam search: one pass over the trip, a city at a time, that keeps the labels with the highest upper bounds.

It remembers the highest among those that it had no room for. If a finished trip matches that, the trip is optimal.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from planner_worker.answer import Selection
from planner_worker.exact.excluded import REPEATED, ROOT, ExcludedRoutes
from planner_worker.exact.fares import SETTLED
from planner_worker.exact.labels import Labels
from planner_worker.exact.relaxation import Budget, Relaxation
from planner_worker.exact.tables import Subproblem
from planner_worker.exact.visits import NOTHING, options_between
from planner_worker.route.bounds import sum_over_sets
from planner_worker.route.layers import UNREACHABLE
from planner_worker.rules.legs import NO_TICKET
from schemas.arrays import Floats, Ints, Mask, spread, undominated


@dataclass(frozen=True)
class SearchSpace:
    subproblem: Subproblem
    relaxations: list[Relaxation]
    """For the trip's weights; under a budget, also for the price alone and for the budget's weights."""
    budget: Budget | None
    excluded: ExcludedRoutes


class BeamSearch:
    def __init__(self, space: SearchSpace, width: int, cutoff: float) -> None:
        """Only trips that gain more than `cutoff` are of interest."""
        self._space, self._width, self._cutoff = space, width, cutoff
        self._relaxation, self._network = space.relaxations[0], space.relaxations[0].network
        self._timetable, self._context = self._network.timetable, self._network.timetable.context
        self._parameters, self._layers = self._context.parameters, space.subproblem.visits
        self._room_for_moves = width * self._parameters.moves_a_label
        self._per_minor = self._network.weights.price / self._timetable.minor
        self.discarded_bound = UNREACHABLE

    def run(self) -> Selection | None:
        # Fitting the multipliers again pays only where a layer's moves outnumber the edges that it must go over.
        refitting = self._width * self._timetable.next_count.mean() > self._relaxation.edges
        with self._context.phase("search"):
            labels, trail = self._counted(self._opening()), []
            for layer in range(1, self._layers + 1):
                if not len(labels):
                    return None
                trail.append(
                    np.stack(
                        [labels.leg, labels.open_fares, labels.parent, labels.stay, labels.programme], dtype=np.int32
                    )
                )
                if refitting and not layer % self._parameters.refit_every and len(labels) == self._width:
                    self._context.deadline.check()
                    self._relaxation = self._relaxation.refitted(layer - 1, labels.leg, labels.remaining)
                labels = self._counted(self._best_labels(layer, labels, self._best_moves(layer, labels)))
            return self._selection(labels, trail) if len(labels) else None

    def _count_made(self, count: int) -> None:
        self._context.statistics.labels_made += count
        self._context.statistics.labels_pruned += count

    def _counted(self, kept: Labels) -> Labels:
        self._context.statistics.labels_pruned -= len(kept)
        return kept

    def _opening(self) -> Labels:
        timetable, legs = self._timetable, self._timetable.legs
        days = legs.begin_day[timetable.opening]
        first_days = self._space.subproblem.first_days
        leg = timetable.opening[(first_days.start <= days) & (days < first_days.stop)]
        self._count_made(len(leg))
        leg = leg[self._network.leg_gain[leg] > UNREACHABLE]
        move, open_fares, rest = self._paying(0, np.full(len(leg), SETTLED), leg)
        leg = leg[move]
        remaining, nothing = np.full(len(leg), (1 << timetable.visits) - 1), np.full(len(leg), NOTHING)
        gain, price = self._network.leg_gain[leg] - self._per_minor * rest, legs.price[leg] + rest
        prefix = self._space.excluded.after(np.full(len(leg), ROOT), leg)
        labels = Labels(
            leg, remaining, legs.begin_day[leg], gain, price, gain, nothing, nothing, nothing, prefix, open_fares
        )
        labels = labels.take(self._in_time(0, leg, remaining, labels.first_day) & (prefix != REPEATED))
        return self._narrowed(self._undominated(0, self._above_cutoff(0, labels)), self._width)

    def _best_moves(self, layer: int, labels: Labels) -> Labels:
        """The next legs with the highest upper bounds. Their gain and price leave out the visit before them."""
        room = self._room_for_moves
        kept: list[Labels] = []
        for parent, leg in self._next_legs(labels):
            kept.append(self._moves(layer, labels, parent, leg))
            if sum(map(len, kept)) > 2 * room:
                kept = [self._narrowed(Labels.joined(kept), room)]
        return self._narrowed(Labels.joined(kept), room)

    def _next_legs(self, labels: Labels) -> Iterator[tuple[Ints, Ints]]:
        first, count = self._timetable.first_next[labels.leg], self._timetable.next_count[labels.leg]
        cuts = np.flatnonzero(np.diff(np.cumsum(count) // self._parameters.moves_at_once)) + 1
        for low, high in zip([0, *cuts], [*cuts, len(labels)], strict=True):
            self._context.deadline.check()
            parent, leg = spread(first[low:high], count[low:high])
            yield parent + low, leg

    def _moves(self, layer: int, labels: Labels, parent: Ints, leg: Ints) -> Labels:
        timetable, legs = self._timetable, self._timetable.legs
        left = labels.remaining ^ timetable.visit_bit[labels.leg]
        bit = timetable.visit_bit[leg]
        new = (left[parent] & bit == bit) & (self._network.leg_gain[leg] > UNREACHABLE)
        parent, leg = parent[new], leg[new]
        self._count_made(len(leg))
        gain, price = labels.gain[parent], labels.price[parent]
        bound = self._upper_bound(layer, leg, left[parent], gain, price, labels.leg[parent])
        chosen = np.flatnonzero(bound > self._cutoff)
        parent, leg, bound = parent[chosen], leg[chosen], bound[chosen]
        prefix = self._space.excluded.after(labels.prefix[parent], leg)
        fit = np.flatnonzero(
            (prefix != REPEATED)
            & (legs.end[labels.leg[parent]] <= legs.free_until[leg])
            & self._in_time(layer, leg, left[parent], labels.first_day[parent])
        )
        move, open_fares, rest = self._paying(layer, labels.open_fares[parent[fit]], leg[fit])
        bound = bound[fit[move]] - self._per_minor * rest
        kept = self._highest(bound, open_fares, self._room_for_moves)
        fit, rest = fit[move[kept]], rest[kept]
        parent, leg = parent[fit], leg[fit]
        gain = labels.gain[parent] + self._network.leg_gain[leg] - self._per_minor * rest
        price, first_day = labels.price[parent] + legs.price[leg] + rest, labels.first_day[parent]
        return Labels(
            leg,
            left[parent],
            first_day,
            gain,
            price,
            bound[kept],
            parent,
            parent,
            parent,
            prefix[fit],
            open_fares[kept],
        )

    def _paying(self, layer: int, open_fares: Ints, leg: Ints) -> tuple[Ints, Ints, Ints]:
        legs, fares = self._timetable.legs, self._timetable.open_fares
        if not fares:
            return np.arange(len(leg)), open_fares, np.zeros_like(leg)
        return fares.after(open_fares, legs.fare_leg[leg], legs.end[leg], is_last=layer == self._layers)

    def _best_labels(self, layer: int, before: Labels, moves: Labels) -> Labels:
        """Adds the real stay and attractions to each move."""
        at_once = self._parameters.priced_visits_at_once if self._space.budget else max(1, len(moves))
        kept = [moves.take(slice(0))]
        for low in range(0, len(moves), at_once):
            self._context.deadline.check()
            part = moves.take(slice(low, low + at_once))
            options = options_between(
                self._timetable,
                self._network.visits,
                self._network.weights,
                before.leg[part.parent],
                part.leg,
                self._parameters.programme_nodes_a_label * self._width,
                priced=self._space.budget is not None,
            )
            self.discarded_bound = part.upper_bound[options.unfinished].max(initial=self.discarded_bound)
            self._count_made(max(0, len(options.pair) - len(part)))
            part = part.take(options.pair)
            gain, price = part.gain + options.gain, part.price + options.price
            part = replace(part, gain=gain, price=price, stay=options.stay, programme=options.programme)
            kept.append(self._above_cutoff(layer, part))
            if sum(map(len, kept)) > self._room_for_moves + self._parameters.moves_at_once:
                kept = [self._narrowed(self._undominated(layer, Labels.joined(kept)), self._width)]
        return self._narrowed(self._undominated(layer, Labels.joined(kept)), self._width)

    def _upper_bound(
        self, layer: int, leg: Ints, remaining: Ints, gain: Floats, price: Ints, before: Ints | None
    ) -> Floats:
        """With `before`, the gain and price reach only as far as that leg's arrival."""

        def rest(relaxation: Relaxation) -> Floats:
            after = relaxation.after(layer, leg, remaining)
            return after if before is None else after + relaxation.through(before, leg)

        bound = gain + rest(self._relaxation)
        if budget := self._space.budget:
            _, by_price, penalised = self._space.relaxations
            unspent = budget.cap - price
            bound = np.minimum(bound, gain + rest(penalised) + budget.multiplier * unspent)
            bound[-rest(by_price) * self._timetable.minor > unspent + 0.5] = UNREACHABLE
        return bound

    def _above_cutoff(self, layer: int, labels: Labels) -> Labels:
        bound = self._upper_bound(layer, labels.leg, labels.remaining, labels.gain, labels.price, None)
        return replace(labels, upper_bound=bound).take(bound > self._cutoff)

    def _in_time(self, layer: int, leg: Ints, remaining: Ints, first_day: Ints) -> Mask:
        """Whether the remaining visits can still be made, and the trip end on a day that is allowed."""
        timetable, legs, query = self._timetable, self._timetable.legs, self._timetable.trip.query
        in_time: Mask = remaining & timetable.missed[leg] == 0
        if self._layers < timetable.visits:
            in_time &= np.bitwise_count(remaining & timetable.required) <= self._layers - layer
        if query.days or query.return_by:
            last_min, last_max = timetable.calendar.last_days(first_day, first_day)
            if layer == self._layers:
                return np.asarray(in_time & (last_min <= legs.end_day[leg]) & (legs.end_day[leg] <= last_max))
            site, later = legs.target[leg], remaining ^ timetable.visit_bit[leg] | 1 << timetable.visits
            fewest = timetable.min_nights[site] + sum_over_sets(timetable.fewest_days.astype(float), later)
            most = timetable.max_nights[site] + sum_over_sets(timetable.most_days.astype(float), later)
            in_time &= (legs.check_in[leg] + fewest <= last_max) & (legs.check_in[leg] + most >= last_min)
        return in_time

    def _undominated(self, layer: int, labels: Labels) -> Labels:
        """Drops a label if another in the same state came no later, paid no more and gained no less."""
        timetable, legs, query = self._timetable, self._timetable.legs, self._timetable.trip.query
        if layer == self._layers:
            return labels.take(np.lexsort((labels.price, -labels.gain))[:1])

        def state(labels: Labels) -> list[Ints]:
            place = (legs.check_in[labels.leg] << 12) + legs.target[labels.leg] + (labels.prefix << 50)
            place += labels.first_day << 32 if query.days else 0
            return [labels.remaining, place, *([labels.open_fares] if timetable.open_fares else [])]

        ready = timetable.ready[labels.leg]
        # An earlier arrival is no better where it may mean too long a wait for the hotel.
        if self._space.budget or timetable.gaps.limits_hotel_wait:
            price = labels.price if self._space.budget else np.zeros_like(ready)
            return labels.take(undominated([*state(labels), ready], price, labels.gain))
        return labels.take(undominated(state(labels), ready, labels.gain))

    def _narrowed(self, labels: Labels, room: int) -> Labels:
        return (
            labels if len(labels) <= room else labels.take(self._highest(labels.upper_bound, labels.open_fares, room))
        )

    def _highest(self, bound: Floats, open_fares: Ints, room: int) -> Ints:
        if len(bound) <= room:
            return np.arange(len(bound))
        rank = -bound
        if open_fares.any():
            # The bounds take an open fare to be finished, which may fail. Half of the room is for labels without one.
            settled, half = np.flatnonzero(open_fares == SETTLED), (room + 1) // 2
            rank[settled if len(settled) <= half else settled[np.argpartition(rank[settled], half)[:half]]] = -np.inf
        order = np.argpartition(rank, room)
        self.discarded_bound = max(self.discarded_bound, float(bound[order[room]]))
        return order[:room]

    def _selection(self, last: Labels, trail: list[NDArray[np.int32]]) -> Selection:
        legs, priced = self._timetable.legs, self._space.budget is not None
        leg, parent, stay, programme = int(last.leg[0]), int(last.parent[0]), int(last.stay[0]), int(last.programme[0])
        taken, states, stops = [leg], [SETTLED], []
        for layer in reversed(trail):
            arrival, open_fares, *earlier = layer[:, parent].tolist()
            dates = int(legs.check_in[arrival]), int(legs.begin_day[taken[-1]])
            stops.append(self._network.visits[legs.target[arrival]].stop(*dates, stay, programme, priced=priced))
            taken.append(arrival)
            states.append(open_fares)
            parent, stay, programme = earlier
        timetable, route = self._timetable, legs.take(np.array(taken[::-1]))
        tickets = [None if ticket == NO_TICKET else ticket for ticket in route.ticket.tolist()]
        fare_of = timetable.open_fares.bought(route.fare_leg.tolist(), states[::-1])
        return Selection(
            stops=tuple(reversed(stops)),
            tickets=tuple(tickets),
            fares=tuple(map(fare_of.get, route.fare_leg.tolist())),
            first_day=int(last.first_day[0]),
            last_day=int(route.end_day[-1]),
            price=int(last.price[0]),
            quality=float(last.gain[0]),
            legs=tuple(taken[::-1]),
        )

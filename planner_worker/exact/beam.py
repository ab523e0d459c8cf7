"""Beam search: one pass over the trip, a city at a time, that keeps the labels with the highest upper bounds.

It remembers the highest among those that it had no room for. If a finished trip matches that, the trip is optimal.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from planner_worker.answer import Selection
from planner_worker.exact.choices import NOTHING
from planner_worker.exact.excluded import REPEATED, ROOT, ExcludedRoutes
from planner_worker.exact.fares import SETTLED
from planner_worker.exact.labels import Labels
from planner_worker.exact.relaxation import Budget, Relaxation
from planner_worker.exact.tables import Subproblem
from planner_worker.exact.visits import options_between
from planner_worker.route.layers import UNREACHABLE
from planner_worker.route.sets import Sets, members_of
from planner_worker.rules.legs import NO_TICKET
from schemas.arrays import Floats, Ints, Mask, groups, rows_of_each, spread, undominated


@dataclass(frozen=True)
class SearchSpace:
    subproblem: Subproblem
    relaxations: list[Relaxation]
    """For the trip's weights; under a budget, also for the price alone and for the budget's weights."""
    budget: Budget | None
    excluded: ExcludedRoutes

    @property
    def bound(self) -> float:
        free, penalised = self.relaxations[0].bound.total, self.relaxations[-1].bound.total
        return min(free, self.budget.worth(penalised, 0)) if self.budget else free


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
        refitting = self._width * self._timetable.mean_next_count > self._relaxation.edges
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
        remaining, nothing = timetable.everything.repeat(len(leg), 0), np.full(len(leg), NOTHING)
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
        left = labels.remaining ^ self._timetable.only.take(self._timetable.visit_reached[labels.leg], 0)
        for part in self._parts(labels):
            moves = self._moves(layer, labels.take(part), left[part])
            kept.append(replace(moves, parent=moves.parent + part.start) if part.start else moves)
            if sum(map(len, kept)) > 2 * room:
                kept = [self._narrowed(Labels.joined(kept), room)]
        return self._narrowed(Labels.joined(kept), room)

    def _parts(self, labels: Labels) -> Iterator[slice]:
        moves = self._timetable.next_count[labels.leg].cumsum()
        cuts = moves.searchsorted(np.arange(0, moves[-1], self._parameters.moves_at_once)[1:]).tolist()
        for low, high in pairwise(sorted({0, *cuts, len(labels)})):
            self._context.deadline.check()
            yield slice(low, high)

    def _next_legs(self, arrivals: Ints, left: Sets) -> tuple[Ints, Ints]:
        """Each leg to a visit that is still to be made, and which of these arrivals it follows."""
        timetable = self._timetable
        may_go = np.zeros((len(arrivals), timetable.visits + 2), dtype=bool)
        may_go[:, :-2], may_go[:, -2] = members_of(left, timetable.visits), True
        parent, leg = spread(timetable.first_next[arrivals], timetable.next_count[arrivals])
        new = may_go.take(parent * may_go.shape[1] + self._network.visit_reached.take(leg)).nonzero()[0]
        self._count_made(len(new))
        return parent[new], leg[new]

    def _next_legs_within(self, budget: Budget, layer: int, labels: Labels, left: Sets) -> tuple[Ints, Ints]:
        """Many labels differ only in what they spent, so their next legs are first tried for the best of them."""
        state, one = groups(labels.leg, *left.T)
        worth, penalised = budget.worth(labels.gain, labels.price), self._space.relaxations[-1]
        best, arrivals, left = np.full(len(one), UNREACHABLE), labels.leg[one], left.take(one, 0)
        np.maximum.at(best, state, worth)
        at, leg = self._next_legs(arrivals, left)
        rest = penalised.through(arrivals, at, leg) + penalised.after(layer, leg, left, at)
        kept = (best[at] + rest > self._cutoff).nonzero()[0]
        move, member = rows_of_each(np.bincount(state), at[kept])
        parent, move = state.argsort()[member], kept[move]
        good = worth[parent] + rest[move] > self._cutoff
        return parent[good], leg[move[good]]

    def _moves(self, layer: int, labels: Labels, left: Sets) -> Labels:
        legs, budget = self._timetable.legs, self._space.budget
        parent, leg = (
            self._next_legs_within(budget, layer, labels, left) if budget else self._next_legs(labels.leg, left)
        )

        def rest_of(relaxation: Relaxation) -> Floats:
            return relaxation.after(layer, leg, left, parent) + relaxation.through(labels.leg, parent, leg)

        bound = self._upper_bound(labels.gain[parent], labels.price[parent], rest_of)
        chosen = (bound > self._cutoff).nonzero()[0]
        parent, leg, bound = parent[chosen], leg[chosen], bound[chosen]
        prefix = self._space.excluded.after(labels.prefix[parent], leg)
        fit = np.flatnonzero(
            (prefix != REPEATED)
            & (legs.end[labels.leg[parent]] <= legs.free_until[leg])
            & self._in_time(layer, leg, left.take(parent, 0), labels.first_day[parent])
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
            left.take(parent, 0),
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
            options, unfinished = options_between(
                self._timetable,
                self._network.visits,
                self._network.weights,
                before.leg[part.parent],
                part.leg,
                self._parameters.programme_nodes_a_label * self._width,
                priced=self._space.budget is not None,
            )
            self.discarded_bound = part.upper_bound[unfinished].max(initial=self.discarded_bound)
            self._count_made(max(0, len(options.pair) - len(part)))
            if budget := self._space.budget:
                rest = self._space.relaxations[-1].after(layer, part.leg, part.remaining)
                worth = (part.gain + rest - budget.multiplier * part.price)[options.pair]
                options = options.take(worth + budget.worth(options.gain, options.price) > self._cutoff)
            part = part.take(options.pair)
            gain, price = part.gain + options.gain, part.price + options.price
            part = replace(part, gain=gain, price=price, stay=options.stay, programme=options.programme)
            kept.append(self._above_cutoff(layer, part))
            if sum(map(len, kept)) > self._room_for_moves + self._parameters.moves_at_once:
                kept = [self._narrowed(self._undominated(layer, Labels.joined(kept)), self._width)]
        return self._narrowed(self._undominated(layer, Labels.joined(kept)), self._width)

    def _upper_bound(self, gain: Floats, price: Ints, rest: Callable[[Relaxation], Floats]) -> Floats:
        """`rest` gives the most that a relaxation leaves to be gained."""
        bound = gain + rest(self._relaxation)
        if budget := self._space.budget:
            _, by_price, penalised = self._space.relaxations
            bound = np.minimum(bound, budget.worth(gain, price) + rest(penalised))
            bound[-rest(by_price) * self._timetable.minor > budget.cap - price + 0.5] = UNREACHABLE
        return bound

    def _above_cutoff(self, layer: int, labels: Labels) -> Labels:
        bound = self._upper_bound(labels.gain, labels.price, lambda one: one.after(layer, labels.leg, labels.remaining))
        return replace(labels, upper_bound=bound).take(bound > self._cutoff)

    def _in_time(self, layer: int, leg: Ints, remaining: Sets, first_day: Ints) -> Mask:
        """Whether the remaining visits can still be made, and the trip end on a day that is allowed."""
        timetable, legs, query = self._timetable, self._timetable.legs, self._timetable.trip.query
        later = remaining ^ timetable.only.take(timetable.visit_reached[leg], 0)
        in_time = ~timetable.misses_a_visit(leg, later)
        if self._layers < timetable.visits:
            in_time &= timetable.count_required(remaining) <= self._layers - layer
        if query.days or query.return_by:
            last_min, last_max = timetable.calendar.last_days(first_day, first_day)
            earliest, latest = (legs.end_day[leg],) * 2 if layer == self._layers else timetable.last_days(leg, later)
            in_time &= (earliest <= last_max) & (latest >= last_min)
        return in_time

    def _undominated(self, layer: int, labels: Labels) -> Labels:
        """Drops a label if another in the same state came no later, paid no more and gained no less."""
        timetable, legs, query = self._timetable, self._timetable.legs, self._timetable.trip.query
        if layer == self._layers:
            return labels.take(np.lexsort((labels.price, -labels.gain))[:1])

        state = [*labels.remaining.T, legs.target[labels.leg], legs.check_in[labels.leg]]
        state += [labels.prefix] * bool(self._space.excluded) + [labels.first_day] * bool(query.days)
        state += [labels.open_fares] * bool(timetable.open_fares)
        ready = timetable.ready[labels.leg]
        # An earlier arrival is no better where it may mean too long a wait for the hotel.
        if self._space.budget or timetable.gaps.limits_hotel_wait:
            price = labels.price if self._space.budget else np.zeros_like(ready)
            return labels.take(undominated([*state, ready], price, labels.gain))
        return labels.take(undominated(state, ready, labels.gain))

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
            visit = self._network.visits[legs.target[arrival]]
            stops.append(visit.stop(arrival, taken[-1], stay, programme, priced=priced))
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

"""A trip under one set of weights: what each leg gains, the most that each cell can, and the network of both."""

import numpy as np

from planner_worker.answer import Restrictions
from planner_worker.exact.timetable import Timetable
from planner_worker.exact.visits import VisitPlanner
from planner_worker.route.layers import UNREACHABLE, Edges, Layers, layered
from planner_worker.rules import quality
from schemas.arrays import Ints, Mask, first_of_runs, spread, undominated
from schemas.query import START, Weights

_MANY_EDGES = 2000


class Network:
    def __init__(
        self, timetable: Timetable, weights: Weights, restrictions: Restrictions, visits: list[VisitPlanner]
    ) -> None:
        self.timetable, self.weights, self.visits = timetable, weights, visits
        gain, self._allowed = quality.gain(timetable.leg_terms, weights), timetable.allowed(restrictions)
        self.scale = float(np.partition(np.abs(gain), len(gain) // 2)[len(gain) // 2]) if len(gain) else 0.0
        self.leg_gain = np.where(self._allowed, gain, UNREACHABLE)
        self.visit_reached = np.where(self._allowed, timetable.visit_reached, timetable.visits + 1)
        """By each leg. One that is not allowed has a number past the end's."""
        self.cell_gain = np.concatenate([np.empty(0), *(visit.cells.ravel() for visit in visits)])
        nowhere = np.empty(0, dtype=np.int64)
        self._visiting = Edges.joined([Edges(nowhere, nowhere, np.empty(0)), *(visit.edges for visit in visits)])

        slots, shared = timetable.slots, np.zeros(timetable.slots.nodes, dtype=np.int64)
        for visit in visits:
            shared[visit.arrival_nodes] = visit.arrival_nodes
        self.arrival_node = np.maximum.accumulate(shared)[slots.arrival_node]

        # Of a day's departures, only those at which some visit gets better need a node; later ones join them.
        needed = np.unique(self._visiting.target)
        before = np.append(needed, -1)[np.searchsorted(needed, slots.departure_node, side="right") - 1]
        same_day = (before >= 0) & (slots.day_end[before] == slots.day_end[slots.departure_node])
        self._departure = np.where(same_day, before, -1)
        at = np.arange(len(needed))
        source, target = spread(at, np.searchsorted(needed, slots.day_end[needed]) - at)
        self._waiting = [Edges(needed[source], needed[target], np.zeros(len(source)))] if len(source) > len(at) else []
        self._moving = moving = self._leg_edges(same_day & (timetable.legs.target < timetable.end))
        if self._waiting and len(moving) > _MANY_EDGES:
            # One is not needed if a later departure on its day reaches the same node, and gains no less.
            kept = undominated([slots.day_end[moving.source], moving.target], -moving.source, moving.gain)
            self._moving = moving.take(np.sort(kept))

    def layers(self, first_days: range, count: int) -> Layers | None:
        """The network of the trips that begin on these days and make so many visits."""
        timetable, legs, slots = self.timetable, self.timetable.legs, self.timetable.slots
        first_min, first_max = first_days[0], first_days[-1]
        last_min, last_max = timetable.calendar.last_days(first_min, first_max)
        opening = (legs.source == START) & (first_min <= legs.begin_day) & (legs.begin_day <= first_max)
        closing = (legs.target == timetable.end) & (last_min <= legs.end_day) & (legs.end_day <= last_max)
        per_layer = [[self._visiting, *self._waiting, self._moving] for _ in range(count)]
        if per_layer:
            per_layer[-1][-1] = self._leg_edges(closing & (self._departure >= 0))
        opening &= closing if not count else True
        return layered(
            self._leg_edges(opening),
            per_layer,
            timetable.visit_of[slots.site_of],
            slots.end_node,
            slots.nodes,
            timetable.required,
        )

    def _leg_edges(self, chosen: Mask) -> Edges:
        """The best of the chosen legs between each two nodes."""
        slots, chosen = self.timetable.slots, chosen & self._allowed
        pair: Ints = np.maximum(self._departure[chosen], 0) * slots.nodes + self.arrival_node[chosen]
        order = np.argsort(pair)
        starts = np.flatnonzero(first_of_runs(pair[order]))
        source, target = np.divmod(pair[order[starts]], slots.nodes)
        return Edges(source, target, np.maximum.reduceat(self.leg_gain[chosen][order], starts))

"""A trip under one set of weights: what each leg gains, the most that each cell can, and the network of both."""

import numpy as np

from planner_worker.deadline import Deadline
from planner_worker.exact.legs import START, last_days
from planner_worker.exact.timetable import Timetable
from planner_worker.route.layers import NONE, Edges, Layers, layered
from schemas.arrays import Floats, Ints, Mask
from schemas.query import Weights
from schemas.ranking import first_of_runs, spread


class Network:
    def __init__(self, timetable: Timetable, weights: Weights, deadline: Deadline) -> None:
        self.timetable, self.weights = timetable, weights
        self.leg_gain = timetable.legs.gain(timetable.tickets, weights)
        self.stay_gain = {visit: hotels.stays.gain(weights) for visit, hotels in timetable.hotels.items()}
        cells = [self._cells(visit, deadline) for visit in range(timetable.visits)]
        self.cell_gain = np.concatenate([np.empty(0), *(table.ravel() for table in cells)])
        self._visiting = self._visiting_edges(cells)

        # Of a day's departures, only those at which some visit gets better need a node; later ones join them.
        slots = timetable.slots
        needed = np.unique(self._visiting.target)
        before = np.append(needed, -1)[np.searchsorted(needed, slots.departure_node, side="right") - 1]
        same_day = (before >= 0) & (slots.day_end[before] == slots.day_end[slots.departure_node])
        self._departure = np.where(same_day, before, -1)
        at = np.arange(len(needed))
        source, target = spread(at, np.searchsorted(needed, slots.day_end[needed]) - at)
        self._waiting = [Edges(needed[source], needed[target], np.zeros(len(source)))] if len(source) > len(at) else []
        self._moving = self._leg_edges(same_day & (timetable.legs.target < timetable.visits))

    def layers(self, first_min: int, first_max: int, count: int) -> Layers | None:
        """The network of the trips that begin on these days and make so many visits."""
        timetable, legs, slots = self.timetable, self.timetable.legs, self.timetable.slots
        last_min, last_max = last_days(timetable.trip, first_min, first_max)
        opening = (legs.source == START) & (first_min <= legs.begin_day) & (legs.begin_day <= first_max)
        closing = (legs.target == timetable.visits) & (last_min <= legs.end_day) & (legs.end_day <= last_max)
        per_layer = [[self._visiting, *self._waiting, self._moving] for _ in range(count)]
        if per_layer:
            per_layer[-1][-1] = self._leg_edges(closing & (self._departure >= 0))
        opening &= closing if not count else True
        return layered(
            self._leg_edges(opening),
            per_layer,
            slots.visit_of,
            slots.end_node,
            slots.nodes,
            timetable.visits,
            timetable.required,
        )

    def _cells(self, visit: int, deadline: Deadline) -> Floats:
        deadline.check()
        timetable, grid = self.timetable, self.timetable.slots.grids[visit]
        nights = np.arange(timetable.min_nights[visit], timetable.max_nights[visit] + 1)
        gain = np.where(grid.possible, self.weights.nights * nights[:, None], NONE)
        if hotels := timetable.hotels.get(visit):
            gain += hotels.best_gains(grid.check_ins, self.stay_gain[visit])[:, None, :, None]
        if (sights := timetable.sights.get(visit)) and gain.size:
            free_until = grid.free_until.reshape(len(grid.check_ins), -1)
            gain += sights.best_gains(grid.arrival, free_until, self.weights).reshape(gain.shape)
        return gain

    def _visiting_edges(self, cells: list[Floats]) -> Edges:
        """From an arrival to each departure that gains more than the earlier ones of its day."""
        source, target, gain = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.int64)], [np.empty(0)]
        for grid, table in zip(self.timetable.slots.grids, cells, strict=True):
            better = table > NONE
            better[..., 1:] &= table[..., 1:] > np.maximum.accumulate(table, axis=3)[..., :-1]
            day, slot_in, nights, slot_out = np.nonzero(better)
            source.append(grid.arrival_node[day, slot_in])
            target.append(grid.departure_node[day, nights, slot_out])
            gain.append(table[better])
        return Edges(np.concatenate(source), np.concatenate(target), np.concatenate(gain))

    def _leg_edges(self, chosen: Mask) -> Edges:
        """The best of the chosen legs between each two nodes."""
        slots = self.timetable.slots
        pair: Ints = np.maximum(self._departure[chosen], 0) * slots.nodes + slots.arrival_node[chosen]
        order = np.argsort(pair)
        starts = np.flatnonzero(first_of_runs(pair[order]))
        source, target = np.divmod(pair[order[starts]], slots.nodes)
        return Edges(source, target, np.maximum.reduceat(self.leg_gain[chosen][order], starts))

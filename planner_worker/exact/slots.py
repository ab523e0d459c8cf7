"""Arrivals and departures gathered into a few slots a day, so that the tables stay small however many offers there are.

A slot counts as its earliest arrival or its latest departure, which makes the tables optimistic and never wrong.
"""

from dataclasses import dataclass

import numpy as np

from planner_worker.deadline import Deadline
from planner_worker.exact.legs import FAR, Legs
from planner_worker.exact.sights import Sights
from schemas.arrays import Ints, Mask
from schemas.ranking import first_of_runs, groups, spread
from schemas.trip import Trip

_MOST_SLOTS_A_DAY = 16
_CELLS_PER_TRIP = 600_000


@dataclass(frozen=True)
class Grid:
    """One visit. A cell is a check-in day, an arrival slot, a number of nights and a departure slot."""

    inbound: Ints
    check_ins: Ints
    first_free_until: Ints
    """By check-in day: the earliest that any departure needs the traveller."""
    arrival: Ints
    """By day and slot."""
    free_until: Ints
    """By day, nights and slot."""
    possible: Mask
    """By cell."""
    arrival_node: Ints
    departure_node: Ints


class Slots:
    """Numbers the slots as nodes, and the cells of all visits in one row.

    The cell of a visit is `cell_row` of the leg that arrives plus `cell_column` of the leg that leaves.
    """

    def __init__(self, trip: Trip, legs: Legs, sights: dict[int, Sights], deadline: Deadline) -> None:
        self.arrival_node = np.zeros(len(legs), dtype=np.int64)
        self.departure_node = np.zeros(len(legs), dtype=np.int64)
        self.cell_row = np.zeros(len(legs), dtype=np.int64)
        self.cell_column = np.zeros(len(legs), dtype=np.int64)
        self.end_node = 0
        self._visit_of = [np.array([len(trip.cities)])]
        self._day_ends = [np.array([1])]
        self.nodes, self._cells = 1, 0
        self.grids: list[Grid] = []
        for visit in range(len(trip.cities)):
            deadline.check()
            self.grids.append(self._grid(trip, legs, visit, sights.get(visit)))
        self.visit_of = np.concatenate(self._visit_of)
        self.day_end = np.concatenate(self._day_ends)
        """For a departure node: the node after the last of its day."""

    def _grid(self, trip: Trip, legs: Legs, index: int, sights: Sights | None) -> Grid:
        visit = trip.query.visits[index]
        inbound, outbound = np.flatnonzero(legs.target == index), np.flatnonzero(legs.source == index)
        check_ins, day_in = np.unique(legs.check_in[inbound], return_inverse=True)
        check_outs, day_out = np.unique(legs.begin_day[outbound], return_inverse=True)
        nights = np.arange(visit.min_nights, visit.max_nights + 1)
        most = 1
        if sights or not visit.min_nights:
            room = _CELLS_PER_TRIP / len(trip.cities) / max(1, len(check_ins) * len(nights))
            most = int(np.clip(np.sqrt(room), 1, _MOST_SLOTS_A_DAY))
        slot_in, width_in = _slots_by_time(day_in, legs.end[inbound], most)
        slot_out, width_out = _slots_by_time(day_out, legs.free_until[outbound], most)

        arrival = np.full((len(check_ins), width_in), FAR)
        np.minimum.at(arrival, (day_in, slot_in), legs.end[inbound])
        # The extra row stands for the days on which nothing leaves.
        leaving = np.full((len(check_outs) + 1, width_out), -FAR)
        np.maximum.at(leaving, (day_out, slot_out), legs.free_until[outbound])
        earliest = np.full(len(leaving), FAR)
        np.minimum.at(earliest, day_out, legs.free_until[outbound])
        wanted = check_ins[:, None] + nights
        row_out = np.where(np.isin(wanted, check_outs), np.searchsorted(check_outs, wanted), len(check_outs))

        arrival_node = self._number(index, arrival.shape)
        departure_node = self._number(index, leaving.shape)
        self.arrival_node[inbound] = arrival_node[day_in, slot_in]
        self.departure_node[outbound] = departure_node[day_out, slot_out]
        first_night = legs.check_in[inbound] + visit.min_nights
        self.cell_row[inbound] = self._cells + ((day_in * width_in + slot_in) * len(nights) - first_night) * width_out
        self.cell_column[outbound] = legs.begin_day[outbound] * width_out + slot_out

        free = sights.earliest_finish(arrival) if sights else arrival
        possible = free[:, :, None, None] <= leaving[row_out][:, None]
        self._cells += possible.size
        first_free_until = earliest[row_out].min(axis=1)
        return Grid(
            inbound,
            check_ins,
            first_free_until,
            arrival,
            leaving[row_out],
            possible,
            arrival_node,
            departure_node[row_out],
        )

    def _number(self, visit: int, shape: tuple[int, ...]) -> Ints:
        nodes = self.nodes + np.arange(shape[0] * shape[1]).reshape(shape)
        self.nodes += nodes.size
        self._visit_of.append(np.full(nodes.size, visit))
        self._day_ends.append(np.repeat(nodes[:, -1] + 1, shape[1]))
        return nodes


def _slots_by_time(day: Ints, time: Ints, most: int) -> tuple[Ints, int]:
    """Shares each day's distinct times evenly, and in order, among the slots."""
    if most == 1 or not len(day):
        return np.zeros_like(day), 1
    moment, sample = groups(day, time)
    counts = np.diff(np.flatnonzero(first_of_runs(day[sample])), append=len(sample))
    owner, position = spread(np.zeros_like(counts), counts)
    slot = position * np.minimum(counts, most)[owner] // counts[owner]
    return slot[moment], int(slot.max()) + 1

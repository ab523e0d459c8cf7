"""Arrivals and departures gathered into a few slots a day, so that the tables stay small however many offers there are.

A slot counts as its earliest arrival or its latest departure, which makes the tables optimistic and never wrong.
"""

from dataclasses import dataclass

import numpy as np

from planner_worker.context import Context
from planner_worker.exact.listed import ListedProgrammes
from planner_worker.exact.sights import Sights
from planner_worker.rules.calendar import FAR
from planner_worker.rules.legs import Legs
from planner_worker.rules.quality import daytime_until
from schemas.arrays import Ints, Mask, first_of_runs, groups, spread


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
    daytime: Ints
    possible: Mask
    """These two by cell. The daytime is the most that a visit can have."""
    arrival_node: Ints
    departure_node: Ints


class Slots:
    """Numbers the slots as nodes, and the cells of all visits in one row.

    The cell of a visit is `cell_row` of the leg that arrives plus `cell_column` of the leg that leaves.
    """

    def __init__(
        self,
        legs: Legs,
        nights: list[range],
        sights: dict[int, Sights | ListedProgrammes],
        may_be_short: Mask,
        context: Context,
    ) -> None:
        self._sites, self._parameters, self._may_be_short = len(nights), context.parameters, may_be_short
        self.arrival_node = np.zeros(len(legs), dtype=np.int64)
        self.departure_node = np.zeros(len(legs), dtype=np.int64)
        self.cell_row = np.zeros(len(legs), dtype=np.int64)
        self.cell_column = np.zeros(len(legs), dtype=np.int64)
        self.end_node = 0
        self._site_of = [np.array([self._sites])]
        self._day_ends = [np.array([1])]
        self.nodes, self._cells = 1, 0
        self.grids: list[Grid] = []
        for site in range(self._sites):
            context.deadline.check()
            self.grids.append(self._grid(legs, site, np.array(nights[site]), sights.get(site)))
        self.site_of = np.concatenate(self._site_of)
        self.day_end = np.concatenate(self._day_ends)
        """For a departure node: the node after the last of its day."""

    def _grid(self, legs: Legs, index: int, nights: Ints, sights: Sights | ListedProgrammes | None) -> Grid:
        inbound, outbound = np.flatnonzero(legs.target == index), np.flatnonzero(legs.source == index)
        check_ins, day_in = np.unique(legs.check_in[inbound], return_inverse=True)
        check_outs, day_out = np.unique(legs.begin_day[outbound], return_inverse=True)
        most = 1
        if sights or not nights[0] or self._may_be_short[index]:
            room = self._parameters.visit_cells / self._sites / max(1, len(check_ins) * len(nights))
            most = int(np.clip(np.sqrt(room), 1, self._parameters.slots_a_day))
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
        first_night = legs.check_in[inbound] + nights[0]
        self.cell_row[inbound] = self._cells + ((day_in * width_in + slot_in) * len(nights) - first_night) * width_out
        self.cell_column[outbound] = legs.begin_day[outbound] * width_out + slot_out

        free = sights.earliest_finish(arrival) if sights else arrival
        possible = free[:, :, None, None] <= leaving[row_out][:, None]
        self._cells += possible.size
        daytime = np.full((1, 1, 1, 1), FAR)
        if self._may_be_short[index]:
            since, until = np.full(arrival.shape, FAR), np.full(leaving.shape, -FAR)
            np.minimum.at(since, (day_in, slot_in), daytime_until(legs.end_wall[inbound]))
            np.maximum.at(until, (day_out, slot_out), daytime_until(legs.begin_wall[outbound]))
            daytime = until[row_out][:, None] - since[:, :, None, None]
        first_free_until = earliest[row_out].min(axis=1)
        return Grid(
            inbound,
            check_ins,
            first_free_until,
            arrival,
            leaving[row_out],
            daytime,
            possible,
            arrival_node,
            departure_node[row_out],
        )

    def _number(self, site: int, shape: tuple[int, ...]) -> Ints:
        nodes = self.nodes + np.arange(shape[0] * shape[1]).reshape(shape)
        self.nodes += nodes.size
        self._site_of.append(np.full(nodes.size, site))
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

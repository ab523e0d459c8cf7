"""An exact solver for problems of the generator's shape. It shares the trip planner's network and bounds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_worker.deadline import Deadline
from planner_worker.paper.planners.path import best_path
from planner_worker.paper.problem import tbg
from planner_worker.paper.problem.model import Choice, Solution
from planner_worker.paper.problem.space import Space
from planner_worker.route.layers import UNREACHABLE, Edges, layered
from schemas import limits
from schemas.arrays import Floats, Ints, first_of_runs, ranks
from schemas.errors import BadInputError

_MOST_CELLS = 20_000_000


class OtherShapeError(BadInputError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"exact solves problems of the shape that tbg makes, and {reason}. Use --algorithm smt.")


class _Offers(NamedTuple):
    """The sets of one kind, for all positions in a row. Places and times are small whole numbers."""

    starts: list[int]
    position: Ints
    origin: Ints
    place: Ints
    begin: Ints
    end: Ints
    gain: Floats

    def at(self, position: int) -> slice:
        return slice(self.starts[position], self.starts[position + 1])


def solve_exactly(space: Space, deadline: Deadline) -> Solution:
    """Raises OtherShapeError."""
    cities, attractions, series = _shape(space)
    if not all(offers.size for offers in space.problem.offer_sets):
        return Solution(None, proved=True)
    return _Layout(space, cities, attractions, timed=series == 2).solve(deadline)


def _shape(space: Space) -> tuple[int, int, int]:
    """Constraints on a single set may be any."""
    services = [offers.service for offers in space.problem.offer_sets]
    cities = services.count("stay")
    attractions = services.count("entertainment") // max(1, cities)
    if not cities or services != tbg.abstract_plan(cities, attractions):
        raise OtherShapeError("these offer sets are not travel, stay and entertainment for each city in turn")
    given = set(space.constraints)
    for series in (2, 1):
        links = tbg.links(cities, attractions, series)
        if len(links) == len(given) and given.issuperset(link.comparison() for link in links):
            return cities, attractions, series
    raise OtherShapeError("these constraints between offer sets are not those of either series")


def _numbered(columns: list[NDArray[Any]]) -> tuple[list[Ints], int]:
    """Small whole numbers in the order of the values, and a number above them all."""
    values = np.concatenate(columns)
    low, high = values.min(), values.max()
    codes = values - low if values.dtype.kind == "i" and high - low < 64 else ranks(values)
    cuts = np.cumsum([0, *map(len, columns)]).tolist()
    return [codes[cuts[at] : cuts[at + 1]] for at in range(len(columns))], int(codes.max()) + 1


def _best_of_each(key: Ints, gain: Floats, size: int) -> tuple[Ints, Floats]:
    """The distinct keys in order, with the best gain of each. Keys are below `size`."""
    distinct = None
    if size > 40 * len(key):
        distinct, key = np.unique(key, return_inverse=True)
    best = np.full(size if distinct is None else len(distinct), UNREACHABLE)
    np.maximum.at(best, key, gain)
    found = np.flatnonzero(best > UNREACHABLE)
    return found if distinct is None else distinct[found], best[found]


class _Layout:
    """A node is a place at a time. A stay leads from one to another, and gains its best attractions too."""

    def __init__(self, space: Space, cities: int, attractions: int, *, timed: bool) -> None:
        self._space, self._cities, self._stride, self._timed = space, cities, 2 + attractions, timed
        kinds = [range(first, space.size, self._stride) for first in range(self._stride)]
        # No constraint ties down where and when the trip begins and ends, so all of those count as one node.
        last = space.size - 1
        self._free = {(0, "from"): "to", (0, "begin"): "end", (last, "to"): "from", (last, "end"): "begin"}
        places, self._places = _numbered(
            [
                self._column(kinds[0], "from"),
                self._column(kinds[0], "to"),
                *(self._column(sets, "loc") for sets in kinds[1:]),
            ]
        )
        timed_kinds = kinds if timed else kinds[:2]
        times, self._times = _numbered([self._column(sets, name) for sets in timed_kinds for name in ("begin", "end")])
        if self._places > limits.VISITS or cities * self._places * self._times**2 * (1 + attractions) > _MOST_CELLS:
            raise OtherShapeError("these offers have too many different places or times")
        times += [times[0]] * 2 * (len(kinds) - len(timed_kinds))
        self._tickets, self._stays, *self._sights = [
            self._offers(sets, places[0], places[kind + 1], times[2 * kind], times[2 * kind + 1])
            for kind, sets in enumerate(kinds)
        ]
        self._tables: list[Floats] = []

    def solve(self, deadline: Deadline) -> Solution:
        stays, tickets, times, nodes = self._stays, self._tickets, self._times, self._places * self._times
        self._stay_gain = stays.gain + self._attraction_gains()
        self._arrival, self._departure = tickets.place * times + tickets.end, tickets.origin * times + tickets.begin
        self._departure[tickets.at(0)] = self._arrival[tickets.at(self._cities)] = 0
        self._check_in, self._check_out = stays.place * times + stays.begin, stays.place * times + stays.end
        legs = self._edges(tickets, self._departure, self._arrival, tickets.gain)
        visits = self._edges(stays, self._check_in, self._check_out, self._stay_gain)
        # Cities are numbered among those that have a stay, as the tables double with each.
        visited = np.bincount(stays.place, minlength=self._places) > 0
        visit_of = (np.cumsum(visited) - 1).repeat(times)
        count = int(visited.sum())
        per_layer = [list(pair) for pair in zip(visits, legs[1:], strict=True)]
        network = count >= self._cities and layered(
            legs[0], per_layer, visit_of, 0, nodes, required=np.full(count, count == self._cities)
        )
        if not network:
            return Solution(None, proved=True)
        path, proved, bound = best_path(network, deadline)
        return Solution(path and self._choice(path), proved, None if proved else bound)

    def _column(self, sets: range, name: str) -> NDArray[Any]:
        return np.concatenate(
            [self._space.problem.offer_sets[at].columns[self._free.get((at, name), name)] for at in sets]
        )

    def _offers(self, sets: range, origin: Ints, place: Ints, begin: Ints, end: Ints) -> _Offers:
        gains, allowed = [self._space.problem.gains(at) for at in sets], self._space.allowed
        for at, gain in zip(sets, gains, strict=True):
            if at in allowed:
                gain[~allowed[at]] = UNREACHABLE
        sizes = list(map(len, gains))
        return _Offers(
            np.cumsum([0, *sizes]).tolist(),
            np.arange(len(sets)).repeat(sizes),
            origin,
            place,
            begin,
            end,
            np.concatenate(gains),
        )

    def _attraction_gains(self) -> Floats:
        """For each stay, the best attractions that it allows."""
        stays, times, visits = self._stays, self._times, self._cities * self._places
        visit = stays.position * self._places + stays.place
        if not self._timed or not self._sights:
            best = np.full((len(self._sights), visits), UNREACHABLE)
            for row, sights in zip(best, self._sights, strict=True):
                np.maximum.at(row, sights.position * self._places + sights.place, sights.gain)
            return np.asarray(best.sum(axis=0)[visit])
        # By the time at which the attractions so far are over, the visit, and the time at which its stay begins.
        table = np.where(np.tri(times, dtype=bool), 0.0, UNREACHABLE).repeat(visits, axis=0)
        for sights in self._sights:
            self._tables.append(table)
            over = sights.end * visits + sights.position * self._places + sights.place
            key, gain = _best_of_each(over * times + sights.begin, sights.gain, table.size)
            over, begin = np.divmod(key, times)
            reached = table[begin * visits + over % visits] + gain[:, None]
            table = np.full(table.shape, UNREACHABLE)
            while len(over):
                first = first_of_runs(over)
                table[over[first]] = np.maximum(table[over[first]], reached[first])
                over, reached = over[~first], reached[~first]
            by_time = table.reshape(times, -1)
            for time in range(1, times):
                np.maximum(by_time[time], by_time[time - 1], out=by_time[time])
        return table[stays.end * visits + visit, stays.begin]

    def _edges(self, offers: _Offers, source: Ints, target: Ints, gain: Floats) -> list[Edges]:
        """For each position. Of offers between the same nodes, the search takes the best."""
        source = (
            source.astype(np.uint16) if self._places * self._times <= 2**16 else source
        )  # NumPy sorts these by radix.
        found = []
        for here in map(offers.at, range(len(offers.starts) - 1)):
            order = np.argsort(source[here], kind="stable") + here.start
            order = order[gain[order] > UNREACHABLE]
            found.append(Edges(source[order].astype(np.int64), target[order], gain[order]))
        return found

    def _choice(self, path: list[int]) -> Choice:
        """`path` has the edge of each step, by its place among its position's edges."""
        choice = []
        for step, edge in enumerate(path):
            position, is_stay = divmod(step, 2)
            offers, source, gain = (
                (self._stays, self._check_in, self._stay_gain)
                if is_stay
                else (self._tickets, self._departure, self._tickets.gain)
            )
            here = offers.at(position)
            order = np.argsort(source[here], kind="stable")
            choice.append(int(order[gain[here][order] > UNREACHABLE][edge]))
            if is_stay:
                choice += self._attractions(position, here.start + choice[-1])
        return choice

    def _attractions(self, position: int, stay: int) -> Choice:
        place, begin, until = self._stays.place[stay], self._stays.begin[stay], self._stays.end[stay]
        visits, choice = self._cities * self._places, []
        for turn, sights in reversed(list(enumerate(self._sights))):
            here = sights.at(position)
            near = np.flatnonzero(sights.place[here] == place) + here.start
            if self._timed:
                near = near[sights.end[near] <= until]
                before = self._tables[turn][sights.begin[near] * visits + position * self._places + place, begin]
                best = near[np.argmax(sights.gain[near] + before)]
                until = sights.begin[best]
            else:
                best = near[np.argmax(sights.gain[near])]
            choice.append(int(best - here.start))
        return choice[::-1]

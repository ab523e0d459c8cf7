"""What searches on one bundle share, so that a second plan costs little more than its sweeps."""

from typing import NamedTuple

from planner_worker.deadline import Deadline
from planner_worker.exact.guide import Budget, Guide
from planner_worker.exact.network import Network
from planner_worker.exact.timetable import Timetable
from planner_worker.exact.visiting import Visiting
from planner_worker.route.bounds import MOST_CELLS, HeldKarp
from schemas.clock import day_of
from schemas.query import Weights


class Part(NamedTuple):
    """The trips with a range of first days and a number of visits."""

    first_min: int
    first_max: int
    count_of_visits: int


class Workings:
    def __init__(self, timetable: Timetable, deadline: Deadline) -> None:
        self.timetable, self.deadline = timetable, deadline
        depart = timetable.trip.query.depart
        self.first_days = day_of(depart.min), day_of(depart.max)
        self.budgets: dict[Weights, Budget] = {}
        """For the weights under which the budget was found to bind."""
        self._networks: dict[Weights, Network] = {}
        self._visitings: dict[tuple[Weights, bool], Visiting] = {}
        self._guides: dict[tuple[Weights, Part], Guide] = {}

    def network(self, weights: Weights) -> Network:
        if weights not in self._networks:
            self._networks[weights] = Network(self.timetable, weights, self.deadline)
        return self._networks[weights]

    def visiting(self, weights: Weights, *, priced: bool) -> Visiting:
        if (weights, priced) not in self._visitings:
            self._visitings[weights, priced] = Visiting(self.network(weights), self.deadline, priced=priced)
        return self._visitings[weights, priced]

    def known_guide(self, network: Network, part: Part) -> Guide | None:
        return self._guides.get((network.weights, part))

    def keep(self, guide: Guide, part: Part) -> None:
        self._guides[guide.network.weights, part] = guide

    def make_room(self, cells: float) -> None:
        """Forgets the oldest tables, so that so many more cells fit in memory."""
        while self._guides and cells + sum(map(_cells, self._guides.values())) > MOST_CELLS:
            del self._guides[next(iter(self._guides))]


def _cells(guide: Guide) -> float:
    edges = sum(len(step.source) for layer in guide.layers.layers for step in layer.steps)
    return 4 * edges + (HeldKarp.cells(guide.layers) if isinstance(guide.bound, HeldKarp) else 0)

"""What searches on one bundle share, so that a second plan costs little more than its beam searches."""

from typing import NamedTuple

from cachetools import LRUCache

from planner_worker.answer import Restrictions
from planner_worker.exact.network import Network
from planner_worker.exact.relaxation import Budget, Relaxation
from planner_worker.exact.timetable import Timetable
from planner_worker.exact.visits import VisitPlanner
from schemas.query import Weights

# A branch has its own, and is seldom asked for again. This many serve a budget's three under all comparisons.
_NETWORKS_KEPT = 24


class Subproblem(NamedTuple):
    """The trips with a range of first days and a number of visits."""

    first_days: range
    visits: int


class Tables:
    def __init__(self, timetable: Timetable) -> None:
        self.timetable, self.context = timetable, timetable.context
        self.budgets: dict[tuple[Weights, int | None, bool], Budget] = {}
        """For the weights and budgets under which the budget was found to bind, in any order or as typed."""
        self._visits: LRUCache[tuple[int, Weights, frozenset[int]], VisitPlanner] = LRUCache(
            _NETWORKS_KEPT * (timetable.end + 1)
        )
        self._networks: LRUCache[tuple[Weights, Restrictions], Network] = LRUCache(_NETWORKS_KEPT)
        self._relaxations: dict[tuple[Network, Subproblem], Relaxation] = {}

    def network(self, weights: Weights, restrictions: Restrictions) -> Network:
        if not self.timetable.has_direct_alternatives:
            restrictions = restrictions._replace(direct_only=False)
        if (weights, restrictions) not in self._networks:
            with self.context.phase("network"):
                visits = [self._visit(site, weights, restrictions) for site in range(self.timetable.end)]
                self._networks[weights, restrictions] = Network(self.timetable, weights, restrictions, visits)
            kept = set(self._networks.values())
            self._relaxations = {key: one for key, one in self._relaxations.items() if key[0] in kept}
        return self._networks[weights, restrictions]

    def _visit(self, site: int, weights: Weights, restrictions: Restrictions) -> VisitPlanner:
        key = site, weights, frozenset(sight for where, sight in restrictions.banned if where == site and sight >= 0)
        if key not in self._visits:
            self.context.deadline.check()
            self._visits[key] = VisitPlanner(self.timetable, *key)
        return self._visits[key]

    def known(self, network: Network, subproblem: Subproblem) -> Relaxation | None:
        return self._relaxations.get((network, subproblem))

    def keep(self, relaxation: Relaxation, subproblem: Subproblem) -> None:
        self._relaxations[relaxation.network, subproblem] = relaxation
        self.context.statistics.table_cells = max(self.context.statistics.table_cells, self._cells)

    def make_room(self, cells: float) -> None:
        """Forgets the oldest tables, so that so many more cells fit in memory."""
        while self._relaxations and cells + self._cells > self.context.parameters.held_karp_cells:
            del self._relaxations[next(iter(self._relaxations))]

    @property
    def _cells(self) -> int:
        return sum(relaxation.cells for relaxation in self._relaxations.values())

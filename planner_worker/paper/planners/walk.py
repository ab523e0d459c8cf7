"""The current solution of a local search. A change is judged by the constraints that it touches, not by all."""

from collections.abc import Callable
from random import Random
from typing import Any, NamedTuple

from numpy.typing import NDArray

from planner_worker.deadline import Deadline, OutOfTimeError
from planner_worker.paper.planners.smt import smt_gen
from planner_worker.paper.problem.constraints import Constraint, Junction, sets_of
from planner_worker.paper.problem.model import Choice, Solution
from planner_worker.paper.problem.space import RELATIONS, Space

Changes = dict[int, int]
"""The new offer of each decision variable that changes."""
_Test = Callable[[Choice], bool]


class Candidate(NamedTuple):
    broken: int
    """The paper's BC."""
    quality: float
    changes: Changes


class Walk:
    def __init__(self, space: Space, start: Choice, rng: Random, deadline: Deadline) -> None:
        self._space, self._random = space, rng.random
        self._lists: dict[int, list[int]] = {}
        self._domains = [domain.tolist() for domain in space.domains]
        self._gains = [gain.tolist() for gain in space.gains]
        self._tests: list[_Test] = []
        self._touched: list[set[int]] = [set() for _ in start]
        for number, constraint in enumerate(space.constraints):
            deadline.check()
            self._tests.append(self._test(constraint))
            for variable in sets_of(constraint):
                self._touched[variable].add(number)
        self._holding = [True] * len(self._tests)
        self.choice, self.broken, self.quality = list(start), 0, space.problem.quality_of(start)
        self.best, self._best_quality = list(start), self.quality

    def neighbourhood(self, variable: int) -> Changes:
        """The standard operator: any offer for one variable."""
        domain = self._domains[variable]
        return {variable: domain[int(self._random() * len(domain))]}

    def candidate(self, changes: Changes) -> Candidate:
        changed, quality, broken, holding, tests = (
            self.choice.copy(),
            self.quality,
            self.broken,
            self._holding,
            self._tests,
        )
        for variable, offer in changes.items():
            gain = self._gains[variable]
            quality += gain[offer] - gain[changed[variable]]
            changed[variable] = offer
        for number in self._touched_by(changes):
            broken += holding[number] - tests[number](changed)
        return Candidate(broken, quality, changes)

    def accept(self, candidate: Candidate) -> None:
        """Only a candidate that breaks no constraint can become the best."""
        self.broken, self.quality, changes = candidate
        for variable, offer in changes.items():
            self.choice[variable] = offer
        for number in self._touched_by(changes):
            self._holding[number] = self._tests[number](self.choice)
        if not self.broken and self.quality > self._best_quality:
            self.best, self._best_quality = self.choice.copy(), self.quality

    def _touched_by(self, changes: Changes) -> set[int]:
        first, *others = [self._touched[variable] for variable in changes]
        return first.union(*others) if others else first

    def _test(self, constraint: Constraint) -> _Test:
        if isinstance(constraint, Junction):
            join, tests = all if constraint.word == "and" else any, list(map(self._test, constraint.parts))
            return lambda choice: join(test(choice) for test in tests)
        whole = self._space.whole(constraint)
        holds, bound = RELATIONS[whole.relation], whole.bound
        parts = [(variable, self._listed(part)) for variable, part in whole.parts.items()]
        if len(parts) == 2:
            (one, these), (other, those) = parts
            return lambda choice: holds(these[choice[one]] + those[choice[other]], bound)
        return lambda choice: holds(sum([part[choice[variable]] for variable, part in parts]), bound)

    def _listed(self, part: NDArray[Any]) -> list[int]:
        if id(part) not in self._lists:
            self._lists[id(part)] = part.tolist()
        return self._lists[id(part)]


def walk_from_smt(space: Space, deadline: Deadline, seed: int, search: Callable[[Walk, Random], None]) -> Solution:
    """The best that a search finds from Z3's first solution."""
    starts, smt_seconds = smt_gen(space, deadline, seed)
    if not starts:
        return Solution(None, proved=True, smt_seconds=smt_seconds)
    rng = Random(seed)
    try:
        walk = Walk(space, starts[0], rng, deadline)
    except OutOfTimeError:
        return Solution(starts[0], smt_seconds=smt_seconds)
    search(walk, rng)
    return Solution(walk.best, smt_seconds=smt_seconds)

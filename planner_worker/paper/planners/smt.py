"""Z3: as a planner of its own, and as SmtGen, which gives the hybrids their first solutions."""

import time
from contextlib import suppress

import numpy as np
import z3

from planner_worker.deadline import Deadline, OutOfTimeError
from planner_worker.paper.planners.encoding import Encoding, number
from planner_worker.paper.problem.model import Choice, Solution
from planner_worker.paper.problem.space import Space


class _Solver:
    def __init__(self, space: Space, deadline: Deadline, seed: int, *, optimising: bool) -> None:
        self._deadline, self._context = deadline, z3.Context()
        self.encoding = Encoding(space, deadline, np.random.default_rng(seed), optimising=optimising)
        if self.encoding.has_arithmetic:
            self._z3 = z3.SimpleSolver(ctx=self._context)
            self._z3.set("relevancy", 0, "arith.solver", 2, "phase_selection", 3 if optimising else 5)
        else:
            self._z3 = z3.SolverFor("QF_FD", ctx=self._context)
            self._z3.set("phase", "random")
        # Z3 would otherwise take over Ctrl-C from a worker that is draining.
        self._z3.set("random_seed", seed, "ctrl_c", False)
        for text in self.encoding.texts():
            deadline.check()
            self._z3.from_string(text)
        self._aims = 0

    def another(self, provided: str | None = None) -> Choice | None:
        """A solution that it has not given yet, or None if there is none."""
        assumptions = []
        if provided:
            self._aims += 1
            self._z3.from_string(f"(declare-const aim{self._aims} Bool)(assert (=> aim{self._aims} {provided}))")
            assumptions.append(z3.Bool(f"aim{self._aims}", self._context))
        self._deadline.check()
        self._z3.set("timeout", int(min(self._deadline.left(), 1e6) * 1000) + 1)
        verdict = self._z3.check(*assumptions)
        if verdict == z3.unknown:
            raise OutOfTimeError
        if verdict == z3.unsat:
            return None
        model = self._z3.model()
        choice, not_again = self.encoding.choice(
            lambda name: z3.is_true(model.eval(z3.Bool(name, self._context), True))
        )
        self._z3.from_string(f"(assert {not_again})")
        return choice


def smt_gen(space: Space, deadline: Deadline, seed: int, count: int = 1) -> tuple[list[Choice], float]:
    """Different solutions of any quality, and the seconds that they took. None at all is a proof that none exists."""
    began = time.perf_counter()
    found: list[Choice] = []
    if not space.is_empty:
        solver = _Solver(space, deadline, seed, optimising=False)
        try:
            while len(found) < count and (choice := solver.another()):
                found.append(choice)
        except OutOfTimeError:
            if not found:
                raise
    return found, time.perf_counter() - began


def smt(space: Space, deadline: Deadline, seed: int) -> Solution:
    """Asks for ever better solutions. Unlike Z3's own optimiser, that leaves a solution and a bound at any deadline."""
    began = time.perf_counter()
    if space.is_empty or not (best := (solver := _Solver(space, deadline, seed, optimising=True)).another()):
        return Solution(None, proved=True, smt_seconds=time.perf_counter() - began)
    encoding, stride = solver.encoding, 0
    ceiling, reached = encoding.ceiling, encoding.worth(best)
    with suppress(OutOfTimeError):
        while reached < ceiling:
            aim = reached + max(1, stride)
            if better := solver.another(f"(>= {encoding.objective} {number(aim)})"):
                best, reached = better, max(aim, encoding.worth(better))
                stride = (ceiling - reached) // 16
            else:
                ceiling, stride = aim - 1, 0
    return Solution(best, reached >= ceiling, ceiling / encoding.scale, time.perf_counter() - began)

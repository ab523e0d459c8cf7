"""A problem as SMT-LIB text, which Z3 reads far faster than it builds terms through Python.

What a set adds to a comparison is a ladder: one Boolean for "at least" each of its values. A comparison between two
sets is then plain clauses, and only longer sums need arithmetic. Offers on the same rungs of all ladders count as one.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner_worker.deadline import Deadline
from planner_worker.paper.problem.constraints import Constraint, Junction
from planner_worker.paper.problem.model import Choice
from planner_worker.paper.problem.space import Space, Whole
from schemas.arrays import Ints, first_of_runs, groups, ranks


def _negated(literal: str) -> str:
    if literal in ("true", "false"):
        return "false" if literal == "true" else "true"
    return literal[5:-1] if literal.startswith("(not ") else f"(not {literal})"


def _joined(word: str, parts: Iterable[str]) -> str:
    return f"({word} {'true' if word == 'and' else 'false'} {' '.join(parts)})"


def number(value: int) -> str:
    return f"{value}.0" if value >= 0 else f"(- {-value}.0)"


@dataclass(frozen=True)
class _Ladder:
    values: list[int]
    at_least: list[str]
    """For each value, and "false" after the last."""

    def mirrored(self) -> "_Ladder":
        return _Ladder([-value for value in reversed(self.values)], [*map(_negated, reversed(self.at_least))])

    def at_most(self, value: int) -> str:
        return _negated(self.at_least[bisect_right(self.values, value)])

    def other_than(self, value: int) -> str:
        return f"{_negated(self.at_least[bisect_left(self.values, value)])} {_negated(self.at_most(value))}"


class Encoding:
    def __init__(self, space: Space, deadline: Deadline, rng: np.random.Generator, *, optimising: bool) -> None:
        self._space = space
        self._rungs: list[dict[bytes, tuple[Ints, list[str]]]] = [{} for _ in space.domains]
        self._sums: dict[tuple[tuple[str, ...], tuple[int, ...]], str] = {}
        self._lines: list[str] = []
        for constraint in space.constraints:
            deadline.check()
            self._lines.append(f"(assert {self._formula(constraint)})")
        self._gains, self.scale = space.whole_gains() if optimising else ([], 1)
        self._kinds = [self._one_of_each_kind(at, rng, best=optimising) for at in range(space.size)]
        if optimising:
            self._add_objective()

    @property
    def has_arithmetic(self) -> bool:
        return bool(self._sums)

    def texts(self) -> Iterator[str]:
        """In pieces, so that the reader can watch the clock."""
        for at in range(self._space.size):
            yield "\n".join(self._offer_set(at))
        for low in range(0, len(self._lines), 50):
            yield "\n".join(self._lines[low : low + 50])

    def choice(self, is_true: Callable[[str], bool]) -> tuple[Choice, str]:
        """The offers in a model, and a clause that rules them out."""
        choice, others = [], []
        for at, (_, kinds) in enumerate(self._kinds):
            matching = np.ones(len(kinds), dtype=bool)
            for rank, at_least in self._rungs[at].values():
                matching &= rank[kinds] == bisect_left(at_least[1:-1], True, key=lambda name: not is_true(name))
            kind = int(np.argmax(matching))
            choice.append(int(self._space.domains[at][kinds[kind]]))
            others.append(f"(not k{at}_{kind})")
        return choice, _joined("or", others)

    def _formula(self, constraint: Constraint) -> str:
        if isinstance(constraint, Junction):
            return _joined(constraint.word, map(self._formula, constraint.parts))
        whole = self._space.whole(constraint)
        ladders = [self._ladder(at, part[self._space.domains[at]]) for at, part in whole.parts.items()]
        if len(ladders) > 2:
            sign = {"==": "=", "!=": "distinct", "<=": "<="}[whole.relation]
            return f"({sign} (+ {' '.join(map(self._variable, ladders))}) {number(whole.bound)})"
        nothing = _Ladder([0], ["true", "false"])
        one, other, *_ = [*sorted(ladders, key=lambda ladder: len(ladder.values)), nothing, nothing]
        return _joined("and", _clauses(one, other, whole))

    def _ladder(self, at: int, values: NDArray[Any]) -> _Ladder:
        distinct, rank = np.unique(values, return_inverse=True)
        rungs = self._rungs[at]
        if known := rungs.get((len(distinct) - 1 - rank).tobytes()):
            return _Ladder((-distinct[::-1]).tolist(), known[1]).mirrored()
        names = ["true", *(f"g{at}_{len(rungs)}_{step}" for step in range(1, len(distinct))), "false"]
        return _Ladder(distinct.tolist(), rungs.setdefault(rank.tobytes(), (rank, names))[1])

    def _variable(self, ladder: _Ladder) -> str:
        key = tuple(ladder.at_least), tuple(ladder.values)
        if key not in self._sums:
            name = self._sums[key] = f"x{len(self._sums)}"
            pinned = (
                f"(assert (=> {reached} (>= {name} {number(value)})))(assert (or {beyond} (<= {name} {number(value)})))"
                for value, reached, beyond in zip(ladder.values, ladder.at_least, ladder.at_least[1:], strict=False)
            )
            self._lines.append(f"(declare-const {name} Real){''.join(pinned)}")
        return self._sums[key]

    def _one_of_each_kind(self, at: int, rng: np.random.Generator, *, best: bool) -> tuple[Ints, Ints]:
        """The kind of each offer, and the offer that stands for each kind: its best, or any."""
        domain = self._space.domains[at]
        kind, _ = groups(np.zeros(len(domain)), *(rank for rank, _ in self._rungs[at].values()))
        order = np.lexsort((ranks(-self._gains[at][domain]) if best else rng.random(len(domain)), kind))
        return kind, order[first_of_runs(kind[order])]

    def _add_objective(self) -> None:
        kinds = zip(self._gains, self._space.domains, self._kinds, strict=True)
        ladders = [self._ladder(at, gain[domain][best[kind]]) for at, (gain, domain, (kind, best)) in enumerate(kinds)]
        self.objective = f"(+ 0.0 {' '.join(map(self._variable, ladders))})"
        self.ceiling = sum(ladder.values[-1] for ladder in ladders)

    def worth(self, choice: Choice) -> int:
        """In the objective's units."""
        return sum(int(gain[offer]) for gain, offer in zip(self._gains, choice, strict=True))

    def _offer_set(self, at: int) -> Iterator[str]:
        kinds = self._kinds[at][1]
        names = [f"k{at}_{kind}" for kind in range(len(kinds))]
        yield "".join(f"(declare-const {name} Bool)" for name in names)
        yield f"(assert {_joined('or', names)})"
        for rank, at_least in self._rungs[at].values():
            yield "".join(f"(declare-const {name} Bool)" for name in at_least[1:-1])
            on_rung: list[list[str]] = [[] for _ in at_least[1:]]
            for name, step in zip(names, rank[kinds].tolist(), strict=True):
                on_rung[step].append(name)
            for here, reached, beyond in zip(on_rung, at_least, at_least[1:], strict=False):
                yield (
                    f"(assert (=> {beyond} {reached}))(assert (= (and {reached} (not {beyond})) {_joined('or', here)}))"
                )


def _clauses(one: _Ladder, other: _Ladder, whole: Whole) -> Iterator[str]:
    if whole.relation == "!=":
        yield from (f"(or {one.other_than(value)} {other.other_than(whole.bound - value)})" for value in one.values)
        return
    sides = [(one, other, whole.bound)] + [(one.mirrored(), other.mirrored(), -whole.bound)] * (whole.relation == "==")
    for left, right, bound in sides:
        for value, reached in zip(left.values, left.at_least, strict=False):
            yield f"(=> {reached} {right.at_most(bound - value)})"

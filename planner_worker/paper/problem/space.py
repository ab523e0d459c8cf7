"""A problem made ready for search: constraints in whole numbers, so that every planner reads 0.1 + 0.2 == 0.3 alike."""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, reduce
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_worker.paper.problem.constraints import Comparison, Constraint, Junction, conjuncts, sets_of
from planner_worker.paper.problem.model import Problem
from schemas.arrays import Floats, Ints, Mask

RELATIONS: dict[str, Callable[[Any, Any], Any]] = {"==": operator.eq, "!=": operator.ne, "<=": operator.le}
_SAFE = 2**52


class Whole(NamedTuple):
    """A comparison. `parts` has what each offer of a set adds to the sum."""

    parts: dict[int, NDArray[Any]]
    relation: str
    bound: int


class Space:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.size = len(problem.offer_sets)
        self._wholes: dict[Comparison, Whole] = {}
        self._parts: dict[tuple[int, tuple[tuple[str, int], ...]], NDArray[Any]] = {}
        self._columns: dict[tuple[int, str], tuple[NDArray[Any], int]] = {}
        self.allowed: dict[int, Mask] = {}
        """As in the paper, a constraint on one set is applied to its offers at once. These sets have one."""
        self.constraints: list[Constraint] = []
        """Those that join sets."""
        for constraint in (part for given in problem.constraints for part in conjuncts(given)):
            if len(sets := sets_of(constraint)) > 1:
                self.constraints.append(constraint)
            else:
                number = min(sets, default=0)
                everything = np.ones(problem.offer_sets[number].size, dtype=bool)
                self.allowed[number] = self.allowed.get(number, everything) & self.holds(
                    constraint, {number: everything}
                )

    @cached_property
    def domains(self) -> list[Ints]:
        sizes = enumerate(offers.size for offers in self.problem.offer_sets)
        return [np.flatnonzero(self.allowed[at]) if at in self.allowed else np.arange(size) for at, size in sizes]

    @cached_property
    def gains(self) -> list[Floats]:
        return [self.problem.gains(number) for number in range(self.size)]

    @property
    def is_empty(self) -> bool:
        return not all(map(len, self.domains))

    def holds(self, constraint: Constraint, offers: Any) -> Any:
        """`offers[set]` is one offer, or an array of them for many choices at once."""
        return self.truth(constraint, lambda one: sum(part[offers[at]] for at, part in self.whole(one).parts.items()))

    def truth(self, constraint: Constraint, total: Callable[[Comparison], Any]) -> Any:
        if isinstance(constraint, Junction):
            join = operator.and_ if constraint.word == "and" else operator.or_
            return reduce(join, (self.truth(part, total) for part in constraint.parts))
        whole = self.whole(constraint)
        return RELATIONS[whole.relation](total(constraint), whole.bound)

    def whole(self, given: Comparison) -> Whole:
        if given not in self._wholes:
            factors = [Fraction(term.factor, self._column(term.offer_set, term.attribute)[1]) for term in given.terms]
            scale = lcm(given.bound.denominator, *(factor.denominator for factor in factors))
            by_set: dict[int, list[tuple[str, int]]] = {}
            for term, factor in zip(given.terms, factors, strict=True):
                by_set.setdefault(term.offer_set, []).append((term.attribute, int(factor * scale)))
            parts = {number: self._part(number, tuple(terms)) for number, terms in by_set.items()}
            bound, strict = int(given.bound * scale), given.relation == "<"
            if abs(bound) > _SAFE or any(part.dtype == object for part in parts.values()):
                parts = {number: part.astype(object) for number, part in parts.items()}
            self._wholes[given] = Whole(parts, "<=" if strict else given.relation, bound - strict)
        return self._wholes[given]

    def whole_gains(self) -> tuple[list[NDArray[Any]], int]:
        """For each set, as Python's integers; and the number of them in one unit of quality."""
        terms = [
            [
                (Fraction(repr(weight)) / self._column(at, name)[1], self._column(at, name)[0])
                for name, weight in self.problem.quality.items()
                if name in offers.columns
            ]
            for at, offers in enumerate(self.problem.offer_sets)
        ]
        scale = lcm(*(factor.denominator for own in terms for factor, _ in own))
        zeros = [np.zeros(offers.size, dtype=object) for offers in self.problem.offer_sets]
        return [
            sum((column.astype(object) * int(factor * scale) for factor, column in own), zero)
            for own, zero in zip(terms, zeros, strict=True)
        ], scale

    def _part(self, number: int, terms: tuple[tuple[str, int], ...]) -> NDArray[Any]:
        if (number, terms) not in self._parts:
            columns = [(self._column(number, name)[0], factor) for name, factor in terms]
            # Past this, a sum over all sets could overflow, and Python's own integers take over.
            large = sum(int(np.abs(column).max(initial=1)) * abs(factor) for column, factor in columns) > _SAFE
            self._parts[number, terms] = reduce(
                operator.add, ((column.astype(object) if large else column) * factor for column, factor in columns)
            )
        return self._parts[number, terms]

    def _column(self, number: int, name: str) -> tuple[NDArray[Any], int]:
        """Numerators, and their one denominator."""
        if (number, name) not in self._columns:
            column = self.problem.offer_sets[number].columns.get(name, np.empty(0, dtype=np.int64))
            self._columns[number, name] = _over_one_denominator(column) if column.dtype.kind == "f" else (column, 1)
        return self._columns[number, name]


def _over_one_denominator(column: Floats) -> tuple[NDArray[Any], int]:
    for scale in (10**decimals for decimals in range(7)):
        scaled = np.round(column * scale)
        if np.array_equal(scaled / scale, column) and np.abs(scaled).max(initial=0) < 1e15:
            return scaled.astype(np.int64), scale
    exact = [Fraction(repr(value)) for value in column.tolist()]
    scale = lcm(*(value.denominator for value in exact))
    return np.array([int(value * scale) for value in exact], dtype=object), scale

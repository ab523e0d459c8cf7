"""EQN, the neighbourhood operator that keeps equality constraints: section 4.2 of the paper."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

import numpy as np

from planner_worker.paper.planners.walk import Changes
from planner_worker.paper.problem.constraints import Comparison
from planner_worker.paper.problem.model import Choice
from planner_worker.paper.problem.space import Space


class SEC(NamedTuple):
    """A simple equality constraint, o_i.a == o_j.b (Definition 4.1)."""

    i: int
    a: str
    j: int
    b: str


def secs_of(space: Space) -> list[SEC]:
    found = []
    for constraint in space.constraints:
        if isinstance(constraint, Comparison) and (constraint.relation, constraint.bound, len(constraint.terms)) == (
            "==",
            0,
            2,
        ):
            one, other = constraint.terms
            if one.factor == -other.factor:
                found.append(SEC(one.offer_set, one.attribute, other.offer_set, other.attribute))
    return found


def rsecs_of(secs: list[SEC]) -> list[list[SEC]]:
    """The SECs, in groups that are related by the offer sets that they share (Definition 4.2)."""
    related: list[list[SEC]] = []
    for sec in secs:
        near = [rsec for rsec in related if any({sec.i, sec.j} & {other.i, other.j} for other in rsec)]
        related = [rsec for rsec in related if rsec not in near] + [[*(other for rsec in near for other in rsec), sec]]
    return related


class EQN:
    def __init__(self, space: Space, rng: Random, neighbourhood: Callable[[int], Changes]) -> None:
        self._random, self._neighbourhood = rng.random, neighbourhood
        # Each variable's SECs, with its own side first. Propagation follows these, so it stays within one RSEC.
        self._secs: dict[int, list[SEC]] = {}
        for i, a, j, b in (sec for rsec in rsecs_of(secs_of(space)) for sec in rsec):
            self._secs.setdefault(i, []).append(SEC(i, a, j, b))
            self._secs.setdefault(j, []).append(SEC(j, b, i, a))
        self._o_value: dict[tuple[int, str], list[float]] = {}
        self._part: dict[tuple[int, str], dict[float, list[int]]] = {}
        for i, a in {(sec.i, sec.a) for secs in self._secs.values() for sec in secs}:
            values = self._o_value[i, a] = space.problem.offer_sets[i].columns[a].tolist()
            part = self._part[i, a] = {}
            for offer in space.domains[i].tolist():
                part.setdefault(values[offer], []).append(offer)
        self._pgv = {}
        for i, secs in self._secs.items():
            domain, columns = space.domains[i], space.problem.offer_sets[i].columns
            matched = [np.isin(columns[a][domain], list(self._part[j, b])) for _, a, j, b in secs]
            self._pgv[i] = domain[np.all(matched, axis=0)].tolist()
        self._links = {
            i: [(self._o_value[i, a], i, self._o_value[j, b], j, self._part[j, b]) for _, a, j, b in secs]
            for i, secs in self._secs.items()
        }

    def part(self, offer_set: int, attribute: str, value: float) -> list[int]:
        """The offers of a set in which an attribute has a value."""
        return self._part[offer_set, attribute].get(value, [])

    def pgv(self, variable: int) -> list[int]:
        """The possible good values: offers that have a counterpart in each of the variable's SECs."""
        return list(self._pgv[variable])

    def __call__(self, current: Choice, i: int) -> Changes:
        """Algorithm 2."""
        if not (good := self._pgv.get(i)):
            return self._neighbourhood(i)
        return self.propagate(current, {i: good[int(self._random() * len(good))]})

    def propagate(self, current: Choice, fixed: Changes) -> Changes:
        """Algorithm 3, as a loop. `fixed` is FV, with the offers that its variables were given."""
        solution, touched = current.copy(), []
        for variable, offer in fixed.items():
            solution[variable] = offer
            touched += self._links[variable]
        while unsatisfied := [link for link in touched if link[0][solution[link[1]]] != link[2][solution[link[3]]]]:
            o_value, source, _, to_change, part = unsatisfied[int(self._random() * len(unsatisfied))]
            if to_change in fixed or not (offers := part.get(o_value[solution[source]])):
                break  # A dead end.
            solution[to_change] = fixed[to_change] = offers[int(self._random() * len(offers))]
            # A SEC that holds returns to the list when its other side changes.
            touched = [link for link in unsatisfied if link[3] != to_change] + self._links[to_change]
        return fixed

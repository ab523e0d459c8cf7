"""The fares that a partial trip has begun, and must finish.

Which fare a leg belongs to is decided only at that fare's last leg, so the fares that begin alike share a label.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from planner_worker.rules.calendar import FAR
from planner_worker.rules.fares import FareLegs
from planner_worker.rules.offers import ALONE
from schemas.arrays import Ints, groups, rows_of_each

SETTLED = 0
"""The state with no fare open."""
Prefix = tuple[int, ...]


class OpenFares:
    """A state is a number for a set of prefixes: the legs taken so far of each open fare."""

    def __init__(self, legs: FareLegs) -> None:
        self._whole: dict[Prefix, tuple[int, int]] = {}
        """For the legs of a fare: what it costs beyond their charges, and the cheapest such fare."""
        self._last_chance: dict[Prefix, int] = {}
        """For each that a fare goes on from: the latest that its next leg leaves."""
        numbers, begins = legs.leg.tolist(), legs.tickets.table.begin[legs.row].tolist()
        starts = [*np.flatnonzero(np.diff(legs.fare, prepend=-1)).tolist(), len(numbers)]
        rest = (
            legs.prices - np.bincount(legs.fare, legs.charged[legs.leg], len(legs.prices)).astype(np.int64)
        ).tolist()
        for low, high, fare in zip(starts, starts[1:], legs.fare[starts[:-1]].tolist(), strict=False):
            whole = tuple(numbers[low:high])
            self._whole[whole] = min(self._whole.get(whole, (FAR, 0)), (rest[fare], fare))
            for count in range(1, high - low):
                self._last_chance[whole[:count]] = max(self._last_chance.get(whole[:count], 0), begins[low + count])
        self._states: list[frozenset[Prefix]] = [frozenset()]
        self._numbers, self._deadlines = {self._states[SETTLED]: SETTLED}, [FAR]
        self._steps = cache(self._find_steps)

    def __bool__(self) -> bool:
        return bool(self._whole)

    def after(self, states: Ints, fare_legs: Ints, arrivals: Ints, *, is_last: bool) -> tuple[Ints, Ints, Ints]:
        """The ways to take these legs: for each, which move it is, the new state, and what is then left to pay."""
        alone, in_fares = np.flatnonzero(fare_legs == ALONE), np.flatnonzero(fare_legs != ALONE)
        group, one = groups(states[in_fares], fare_legs[in_fares])
        pairs = zip(states[in_fares[one]].tolist(), fare_legs[in_fares[one]].tolist(), strict=True)
        found = [self._steps(*pair) for pair in pairs]
        counts = np.array([len(steps) for steps in found], dtype=np.int64)
        flat = np.array([step[:2] for steps in found for step in steps], dtype=np.int64).reshape(-1, 2)
        move, step = rows_of_each(counts, group)
        move, states = np.concatenate([alone, in_fares[move]]), np.concatenate([states[alone], flat[step, 0]])
        rest = np.concatenate([np.zeros_like(alone), flat[step, 1]])
        can_finish = states == SETTLED if is_last else arrivals[move] <= np.array(self._deadlines)[states]
        return move[can_finish], states[can_finish], rest[can_finish]

    def bought(self, fare_legs: Sequence[int], states: Sequence[int]) -> dict[int, int]:
        """The fare of each leg that is in one, for a whole trip's legs and the state after each."""
        fares: dict[int, int] = {}
        for leg, before, after in zip(fare_legs, [SETTLED, *states], states, strict=False):
            if leg != ALONE and (
                finished := next(legs for state, _, legs in self._steps(before, leg) if state == after)
            ):
                fares |= dict.fromkeys(finished, self._whole[finished][1])
        return fares

    def _find_steps(self, state: int, leg: int) -> list[tuple[int, int, Prefix]]:
        """The leg begins a fare, or goes on with one. Each step has the legs of the fare that it finishes, if any."""
        steps, prefixes = [], self._states[state]
        for prefix in [(), *prefixes]:
            longer, others = (*prefix, leg), prefixes - {prefix}
            if longer in self._whole:
                steps.append((self._number(others), self._whole[longer][0], longer))
            if longer in self._last_chance:
                steps.append((self._number(others | {longer}), 0, ()))
        return steps

    def _number(self, prefixes: frozenset[Prefix]) -> int:
        if prefixes not in self._numbers:
            self._numbers[prefixes] = len(self._states)
            self._states.append(prefixes)
            self._deadlines.append(min(self._last_chance[prefix] for prefix in prefixes))
        return self._numbers[prefixes]

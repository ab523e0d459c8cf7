"""How many choices satisfy the constraints.

It takes the sets in order. Partial choices that give the open comparisons the same sums are counted together.
"""

from collections import Counter

import numpy as np

from planner_worker.deadline import Deadline
from planner_worker.paper.problem.constraints import Comparison, comparisons, sets_of
from planner_worker.paper.problem.space import Space

_MOST_STATES = 2_000_000


def count_solutions(space: Space, deadline: Deadline) -> int:
    """Raises OutOfTimeError or MemoryError rather than guess."""
    if space.is_empty:
        return 0
    states: Counter[tuple[int, ...]] = Counter({(): 1})
    before: list[Comparison] = []
    spans = [(constraint, min(sets := sets_of(constraint)), max(sets)) for constraint in space.constraints]
    for number in range(space.size):
        closing = [constraint for constraint, _, last in spans if last == number]
        after = list({one: 0 for given, first, last in spans if first <= number < last for one in comparisons(given)})
        active = list(dict.fromkeys([*after, *(one for constraint in closing for one in comparisons(constraint))]))
        domain, nothing = space.domains[number], np.zeros(space.problem.offer_sets[number].size, dtype=np.int64)
        added = [space.whole(one).parts.get(number, nothing)[domain].tolist() for one in active]
        alike = Counter(zip(*added, strict=True)) if active else Counter({(): len(domain)})
        large = any(part.dtype == object for one in active for part in space.whole(one).parts.values())
        kinds, counts = np.array(list(alike), dtype=object if large else np.int64), np.array(list(alike.values()))
        source = [before.index(one) if one in before else None for one in active]
        column = {one: index for index, one in enumerate(active)}
        following: Counter[tuple[int, ...]] = Counter()
        for state, ways in states.items():
            deadline.check()
            sums = kinds + np.array([0 if at is None else state[at] for at in source], dtype=kinds.dtype)
            total = dict(zip(column, sums.T, strict=True)).__getitem__
            passing = np.ones(len(sums), dtype=bool)
            for constraint in closing:
                passing &= space.truth(constraint, total)
            for row, count in zip(sums[passing, : len(after)].tolist(), counts[passing].tolist(), strict=True):
                following[tuple(row)] += ways * count
            if len(following) > _MOST_STATES:
                raise MemoryError
        states, before = following, after
    return states.total()

"""The trips that an alternative must differ from, as a prefix tree of their routes and dates.

A partial trip carries its node in the tree while it repeats one of them, and 0 from the leg at which it parts from all.
"""

from collections.abc import Sequence

import numpy as np

from planner_worker.answer import THE_END, Selection
from planner_worker.exact.timetable import Timetable
from schemas.arrays import Ints

ROOT, REPEATED = 1, -1


def _key(node: Ints | int, city: Ints | int, day: Ints | int) -> Ints:
    return np.asarray((node << 36) + (day << 12) + city - THE_END)


class ExcludedRoutes:
    def __init__(self, timetable: Timetable, others: Sequence[Selection]) -> None:
        self._legs, self._city = timetable.legs, np.array([*(site.city for site in timetable.sites), THE_END])
        following: dict[int, int] = {}
        for other in others:
            node = ROOT
            for city, day in other.route_and_dates():
                node = following.setdefault(
                    int(_key(node, city, day)), REPEATED if city == THE_END else len(following) + 2
                )
        self._keys, self._nodes = np.array(sorted(following.items()), dtype=np.int64).reshape(-1, 2).T

    def __bool__(self) -> bool:
        return bool(len(self._keys))

    def after(self, nodes: Ints, legs: Ints) -> Ints:
        after = np.zeros_like(nodes)
        if self:
            live = np.flatnonzero(nodes)
            key = _key(nodes[live], self._city[self._legs.target[legs[live]]], self._legs.begin_day[legs[live]])
            at = np.minimum(np.searchsorted(self._keys, key), len(self._keys) - 1)
            after[live] = np.where(self._keys[at] == key, self._nodes[at], 0)
        return after

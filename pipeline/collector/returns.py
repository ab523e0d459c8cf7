"""The searches for one fare out and home that some valid trip could use."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from pipeline.collector.search_plan import Leg, SearchPlan
from planner_worker.rules.calendar import Calendar
from schemas.arrays import Ints
from schemas.query import START


class Return(NamedTuple):
    out: Leg
    home: Leg

    @property
    def routes(self) -> tuple[int, ...]:
        return *self.out[:2], *self.home[:2]


@dataclass(frozen=True)
class Returns:
    """A long tour has millions, so they are counted without being listed."""

    outs: frozenset[Leg] = frozenset()
    homes: frozenset[Leg] = frozenset()
    days_apart: range = range(0)
    may_share_a_city: bool = True
    declined: frozenset[tuple[int, ...]] = frozenset()
    """The routes of those that the provider cannot search."""

    @classmethod
    def among(cls, legs: Sequence[Any], plan: SearchPlan) -> Self:
        trip, counts, calendar = plan.trip, plan.trip.query.visit_counts, Calendar(plan.trip)
        homes = set(trip.places_at(START)) & set(trip.places_at(len(trip.cities)))
        nights = [calendar.nights(visit) for visit in range(len(trip.cities))]
        shifts = [0, *(shift for seen in plan.seen.values() for shift in seen.check_in)]
        fewest = sum(sorted(one.start for one in nights)[: counts[0]]) + min(shifts) * counts[-1]
        most = sum(sorted((one.stop - 1 for one in nights), reverse=True)[: counts[-1]]) + max(shifts) * counts[-1]
        if trip.query.days and trip.query.days.max:
            most = min(most, trip.query.days.max)
        fixed = {city for visit in range(len(trip.cities)) for city in trip.places_at(visit)}
        return cls(
            frozenset(leg for leg in legs if leg.origin in homes),
            frozenset(leg for leg in legs if leg.destination in homes),
            range(max(0, fewest), most + 1),
            counts[0] <= 1 or len(fixed) < len(trip.sites),
        )

    def without(self, is_declined: Callable[[Return], bool]) -> Self:
        """One search stands for all on its routes."""
        return replace(self, declined=frozenset(pair.routes for pair, _ in self._by_routes() if is_declined(pair)))

    def __contains__(self, pair: Return) -> bool:
        return pair.out in self.outs and pair.home in self.homes and self._fit(*pair)

    def __iter__(self) -> Iterator[Return]:
        homes = sorted(self.homes)
        return (Return(out, home) for out in sorted(self.outs) for home in homes if self._fit(out, home))

    def __len__(self) -> int:
        return self._count

    def _fit(self, out: Leg, home: Leg) -> bool:
        return home.day - out.day in self.days_apart and self._are_joined(out, home)

    def _are_joined(self, out: Leg, home: Leg) -> bool:
        is_round = out.origin == home.destination and (self.may_share_a_city or out.destination != home.origin)
        return is_round and Return(out, home).routes not in self.declined

    def _by_routes(self) -> Iterator[tuple[Return, int]]:
        """The first search on each pair of routes, and how many there are."""
        homes = _days_by_route(self.homes)
        for out, leaving in _days_by_route(self.outs).items():
            limits = leaving + np.array([[self.days_apart.start], [max(self.days_apart.start, self.days_apart.stop)]])
            for home, days in homes.items():
                low, high = np.searchsorted(days, limits)
                if self._are_joined(out, home) and (count := int((high - low).sum())):
                    first = np.argmax(high > low)
                    yield Return(out._replace(day=int(leaving[first])), home._replace(day=int(days[low[first]]))), count

    @cached_property
    def _count(self) -> int:
        return sum(count for _, count in self._by_routes())


def _days_by_route(legs: Iterable[Leg]) -> dict[Leg, Ints]:
    days = defaultdict(list)
    for leg in sorted(legs):
        days[leg._replace(day=0)].append(leg.day)
    return {route: np.array(its_days) for route, its_days in days.items()}

"""The searches for one fare out and home that some valid trip could use."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from pipeline.collector.search_plan import Leg, SearchPlan
from planner_worker.rules.calendar import Calendar
from schemas.query import START


class Return(NamedTuple):
    out: Leg
    home: Leg


@dataclass(frozen=True)
class Returns:
    """A long tour has millions, so they are counted without being listed."""

    outs: frozenset[Leg] = frozenset()
    homes: frozenset[Leg] = frozenset()
    days_apart: range = range(0)
    may_share_a_city: bool = True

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

    def __contains__(self, pair: Return) -> bool:
        return pair.out in self.outs and pair.home in self.homes and self._fit(*pair)

    def __iter__(self) -> Iterator[Return]:
        homes = sorted(self.homes)
        return (Return(out, home) for out in sorted(self.outs) for home in homes if self._fit(out, home))

    def __len__(self) -> int:
        return self._count

    def _fit(self, out: Leg, home: Leg) -> bool:
        is_in_time = out.origin == home.destination and home.day - out.day in self.days_apart
        return is_in_time and (self.may_share_a_city or out.destination != home.origin)

    @cached_property
    def _count(self) -> int:
        arriving = Counter((home.destination, home.day) for home in self.homes)
        return sum(
            arriving[out.origin, day] - (not self.may_share_a_city and (out.destination, out.origin, day) in self.homes)
            for out in self.outs
            for day in (out.day + days for days in self.days_apart)
        )

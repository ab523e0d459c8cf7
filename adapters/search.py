"""What providers are asked for. Those that pay by the call follow `plan`; for the others, ample ranges of days do."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from adapters.estimates import Estimates
from adapters.places.resolving import Resolved
from adapters.searching.plan import SearchPlan
from schemas.clock import DAY, HOUR, day_of, instant_at
from schemas.query import Query
from schemas.trip import Trip

# An arrival in the small hours checks in on the day before.
_EARLIER_PER_LEG = 1
_FAR_HOURS = 6
_NEAR_MISS_DAYS = 7


def _hull(spans: Iterable[range]) -> range:
    spans = [span for span in spans if span]
    return range(min(span.start for span in spans), max(span.stop for span in spans)) if spans else range(0)


@dataclass(frozen=True)
class Search:
    resolved: Resolved
    plan: SearchPlan
    estimates: Estimates
    until: float
    """When the providers' time is up, by the monotonic clock."""
    notes: dict[Any, Any] = field(default_factory=dict)
    """Where a provider keeps track of this query from one round to the next."""

    @property
    def trip(self) -> Trip:
        return self.resolved.trip

    @property
    def query(self) -> Query:
        return self.trip.query

    @cached_property
    def first_days(self) -> range:
        return range(day_of(self.query.depart.min), day_of(self.query.depart.max) + 1)

    @cached_property
    def last_day(self) -> int | None:
        """The latest that the query allows, if it says."""
        query = self.query
        limits = [day_of(query.return_by)] if query.return_by else []
        if query.days and query.days.max is not None:
            limits.append(self.first_days[-1] + query.days.max - 1)
        return min(limits, default=None)

    @cached_property
    def last_day_to_keep(self) -> int | None:
        """Where later offers cost nothing to keep, they let a longer trip be suggested."""
        return None if self.last_day is None else self.last_day + _NEAR_MISS_DAYS

    @cached_property
    def _later_per_leg(self) -> int:
        """A leg may run overnight, and one across many time zones may lose a second day."""
        noon = self.first_days[0] * DAY
        shifts = [instant_at(noon, place.zone) for place in self.trip.places]
        return 2 if max(shifts) - min(shifts) >= _FAR_HOURS * HOUR else 1

    @cached_property
    def check_ins(self) -> list[range]:
        """For each visit."""
        visits, fixed = self.query.visits, self.query.order == "fixed"
        spans = []
        for index, visit in enumerate(visits):
            surely_before, surely_after = (visits[:index], visits[index + 1 :]) if fixed else ([], [])
            maybe_before = surely_before if fixed else visits[:index] + visits[index + 1 :]
            surely_before, surely_after = (
                [one for one in side if not one.optional] for side in (surely_before, surely_after)
            )
            first = self.first_days[0] - _EARLIER_PER_LEG + sum(other.min_nights for other in surely_before)
            last = (
                self.first_days[-1]
                + self._later_per_leg
                + sum(other.max_nights + self._later_per_leg for other in maybe_before)
            )
            if self.last_day is not None:
                last = min(last, self.last_day - sum(other.min_nights for other in [visit, *surely_after]))
            if visit.present:
                first = max(first, day_of(visit.present.max) - visit.max_nights)
                last = min(last, day_of(visit.present.min))
            spans.append(range(first, last + 1))
        return spans

    @cached_property
    def check_outs(self) -> list[range]:
        spans = []
        for visit, check_ins in zip(self.query.visits, self.check_ins, strict=True):
            stop = check_ins.stop + visit.max_nights
            stop = stop if self.last_day is None else min(stop, self.last_day + 1)
            spans.append(range(check_ins.start + visit.min_nights, stop) if check_ins else check_ins)
        return spans

    @cached_property
    def legs(self) -> dict[tuple[int, int], range]:
        """The days of departure for each pair of places."""
        trip, end = self.trip, len(self.trip.cities)
        wanted: dict[tuple[int, int], list[range]] = {}
        for target, destination in enumerate([*trip.cities, trip.end]):
            for source in self.query.visits_before(target):
                origin, days = (
                    (trip.start, self.first_days) if source < 0 else (trip.cities[source], self.check_outs[source])
                )
                if target < end:
                    arrivals = self.check_ins[target]
                    days = range(
                        max(days.start, arrivals.start - self._later_per_leg),
                        min(days.stop, arrivals.stop + _EARLIER_PER_LEG),
                    )
                if origin is not None and destination is not None and origin != destination and days:
                    wanted.setdefault((origin, destination), []).append(days)
        return {pair: _hull(spans) for pair, spans in wanted.items()}

    def days_in(self, city: int) -> range:
        """The days on which the traveller may be in a place."""
        visits = [index for index, place in enumerate(self.trip.cities) if place == city]
        return _hull(span for index in visits for span in (self.check_ins[index], self.check_outs[index]))

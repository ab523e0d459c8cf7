"""What a provider is asked for whose offers cost nothing to get: all that lies in ample ranges of days."""

from dataclasses import dataclass

from adapters.places.resolving import Resolved
from schemas.query import Query
from schemas.trip import Trip


@dataclass(frozen=True)
class Scope:
    resolved: Resolved
    days: range
    """From the earliest first day, to the last that even very slow legs could reach."""
    last_day: int
    """The latest that the query allows. It is far off where the query sets none."""
    check_ins: list[range]
    check_outs: list[range]
    """For each visit."""
    departures: dict[tuple[int, int], range]
    """For each pair of places."""
    days_in: dict[int, range]
    """For each place that is visited."""
    other_days: range = range(0)
    """Those on which the provider itself has legs."""

    @property
    def trip(self) -> Trip:
        return self.resolved.trip

    @property
    def query(self) -> Query:
        return self.trip.query

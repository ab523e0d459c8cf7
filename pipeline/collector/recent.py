"""The searches of recent queries, whose answers the providers may still have in their caches."""

from collections.abc import Hashable, Sequence

import orjson
from cachetools import LRUCache

from pipeline.collector.asking import Asking
from pipeline.collector.leg_asking import Bags, LegAsking
from pipeline.collector.returns import Return
from pipeline.collector.search_plan import Key
from schemas.trip import Trip

_SEARCHES, _TRIPS = 20_000, 2000
# A query that differs only in these changes a plan, and needs no more offers.
_OF_THE_SAME_TRIP = ("id", "planner", "keep", "avoid", "booked", "budget", "expires_at")


class RecentSearches:
    def __init__(self) -> None:
        self._searches: LRUCache[Hashable, bool] = LRUCache(_SEARCHES)
        self._trips: LRUCache[bytes, frozenset[Hashable]] = LRUCache(_TRIPS)
        self._follow_ups: LRUCache[Hashable, list[Return | Bags]] = LRUCache(_TRIPS)

    def note(self, trip: Trip, askings: Sequence[Asking]) -> None:
        made = {(one.provider, one.search(key)) for one in askings if one.provider.caches for key in one.answers}
        self._searches.update(dict.fromkeys(made, True))
        if made:
            self._trips[_identity(trip)] = frozenset(made)
        for one in askings:
            if isinstance(one, LegAsking) and one.provider.caches and one.followed_up:
                self._follow_ups[one.provider, _identity(trip)] = list(one.followed_up)

    def to_reuse(self, asking: Asking) -> Sequence[Key | Return | Bags]:
        if not self._searches or not asking.provider.caches:
            return []
        untried = (key for key in asking.open if key not in asking.tried_to_reuse)
        searches = [key for key in untried if (asking.provider, asking.search(key)) in self._searches]
        if searches or not isinstance(asking, LegAsking):
            return searches
        before = self._follow_ups.get((asking.provider, _identity(asking.trip)), [])
        bags = set(asking.unpriced_bags().values()) if before else ()
        useful = (key for key in before if (key in asking.returns if isinstance(key, Return) else key in bags))
        return [key for key in useful if key not in asking.tried_to_reuse]

    def is_repeat(self, trip: Trip, askings: Sequence[Asking]) -> bool:
        """Whether this trip was searched before, and all of those answers that it needs are at hand."""
        before = self._trips.get(_identity(trip))
        return bool(before) and not any(
            (one.provider, one.search(key)) in (before or ()) for one in askings for key in one.open
        )


def _identity(trip: Trip) -> bytes:
    fields = {name: value for name, value in trip.sent.items() if name not in _OF_THE_SAME_TRIP}
    return orjson.dumps(fields, option=orjson.OPT_SORT_KEYS)

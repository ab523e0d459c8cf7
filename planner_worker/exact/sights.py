"""The attractions that one visit may use, and quick limits on what they can offer."""

from collections import Counter
from functools import cache, cached_property

import numpy as np

from planner_worker.exact.finish import NEVER, EarliestFinish
from planner_worker.route.layers import UNREACHABLE
from planner_worker.rules import quality
from planner_worker.rules.gaps import GapSeconds
from planner_worker.rules.offers import PricedAttractions
from schemas.arrays import Floats, Ints, first_of_runs, groups
from schemas.query import Weights


class WishGroup:
    """Wishes that the same offers meet. A sight is the offers that differ only in their times."""

    def __init__(self, offers: PricedAttractions, wishes: list[int]) -> None:
        sight, _ = groups(offers.sight, offers.price, offers.seconds, *quality.of_attractions(offers).values())
        order = np.argsort(sight, kind="stable")
        self.offers, self.sight, self.wishes = offers.take(order), sight[order], wishes
        self.first_offer = np.flatnonzero(first_of_runs(self.sight))
        self._finishes: dict[int, EarliestFinish] = {}

    def offers_of(self, sight: int) -> slice:
        low, high = np.searchsorted(self.sight, (sight, sight + 1))
        return slice(low, high)

    def finish_of(self, sight: int) -> EarliestFinish:
        if sight not in self._finishes:
            offers, own = self.offers, self.offers_of(sight)
            self._finishes[sight] = EarliestFinish(offers.begin[own], offers.end[own], offers.seconds[own])
        return self._finishes[sight]

    @cached_property
    def placeholders(self) -> list[EarliestFinish]:
        """One for each wish, for while it is open: the n-th lasts at least as long as the n-th shortest name."""
        offers = self.offers
        shortest = np.full(offers.sight.max(initial=0) + 1 + len(self.wishes), NEVER)
        np.minimum.at(shortest, offers.sight, offers.seconds)

        @cache
        def lasting(seconds: int) -> EarliestFinish:
            long = offers.seconds >= seconds
            return EarliestFinish(offers.begin[long], offers.end[long], offers.seconds[long])

        return [lasting(seconds) for seconds in np.sort(shortest)[: len(self.wishes)].tolist()]


class Sights:
    def __init__(self, here: PricedAttractions, wishes: list[PricedAttractions], gaps: GapSeconds) -> None:
        """`wishes` has the offers for each."""
        self._here, self._wishes, self.gaps = here, wishes, gaps
        alike: dict[bytes, list[int]] = {}
        for wish, offers in enumerate(wishes):
            alike.setdefault(np.stack([offers.row, offers.begin, offers.end]).tobytes(), []).append(wish)
        self.groups = [WishGroup(wishes[same[0]], same) for same in alike.values()]
        self.groups.sort(key=lambda group: len(group.first_offer))
        names = np.concatenate([np.unique(group.offers.sight) for group in self.groups]).tolist()
        self.all: set[int] = set(names)
        share_names = len(self.all) < len(names)
        self._together = None
        if share_names:
            wished = np.isin(here.row, np.concatenate([offers.row for offers in wishes]))
            self._together = WishGroup(here.take(wished), list(range(len(wishes))))

    def without(self, banned: frozenset[int]) -> "Sights":
        wishes = [offers.take(~np.isin(offers.sight, list(banned))) for offers in self._wishes]
        return Sights(self._here, wishes, self.gaps)

    def earliest_finish(self, arrival: Ints) -> Ints:
        """No choice of attractions, in any order, is over sooner."""
        wanted = Counter(placeholder for group in self.groups for placeholder in group.placeholders)
        ready = {tuple(wanted.values()): arrival + self.gaps.after_arrival}
        for _ in range(wanted.total()):
            following: dict[tuple[int, ...], Ints] = {}
            for left, time in ready.items():
                for index, placeholder in enumerate(wanted):
                    if left[index]:
                        rest = (*left[:index], left[index] - 1, *left[index + 1 :])
                        free = placeholder.for_all(time) + self.gaps.between_attractions
                        following[rest] = np.minimum(following[rest], free) if rest in following else free
            ready = following
        return next(iter(ready.values())) - self.gaps.between_attractions

    def best_gains(self, arrival: Ints, free_until: Ints, weights: Weights) -> Floats:
        """The most that the wishes could gain if attractions never clashed.

        Both arguments have a row for each check-in day; the answer is indexed by day, arrival and departure.
        """
        ready = arrival + self.gaps.after_arrival
        best = np.sum([_best_names(group, ready, free_until, weights) for group in self.groups], axis=0)
        if self._together:
            best = np.minimum(best, _best_names(self._together, ready, free_until, weights))
        return np.asarray(best)


def _best_names(group: WishGroup, ready: Ints, free_until: Ints, weights: Weights) -> Floats:
    offers, gain, wishes = group.offers, quality.gain(quality.of_attractions(group.offers), weights), len(group.wishes)
    best = np.full((*ready.shape, free_until.shape[1]), UNREACHABLE)
    rows = np.arange(ready.shape[1])[:, None]
    for day, (earliest, latest) in enumerate(zip(ready.min(axis=1), free_until.max(axis=1), strict=True)):
        near = np.flatnonzero((offers.end > earliest) & (offers.begin < latest))
        if not len(near):
            continue
        finish = np.maximum(offers.begin[near], ready[day, :, None]) + offers.seconds[near]
        finish[finish > offers.end[near]] = NEVER
        worth = gain[near]
        if wishes > 1:
            names = np.flatnonzero(first_of_runs(offers.sight[near]))
            finish, worth = np.minimum.reduceat(finish, names, axis=1), np.maximum.reduceat(worth, names)
        order = np.argsort(finish, axis=1)
        ranked = np.concatenate([np.full(rows.shape, UNREACHABLE), worth[order]], axis=1)
        total = np.zeros_like(ranked)
        for _ in range(wishes):
            # One pass of an insertion sort: the running best is taken, and the losers go on to the next pass.
            running = np.maximum.accumulate(ranked, axis=1)
            total += running
            np.minimum(ranked[:, 1:], running[:, :-1], out=ranked[:, 1:])
        apart = rows * 4 * NEVER
        done = np.searchsorted((finish[rows, order] + apart).ravel(), free_until[day] + apart, side="right")
        best[day] = total.ravel()[done + rows]
    return best

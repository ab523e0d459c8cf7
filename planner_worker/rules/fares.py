"""Fares that sell several legs for one price (rule 10)."""

from dataclasses import replace
from typing import Any

import numpy as np

from planner_worker.rules.offers import PricedTickets
from planner_worker.rules.prices import prices_of
from schemas.arrays import Floats, Ints, Mask, groups
from schemas.bundle import Bundle

_ROUNDS_OF_RAISING = 6


def shares(price: Ints, count: Ints | int, is_first: Mask) -> Ints:
    """Equal ones, with any remainder on the first leg."""
    return price // count + is_first * (price % count)


class FareLegs:
    """A bundle's tickets as they can be bought: alone, and once more as the legs of fares.

    Its arrays have an entry for each leg of each fare, fare by fare and in order of time.
    """

    def __init__(self, bundle: Bundle, *, each_apart: bool = False) -> None:
        """Unless `each_apart`, fares share a leg. It is then charged no more than it adds to any of them."""
        tickets, query = PricedTickets.of(bundle), bundle.trip.query
        self.fare, self.row = _legs_of_fares(bundle)
        self.prices = prices_of(bundle.fares, bundle)
        self.tickets = tickets.take(bundle.tickets.sold_alone > 0) if not bundle.tickets.sold_alone.all() else tickets
        self.leg = np.empty(0, dtype=np.int64)
        self.charged = np.empty(0, dtype=np.int64)
        """By the legs' numbers."""
        if not len(self.fare):
            return
        count = np.bincount(self.fare)[self.fare]
        share = shares(self.prices[self.fare], count, np.diff(self.fare, prepend=-1) > 0)
        sees_share = any(one.price for target in range(len(query.visits) + 1) for one in query.travel_filters(target))
        self.leg, one = groups(np.arange(len(share))) if each_apart else groups(self.row, share * sees_share)
        self.charged = share if each_apart else self._least_charges(tickets.price * bundle.tickets.sold_alone, count)
        alone = len(self.tickets)
        both = tickets.take(np.concatenate([self.tickets.row, self.row[one]]))
        own = {"price": share[one], "charged": self.charged, "fare_leg": np.arange(len(one))}
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(both, name)[:alone], more]) for name, more in own.items()
        }
        self.tickets = replace(both, **columns)

    def _least_charges(self, own_prices: Ints, count: Ints) -> Ints:
        """They add up to no more than any fare's price, and exactly to those that are a share of their legs' prices."""
        price = self.prices[self.fare]
        weight = np.where(own_prices[self.row] > 0, own_prices[self.row], self._least(price / count)[self.leg]) + 1e-9
        charged = self._least(price * weight / np.bincount(self.fare, weight)[self.fare])
        for _ in range(_ROUNDS_OF_RAISING):
            charged += self._least((price - np.bincount(self.fare, charged[self.leg])[self.fare]) / count)
        return np.maximum(np.floor(charged - 1e-6), 0).astype(np.int64)

    def _least(self, values: Any) -> Floats:
        least = np.full(self.leg.max() + 1, np.inf)
        np.minimum.at(least, self.leg, values)
        return least


def _legs_of_fares(bundle: Bundle) -> tuple[Ints, Ints]:
    """The fare and the ticket of each. A fare is left out if one of its legs is."""
    tickets, fares = bundle.tickets, bundle.fares
    if not len(fares):
        return np.empty((2, 0), dtype=np.int64)  # type: ignore[return-value]
    named = {word for legs in fares.legs.values for word in legs.split()}
    row_of = {
        (tickets.provider.at(row), tickets.id.at(row)): row
        for row in np.flatnonzero(tickets.id.where(named.__contains__)).tolist()
    }
    found = []
    for fare, (provider, legs) in enumerate(zip(fares.provider.codes.tolist(), fares.legs.codes.tolist(), strict=True)):
        rows = [row_of.get((fares.provider.values[provider], word), -1) for word in fares.legs.values[legs].split()]
        found += [(fare, row) for row in rows] if -1 not in rows and len(set(rows)) == len(rows) else []
    numbers, legs_rows = np.array(found, dtype=np.int64).reshape(-1, 2).T
    order = np.lexsort((tickets.begin[legs_rows], numbers))
    return numbers[order], legs_rows[order]


def in_fares(bundle: Bundle) -> Mask:
    """Which tickets a fare sells."""
    return np.isin(np.arange(len(bundle.tickets)), _legs_of_fares(bundle)[1])

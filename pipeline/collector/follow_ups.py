"""Chooses the calls that follow the one-way searches: for fares out and home, and for the price of bags.

Both are made for the best trip under a hopeful guess of their answers, so only for what could win.
"""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from pipeline.collector.choosing import best_trip
from pipeline.collector.leg_asking import MOST_RETURNS, NO_DISCOUNT, Bags, LegAsking
from pipeline.collector.returns import Return
from pipeline.collector.search_plan import Leg
from pipeline.collector.thinning import ticket_gains
from planner_worker.rules.offers import PricedTickets
from schemas.bundle import Bundle
from schemas.clock import DAY
from schemas.columns import TextColumn
from schemas.money import minor_per_unit
from schemas.ontology import Fares, Offers, Tickets

_DISCOUNT_HOPED_FOR = 0.85
_BETTER_THAN_SEEN = 0.95
_SHARE_OF_A_BAGS_ESTIMATE = 0.5
_RETURNS_A_ROUND = 4
_MOST_GUESSED_FARES = 2000


def follow_ups(asking: LegAsking, draft: Bundle, seconds: float) -> Sequence[Return | Bags]:
    room = asking.whole_room - asking.kept_for_bags
    if 0 < len(asking.returns) - asking.returns_tried <= room and (every := list(asking.open_returns())):
        return every[:room]
    count = min(room, MOST_RETURNS - asking.returns_tried, _RETURNS_A_ROUND if asking.fares else 1)
    return best_returns(asking, draft, count, seconds) or _bags_of_the_best_trip(asking, draft, seconds)


def best_returns(asking: LegAsking, draft: Bundle, count: int, seconds: float) -> list[Return]:
    if count <= 0 or not len(asking.returns):
        return []
    tickets, returns = PricedTickets.of(draft), asking.returns
    gain = np.where(tickets.has("provider", asking.provider.name), ticket_gains(draft, tickets), -np.inf)
    rows = np.argsort(gain, kind="stable")[np.isneginf(gain).sum() :]
    searches = np.stack([tickets.origin, tickets.destination, tickets.begin_wall // DAY], axis=1)[rows].tolist()
    best = dict(zip(map(Leg._make, searches), rows.tolist(), strict=True))
    pairs = [Return(out, home) for out in returns.outs & best.keys() for home in returns.homes & best.keys()]
    pairs = [pair for pair in pairs if pair in returns and pair not in asking.followed_up]
    pairs.sort(key=lambda pair: (-gain[best[pair.out]] - gain[best[pair.home]], pair))
    if not (pairs := pairs[:_MOST_GUESSED_FARES]):
        return []

    # Copies of the legs, as a provider's own ids need not be fit to name them in a fare.
    legs, names = np.unique([[best[leg] for leg in pair] for pair in pairs], return_inverse=True)
    own = {"id": TextColumn.of(map(str, range(len(legs)))), "sold_alone": np.zeros_like(legs)}
    copies = draft.tickets.take(legs).with_text(provider="").model_copy(update=own)
    share = _BETTER_THAN_SEEN * (asking.discount or _DISCOUNT_HOPED_FOR) / minor_per_unit(draft.trip.query.currency)
    guessed = Fares.build(
        len(pairs),
        legs=[f"{out} {home}" for out, home in names.reshape(-1, 2).tolist()],
        amount=tickets.price[legs][names.reshape(-1, 2)].sum(axis=1) * share,
        currency=draft.trip.query.currency,
    )
    draft, chosen = draft.model_copy(update={"tickets": Tickets.joined([draft.tickets, copies])}), list[Return]()
    while len(chosen) < count and pairs:
        trip = best_trip(draft.model_copy(update={"fares": Fares.joined([guessed, draft.fares])}), seconds)
        if not trip or (fare := trip.fares[0]) is None or fare >= len(pairs):
            break
        guessed = guessed.take(np.arange(len(pairs)) != fare)
        chosen.append(pairs.pop(fare))
    return chosen


def discounted(draft: Bundle, askings: Sequence[LegAsking]) -> Bundle:
    """Without fares: each leg out or home costs its share of one, so that other pairs of days compete fairly."""
    tickets, amount = draft.tickets, draft.tickets.amount
    for one in askings:
        if (share := one.discount or 1) < NO_DISCOUNT:
            homes = list({leg.origin for leg in one.returns.outs})
            is_own = tickets.provider.where(("", one.provider.name).__contains__)
            is_in_fare = is_own & (np.isin(tickets.origin, homes) | np.isin(tickets.destination, homes))
            amount = np.minimum(amount, tickets.amount * np.where(is_in_fare, share, 1))
    if amount is tickets.amount:
        return draft
    return draft.model_copy(update={"tickets": tickets.model_copy(update={"amount": amount}), "fares": Fares.build(0)})


def _bags_of_the_best_trip(asking: LegAsking, draft: Bundle, seconds: float) -> list[Bags]:
    if not asking.whole_room or not (unpriced := asking.unpriced_bags()):
        return []

    def is_open(offers: Offers) -> np.ndarray:
        return offers.provider.where(asking.provider.name.__eq__) & offers.id.where(unpriced.__contains__)

    # The last calls go to the trip that would be shown.
    hope = (1 - _SHARE_OF_A_BAGS_ESTIMATE) * (asking.whole_room >= 2 * (len(draft.trip.cities) + 1))
    tables = {"tickets": draft.tickets, "fares": draft.fares}
    hopeful = {
        name: offers.model_copy(update={"amount": offers.amount - hope * offers.estimated * is_open(offers)})
        for name, offers in tables.items()
    }
    if not (trip := best_trip(draft.model_copy(update=hopeful), seconds)):
        return []
    bought = [
        (draft.tickets, row) if fare is None else (draft.fares, fare)
        for row, fare in zip(trip.tickets, trip.fares, strict=True)
    ]
    ids = dict.fromkeys(offers.id.at(row) for offers, row in bought if row is not None and is_open(offers)[row])
    return [unpriced[one] for one in islice(ids, asking.whole_room)]

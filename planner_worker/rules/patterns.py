"""What a pattern of `keep` or `avoid` matches (rule 8)."""

from datetime import datetime
from typing import TypeVar

import numpy as np

from planner_worker.rules.calendar import FAR
from planner_worker.rules.offers import BOOKED, UNSEARCHED, Priced, PricedStays, PricedTickets
from schemas.arrays import Mask
from schemas.clock import MINUTE
from schemas.fields import first_second, last_second
from schemas.patterns import Booked, Pattern
from schemas.text import caseless, printable, quoted
from schemas.trip import Trip

Offers = TypeVar("Offers", bound=Priced)


def kind_of(offers: Priced) -> str:
    return (
        "travel" if isinstance(offers, PricedTickets) else "stay" if isinstance(offers, PricedStays) else "attraction"
    )


def matching(offers: Offers, pattern: Pattern, trip: Trip) -> Offers:
    matches = offers.take(_match(offers, pattern, trip, unsearched=True))
    return matches if pattern.begin is None else matches.narrowed([_begin(pattern)])


def not_avoided(offers: Offers, trip: Trip) -> Offers:
    """What is booked stays, whatever it matches."""
    for pattern in (pattern for pattern in trip.query.avoid if pattern.kind == kind_of(offers)):
        matches = _match(offers, pattern, trip, unsearched=False) & ~offers.has("provider", BOOKED)
        if pattern.begin is None:
            offers = offers.take(~matches)
        elif matches.any():
            first, last = _begin(pattern)
            offers = offers.narrowed([(-FAR, first - 1), (last + 1, FAR)], among=matches)
    return offers


def in_words(item: Pattern | Booked) -> str:
    """As in "the train from Berlin to Prague on 2027-05-12"."""
    nouns = {"travel": "leg", "stay": "stay", "attraction": "attraction"}
    named = item.name or (isinstance(item, Pattern) and item.offer_id)
    words = [f"the {item.type or nouns[item.kind]}", *([quoted(named)] if named else [])]
    words += [
        f"{'in' if field == 'city' else field} {printable(place)}" for field, place in item.places.items() if place
    ]
    return " ".join([*words, f"on {item.begin:%Y-%m-%d}"] if item.begin else words)


def names_one_offer(pattern: Pattern) -> bool:
    """A leg that is kept like this stands outside rule 6."""
    return any(field is not None for field in (pattern.name, pattern.begin, pattern.offer_id))


def _match(offers: Priced, pattern: Pattern, trip: Trip, *, unsearched: bool) -> Mask:
    """But for `begin`. An offer not yet searched is taken to be what is kept, and not what is avoided."""
    matches = np.ones(len(offers), dtype=bool)
    for column, text in (("type", pattern.type), ("provider", pattern.provider), ("id", pattern.offer_id)):
        matches &= True if text is None else offers.has(column, text)
    if pattern.name is not None:
        part = caseless(pattern.name)
        matches &= offers.text("name").where(lambda name: part in caseless(name))
    is_unsearched = offers.has("price_status", UNSEARCHED)
    matches = matches | is_unsearched if unsearched else matches & ~is_unsearched
    for column, name in (("city", pattern.city), ("origin", pattern.origin), ("destination", pattern.destination)):
        matches &= True if name is None else np.isin(getattr(offers, column), trip.places_named(name))
    return matches


def _begin(pattern: Pattern) -> tuple[int, int]:
    assert pattern.begin
    if isinstance(pattern.begin, datetime):
        minute = first_second(pattern.begin) // MINUTE * MINUTE
        return minute, minute + MINUTE - 1
    return first_second(pattern.begin), last_second(pattern.begin)

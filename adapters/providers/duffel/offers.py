"""Reading Duffel's offers."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from operator import ge
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from adapters.api import Batch, Booking, Fare, JourneyPart, LegSearch, Price, Ticket
from adapters.interface.offers import MALFORMED
from adapters.providers.airports import check_ends, flight_name, station_name
from schemas.distance import Point

_INVENTED_AIRLINE = "ZZ"


class Slice(NamedTuple):
    ticket: Ticket
    """It has nothing of the offer but its id, so that fares with the same flights can share it."""
    flights: tuple[tuple[str, ...], ...]
    ends: tuple[Point | None, Point | None]
    bags: int
    """The checked bags that the party may take at this price."""


class Quote(NamedTuple):
    id: str
    price: Price
    slices: tuple[Slice, ...]
    booking: Booking

    def lacking(self, bags: int) -> list[int]:
        """For each slice."""
        return [max(0, bags - one.bags) for one in self.slices]


def listed(slices: int, reply: Any) -> Batch[Quote]:
    """For any number of bags, since the request does not say how many there are."""
    found = Batch.of(reply["data"]["offers"], partial(quote, slices))
    now, expiries = datetime.now(UTC), [one.booking.expires_at for one in found.items if one.booking.expires_at]
    if expiries and max(expiries) <= now and (created := reply["data"].get("created_at")):
        # Offers are not born expired, so the two clocks differ, and Duffel's counts.
        now = datetime.fromisoformat(created)
    current = [one for one in found.items if not one.booking.expires_at or one.booking.expires_at > now]
    kept = cheapest(current, lambda one: one.bags)
    lives = [(one.booking.expires_at - now).total_seconds() for one in kept if one.booking.expires_at]
    return replace(found, items=kept, keep_seconds=min(lives, default=None))


def cheapest(quotes: Sequence[Quote], useful_bags: Callable[[Slice], int]) -> list[Quote]:
    """Of the fares for the same flights, the cheapest, and each dearer one that includes more bags."""
    kept, bags_of_cheaper = [], defaultdict[Any, list[list[int]]](list)
    for one in sorted(quotes, key=lambda one: (one.price.amount, -sum(map(useful_bags, one.slices)))):
        cheaper = bags_of_cheaper[one.price.currency, one.price.status, *(part.flights for part in one.slices)]
        bags = list(map(useful_bags, one.slices))
        if not any(all(map(ge, other, bags)) for other in cheaper):
            cheaper.append(bags)
            kept.append(one)
    return kept


def offered(legs: Sequence[LegSearch], found: Quote) -> Ticket | Fare:
    for search, one in zip(legs, found.slices, strict=True):
        check_ends(search, one.ends)
    tickets, lacking = tuple(one.ticket for one in found.slices), sum(found.lacking(legs[0].bags))
    if len(tickets) > 1:
        return Fare(id=found.id, legs=tickets, price=found.price, booking=found.booking, unpriced_bags=lacking)
    booking = found.booking.model_copy(update={"parts": (tickets[0].booking or Booking()).parts})
    return tickets[0].model_copy(update={"price": found.price, "booking": booking, "unpriced_bags": lacking})


def quote(slices: int, offer: Any) -> Quote | None:
    if offer.get("partial"):
        return None
    if len(offer["slices"]) != slices:
        raise ValueError("the price is for other legs than were asked for")
    real = offer["live_mode"] and offer["owner"].get("iata_code") != _INVENTED_AIRLINE
    price = Price(amount=offer["total_amount"], currency=offer["total_currency"], status="quoted" if real else "demo")
    passengers = " ".join(one.get("id") or "" for one in offer.get("passengers") or ()).strip()
    refund = (offer.get("conditions") or {}).get("refund_before_departure") or {}
    terms = None
    if refund.get("allowed") and refund.get("penalty_amount") is not None:
        terms = f"Before departure, less a fee of {refund['penalty_amount']} {refund.get('penalty_currency') or ''}"
    booking = Booking(
        ids={"offer_id": offer["id"]} | ({"passenger_ids": passengers} if passengers else {}),
        expires_at=datetime.fromisoformat(offer["expires_at"]).astimezone(UTC) if offer.get("expires_at") else None,
        refundable=refund.get("allowed"),
        refund_terms=terms and f"{terms.strip()}.",
    )
    return Quote(offer["id"], price, tuple(_slice(offer, one["segments"]) for one in offer["slices"]), booking)


def _slice(offer: Any, segments: Any) -> Slice:
    first, last = segments[0], segments[-1]
    numbers = [
        f"{one['marketing_carrier'].get('iata_code') or ''}{one['marketing_carrier_flight_number']}" for one in segments
    ]
    operators = [(one.get("operating_carrier") or {}).get("name") for one in segments]
    parts = []
    with suppress(*MALFORMED):
        parts = list(map(_part, segments, numbers, operators))
    ticket = Ticket(
        id=offer["id"],
        name=flight_name(offer["owner"]["name"], list(zip(numbers, operators, strict=True))),
        type="plane",
        begin=_moment(first["departing_at"], first["origin"]),
        end=_moment(last["arriving_at"], last["destination"]),
        price=None,
        breaks=len(segments) - 1 + sum(len(one.get("stops") or ()) for one in segments),
        from_station=station_name(first["origin"].get("name"), first["origin"]["iata_code"]),
        to_station=station_name(last["destination"].get("name"), last["destination"]["iata_code"]),
        booking=Booking(parts=parts),
    )
    flights = tuple(
        (number, one["origin"]["iata_code"], one["departing_at"]) for number, one in zip(numbers, segments, strict=True)
    )
    return Slice(ticket, flights, (_point(first["origin"]), _point(last["destination"])), min(map(_bags, segments)))


def _part(segment: Any, number: str, operator: str | None) -> JourneyPart:
    carrier = segment["marketing_carrier"].get("name") or segment["marketing_carrier"].get("iata_code")
    return JourneyPart(
        type="plane",
        carrier=carrier,
        operating_carrier=None if operator == carrier else operator,
        number=number,
        origin=segment["origin"]["iata_code"],
        destination=segment["destination"]["iata_code"],
        begin=_moment(segment["departing_at"], segment["origin"]),
        end=_moment(segment["arriving_at"], segment["destination"]),
    )


def _bags(segment: Any) -> int:
    allowed = (bag for passenger in segment.get("passengers") or () for bag in passenger.get("baggages") or ())
    return sum(int(bag.get("quantity") or 0) for bag in allowed if bag.get("type") == "checked")


def _moment(local: str, airport: Any) -> datetime:
    moment = datetime.fromisoformat(local)
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(airport["time_zone"]))


def _point(airport: Any) -> Point | None:
    return None if airport.get("latitude") is None else (float(airport["latitude"]), float(airport["longitude"]))

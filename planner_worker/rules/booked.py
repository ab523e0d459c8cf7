"""What the traveller already holds, as offers (rule 9)."""

from datetime import date, datetime
from typing import Any

from planner_worker.rules.offers import BOOKED
from schemas.bundle import Bundle
from schemas.clock import CHECK_IN, CHECK_OUT, DAY, day_of, instant_at, wall_of
from schemas.errors import InvalidQueryError
from schemas.ontology import Accommodations, Attractions, Offers, Place, Tickets
from schemas.patterns import Booked
from schemas.trip import Trip

_TABLES: dict[str, tuple[str, type[Offers]]] = {
    "travel": ("tickets", Tickets),
    "stay": ("accommodations", Accommodations),
    "attraction": ("attractions", Attractions),
}


def with_booked(bundle: Bundle) -> Bundle:
    """Each entry becomes a row at the end of its table."""
    kinds = [_TABLES[kind] + (kind,) for kind in {entry.kind for entry in bundle.trip.query.booked}]
    tables = {
        name: table.joined([getattr(bundle, name), booked_offers(bundle.trip, kind)]) for name, table, kind in kinds
    }
    return bundle.model_copy(update=tables) if tables else bundle


def booked_offers(trip: Trip, kind: str) -> Offers:
    rows = [_row(trip, number, entry) for number, entry in enumerate(trip.query.booked) if entry.kind == kind]
    return _TABLES[kind][1].of_rows(rows)


def check_booked(trip: Trip) -> None:
    """Raises InvalidQueryError."""
    for number, entry in enumerate(trip.query.booked):
        begin, end = times_of(trip, entry)
        if end <= begin:
            raise InvalidQueryError.at(
                f"/booked/{number}/end", "It must be after begin. Each is in the local time of its place."
            )


def booked_rows(bundle: Bundle) -> list[int]:
    """Of each entry, in a bundle that has them."""
    entries = bundle.trip.query.booked
    return [
        len(bundle.offers_of(entry.kind)) - sum(later.kind == entry.kind for later in entries[number:])
        for number, entry in enumerate(entries)
    ]


def places_of(trip: Trip, entry: Booked) -> tuple[int, int]:
    """Where it begins and ends."""
    places = [trip.places_named(name)[0] for name in entry.places.values()]
    return places[0], places[-1]


def times_of(trip: Trip, entry: Booked) -> tuple[int, int]:
    here, there = (trip.places[place] for place in places_of(trip, entry))
    return _instant(entry.begin, here, CHECK_IN), _instant(entry.end, there, CHECK_OUT)


def _instant(moment: date, place: Place, usual: int) -> int:
    if not isinstance(moment, datetime):
        return instant_at(day_of(moment) * DAY + usual, place.zone)
    return int(moment.timestamp()) if moment.tzinfo else instant_at(wall_of(moment), place.zone)


def _row(trip: Trip, number: int, entry: Booked) -> dict[str, Any]:
    (here, there), (begin, end) = places_of(trip, entry), times_of(trip, entry)
    row = {"provider": BOOKED, "id": entry.id or f"booked-{number + 1}", "name": entry.name, "url": entry.url}
    row |= {"type": entry.type or ("hotel" if entry.kind == "stay" else ""), "price_status": "quoted"}
    own: dict[str, dict[str, Any]] = {
        "travel": {"origin": here, "destination": there, "breaks": entry.breaks}
        | {"from_station": entry.from_station, "to_station": entry.to_station},
        "stay": {"city": here, "score": entry.score, "stars": entry.stars},
        "attraction": {"city": here, "score": entry.score, "seconds": end - begin},
    }
    price = {"amount": entry.price, "currency": entry.currency or trip.query.currency}
    return own[entry.kind] | row | price | {"begin": begin, "end": end}

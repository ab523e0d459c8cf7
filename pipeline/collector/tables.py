"""From an adapter's offers to the bundle's columns."""

from collections.abc import Iterable
from typing import Any

from adapters.interface.offers import Attraction, Offer, Price, Stay, Ticket
from adapters.interface.searches import AnySearch, LegSearch
from adapters.prices.estimates import Estimates
from schemas.ontology import TABLES, Offers, Place, Service


def table_of(
    service: Service, found: Iterable[tuple[AnySearch, Offer]], places: list[Place], estimates: Estimates
) -> Offers:
    """An offer that two searches found is listed once."""
    rows, index = {}, {place: number for number, place in enumerate(places)}
    for search, offer in found:
        begin, end = int(offer.begin.timestamp()), int(offer.end.timestamp())
        price = offer.price or _estimate(search, offer, (end - begin) / 3600, estimates)
        row: dict[str, Any] = {"id": offer.id, "name": offer.name, "type": offer.type.lower(), "url": offer.url or ""}
        row |= {"begin": begin, "end": end, "assumed": " ".join(offer.assumed)}
        row |= {"amount": price.amount, "currency": price.currency, "price_status": price.status}
        if isinstance(search, LegSearch):
            where = {"origin": index[search.origin], "destination": index[search.destination]}
        else:
            where = {"city": index[search.city]}
        if isinstance(offer, Ticket):
            row |= {"breaks": offer.breaks, "from_station": offer.from_station, "to_station": offer.to_station}
            row |= {"modes": ",".join(offer.modes).lower() if len(set(offer.modes)) > 1 else ""}
        elif isinstance(offer, Stay):
            row |= {"stars": offer.stars, "score": offer.score}
        elif isinstance(offer, Attraction):
            row |= {"score": offer.score, "seconds": offer.seconds or end - begin}
        rows[offer.id, begin, end, *where.values()] = row | where
    names = next(iter(rows.values()), {})
    return TABLES[service].build(len(rows), **{name: [row[name] for row in rows.values()] for name in names})


def _estimate(search: AnySearch, offer: Offer, hours: float, estimates: Estimates) -> Price:
    if isinstance(search, LegSearch):
        each = estimates.leg(offer.type, search.origin, search.destination, hours)
    else:
        each = estimates.attraction(offer.type)
    return Price(amount=each * search.adults, currency="EUR", status="estimated")

"""From an adapter's offers to the bundle's columns."""

from collections.abc import Iterable
from hashlib import blake2b
from typing import Any, NamedTuple

from adapters.interface.offers import Attraction, Fare, InCity, Offer, Price, Stay, Ticket
from adapters.interface.searches import AnySearch, LegSearch, ReturnSearch
from adapters.prices.estimates import Estimates
from adapters.prices.rates import Rates
from schemas.booking import Booking
from schemas.ontology import TABLES, Fares, Offers, Service
from schemas.trip import Trip


class Tabled(NamedTuple):
    offers: Offers
    fares: Fares


class Tabulator:
    """For one provider and query. It estimates what the provider did not price."""

    def __init__(self, trip: Trip, service: Service, estimates: Estimates, rates: Rates, *, prices_party: bool) -> None:
        self._index = {place: number for number, place in enumerate(trip.places)}
        self._service, self._estimates, self._rates = service, estimates, rates
        self._people, self._bags_not_asked_for = (
            trip.query.adults + len(trip.query.children),
            trip.query.bags * (not prices_party),
        )

    def table(self, found: Iterable[tuple[AnySearch | ReturnSearch, Any]]) -> Tabled:
        """An offer that two searches found is listed once."""
        rows, fares = dict[Any, dict[str, Any]](), dict[Any, dict[str, Any]]()
        for search, offer in found:
            if isinstance(search, ReturnSearch):
                legs = [
                    self._leg_of_a_fare(one, leg)
                    for one, leg in zip((search.out, search.home), offer.legs, strict=True)
                ]
                rows |= {leg["id"]: leg for leg in legs}
                fares[offer.id] = self._fare(offer, legs)
            else:
                row = self._row(search, offer)
                rows[offer.id, row["begin"], row["end"], row.get("city"), row.get("origin"), row.get("destination")] = (
                    row
                )
        return Tabled(TABLES[self._service].of_rows(rows.values()), Fares.of_rows(fares.values()))

    def _row(self, search: AnySearch, offer: Offer) -> dict[str, Any]:
        begin, end = int(offer.begin.timestamp()), int(offer.end.timestamp())
        row: dict[str, Any] = {
            "id": offer.id,
            "name": offer.name,
            "type": offer.type.lower(),
            "begin": begin,
            "end": end,
        }
        price, bags = offer.price or self._estimate(search, offer), 0.0
        if isinstance(search, LegSearch) and isinstance(offer, Ticket):
            row |= {"origin": self._index[search.origin], "destination": self._index[search.destination]}
            row |= {"breaks": offer.breaks, "from_station": offer.from_station, "to_station": offer.to_station}
            row |= {"modes": ",".join(offer.modes).lower() if len(set(offer.modes)) > 1 else "", "sold_alone": 1}
            bags = (offer.unpriced_bags + self._bags_not_asked_for) * self._bag(offer)
        elif not isinstance(search, LegSearch) and isinstance(offer, InCity):
            is_known = offer.lat is not None and offer.lon is not None
            row |= {
                "city": self._index[search.city],
                "lat": offer.lat if is_known else 0,
                "lon": offer.lon if is_known else 0,
            }
        if isinstance(offer, Stay):
            row |= {"stars": offer.stars, "score": offer.score}
        elif isinstance(offer, Attraction):
            row |= {"score": offer.score, "seconds": offer.seconds or end - begin}
        return row | self._priced(offer, price, bags, offer.assumed)

    def _leg_of_a_fare(self, search: LegSearch, leg: Ticket) -> dict[str, Any]:
        """Fares that have the same flight share its row, so its id is made from what it is."""
        row = self._row(search, leg.model_copy(update={"price": Price(amount=0, currency="EUR"), "url": None}))
        same = repr([row[name] for name in ("origin", "destination", "begin", "end", "name", "booking")])
        own = {"id": f"leg-{blake2b(same.encode(), digest_size=8).hexdigest()}", "assumed": " ".join(leg.assumed)}
        return row | own | {"sold_alone": 0, "amount": 0, "estimated": 0, "price_status": "quoted"}

    def _fare(self, fare: Fare, legs: list[dict[str, Any]]) -> dict[str, Any]:
        a_bag = sum(map(self._bag, fare.legs)) / len(legs)
        bags = (fare.unpriced_bags + self._bags_not_asked_for * len(legs)) * a_bag
        row = {
            "id": fare.id,
            "begin": legs[0]["begin"],
            "end": legs[-1]["end"],
            "legs": " ".join(leg["id"] for leg in legs),
        }
        return row | self._priced(fare, fare.price, bags, ())

    def _priced(
        self, offer: Offer | Fare, price: Price, bags_in_euros: float, assumed: tuple[str, ...]
    ) -> dict[str, Any]:
        bags = round(bags_in_euros * self._rates.per_euro(price.currency), 2) if bags_in_euros else 0.0
        is_partly_estimated = bags > 0 and price.status == "quoted"
        return {
            "amount": price.amount + bags,
            "currency": price.currency,
            "price_status": "estimated" if is_partly_estimated else price.status,
            "estimated": bags * is_partly_estimated,
            "assumed": " ".join([*assumed, *["bags"] * (bags > 0)]),
            "url": offer.url or "",
            "booking": booking_text(offer.booking),
        }

    def _bag(self, ticket: Ticket) -> float:
        return self._estimates.bag("plane" if "plane" in ticket.modes else ticket.type, _hours(ticket))

    def _estimate(self, search: AnySearch, offer: Offer) -> Price:
        if isinstance(search, LegSearch):
            each = self._estimates.leg(offer.type, search.origin, search.destination, _hours(offer))
        else:
            each = self._estimates.attraction(offer.type)
        return Price(amount=each * self._people, currency="EUR", status="estimated")


def booking_text(booking: Booking | None) -> str:
    return booking.model_dump_json(exclude_defaults=True) if booking else ""


def _hours(offer: Offer) -> float:
    return (offer.end.timestamp() - offer.begin.timestamp()) / 3600

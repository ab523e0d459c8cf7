"""The plan that is refreshed, in terms of the trip: its items' places and searches, and the offers that are them."""

from typing import Any, NamedTuple

import numpy as np

from pipeline.collector.search_plan import Days, Key, Leg, Nights
from pipeline.collector.tables import booking_text
from planner_worker.rules.booked import places_of, times_of
from planner_worker.rules.offers import BOOKED, local_walls
from schemas.arrays import Ints, Mask
from schemas.clock import DAY, day_of, local
from schemas.ontology import TABLES, Accommodations, Attractions, Offers, Place, Service, Tickets
from schemas.query import START
from schemas.refresh import another_trip
from schemas.result import Item, Plan, StayItem, TravelItem
from schemas.trip import Trip

SERVICES = {"travel": Service.TRAVEL, "stay": Service.STAY, "attraction": Service.ENTERTAINMENT}
NOWHERE = -1
"""A place that the query no longer has."""


class EarlierItem(NamedTuple):
    item: Item
    origin: int
    destination: int
    """Both are the city, unless it is a leg."""
    begin: int
    end: int
    is_booked: bool

    @property
    def service(self) -> Service:
        return SERVICES[self.item.kind]

    @property
    def key(self) -> Key:
        first, last = day_of(self.item.begin.date()), day_of(self.item.end.date())
        if self.item.kind == "travel":
            return Leg(self.origin, self.destination, first)
        return Nights(self.origin, first, last) if self.item.kind == "stay" else Days(self.origin, first, first)

    def is_found_by(self, search: Any) -> bool:
        own = self.key
        if isinstance(search, Days) and isinstance(own, Days):
            return search.city == own.city and search.first <= own.first <= search.last
        return type(search) is type(own) and search == own

    def rows_in(self, offers: Offers, places: list[Place]) -> Ints:
        """Those with its provider, type, name, places and times. Ids change between searches."""
        item = self.item
        same = offers.provider.where(item.provider.__eq__) & offers.type.where(item.type.__eq__)
        same &= offers.name.where(item.name.__eq__)
        on_time = (offers.begin == self.begin) & (offers.end == self.end)
        if isinstance(offers, Tickets):
            same &= on_time & (offers.origin == self.origin) & (offers.destination == self.destination)
        elif isinstance(offers, Attractions):
            # A sight with opening hours is the same one on any day.
            same &= (offers.city == self.origin) & (on_time | (offers.end - offers.begin > offers.seconds))
        elif isinstance(offers, Accommodations) and isinstance(item, StayItem):
            same &= offers.city == self.origin
            first, last = (
                local_walls(times[same], offers.city[same], places) // DAY - day_of(moment.date())
                for times, moment in ((offers.begin, item.begin), (offers.end, item.end))
            )
            same[same] = np.where(offers.nightly[same], (first <= 0) & (last >= 0), (first == 0) & (last == 0))
            if not item.name:
                # Without names, all of a city's hotels would be one.
                same &= offers.stars == item.stars
                same = _or_else(same & offers.id.where(item.offer_id.__eq__), same & (offers.score == item.score))
            # A hotel that only changed its hour of check-in is still the same.
            same = _or_else(same & (on_time | (offers.nightly > 0)), same)
        return np.flatnonzero(same)

    def as_offer(self, currency: str, *, sold_alone: bool = True) -> Offers:
        """At its old price."""
        item = self.item
        row = item.model_dump(include={"provider", "name", "type", "price_status", "breaks", "stars", "score"})
        row |= {"id": item.offer_id, "url": item.url or "", "assumed": " ".join(item.assumed)}
        row |= {"begin": self.begin, "end": self.end, "amount": float(item.price), "currency": currency}
        if isinstance(item, TravelItem):
            row |= {"origin": self.origin, "destination": self.destination, "sold_alone": int(sold_alone)}
            row |= {"from_station": item.from_station or "", "to_station": item.to_station or ""}
            row |= {"modes": ",".join(item.modes or ())}
        else:
            row |= {"city": self.origin, "lat": item.lat or 0, "lon": item.lon or 0}
            row |= {"seconds": self.end - self.begin} if item.kind == "attraction" else {}
        return TABLES[self.service].of_rows([row | {"booking": booking_text(item.booking)}])


def earlier_items(trip: Trip, plan: Plan) -> list[EarlierItem]:
    """Raises InvalidQueryError if the plan is of another trip. It may have a visit that a suggestion has removed."""
    route, end = [_index_of(place, trip.places) for place in plan.route], len(trip.cities)
    has_start, has_end = trip.start is not None, trip.end is not None
    if len(route) != len(plan.cities) + has_start + has_end:
        raise another_trip('its route does not fit "start" and "end"')
    visited = route[has_start : len(route) - has_end]
    stops = {START: route[:1], end: route[-1:]} | dict.fromkeys(trip.query.required_visits, visited)
    for stop, places in stops.items():
        if trip.places_at(stop) and set(trip.places_at(stop)).isdisjoint(places):
            verb = "start in" if stop == START else "end in" if stop == end else "visit"
            raise another_trip(f"it does not {verb} {trip.name_at(stop)}")

    def facts(kind: str, ends: tuple[int, int], begin: int) -> tuple[Any, ...]:
        return kind, ends, local(begin, trip.places[ends[0]].zone).date() if kind == "stay" else begin

    booked = {facts(one.kind, places_of(trip, one), times_of(trip, one)[0]) for one in trip.query.booked}
    items = []
    for item, (here, there) in zip(plan.items, plan.places_of_items, strict=True):
        ends, begin = (route[here], route[there]), int(item.begin.timestamp())
        is_booked = bool(item.booked) or item.provider == BOOKED or facts(item.kind, ends, begin) in booked
        items.append(EarlierItem(item, *ends, begin, int(item.end.timestamp()), is_booked))
    return items


def _index_of(place: Place, places: list[Place]) -> int:
    """Another release may give the same town another name or position."""
    same = [at for at, one in enumerate(places) if one == place]
    same += [at for at, one in enumerate(places) if place.geoname_id and one.geoname_id == place.geoname_id]
    same += [at for at, one in enumerate(places) if (one.name, one.timezone) == (place.name, place.timezone)]
    return next(iter(same), NOWHERE)


def _or_else(preferred: Mask, others: Mask) -> Mask:
    return preferred if preferred.any() else others

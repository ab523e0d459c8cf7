"""Answers searches from one version of a feed."""

from datetime import UTC, datetime
from functools import lru_cache, partial
from itertools import groupby, pairwise

import numpy as np

from adapters.interface.offers import Batch, Price, Ticket
from adapters.interface.searches import LegSearch, midnight
from adapters.places.stations import city_at, far_out
from adapters.providers.gtfs.coverage import Coverage
from adapters.providers.gtfs.ends import ends
from adapters.providers.gtfs.fares import Fares, Part
from adapters.providers.gtfs.feed import ON_REQUEST, TYPES, Feed
from adapters.providers.gtfs.journeys import Ride, journeys
from adapters.providers.gtfs.transfers import Transfers
from adapters.providers.modes import Stretch, main_type
from schemas.booking import Booking, JourneyPart
from schemas.distance import Point
from schemas.ontology import Assumption
from schemas.text import counted, quoted

_CONCESSION = (
    "the feed lists several fares for one journey without saying whom each is for. "
    "The lowest may be a concession, and is marked as estimated."
)


class Timetable:
    def __init__(self, feed: Feed, transfers: Transfers) -> None:
        self.feed, self.coverage = feed, Coverage(feed)
        self._transfers, self._fares = transfers, Fares(feed.words["fares"])
        self._ends = lru_cache(maxsize=256)(partial(ends, feed))
        self._unplaced = np.unique(feed.station[np.isnan(feed.lat[feed.station])]).tolist()

    def lacking_stops(self, search: LegSearch) -> str | None:
        places = search.origin, search.destination
        for place, end in zip(places, self._ends(*places), strict=True):
            if not end.stations and not place.point:
                return f"{place.name} needs lat and lon, or the name of a stop."
            if not end.stations and place.point:
                return f"the feed has no stop within {city_at(place.point).reach_km:.0f} km of {place.name}."
        return None

    @property
    def places_all_stops(self) -> bool:
        return not self._unplaced

    def tickets(self, search: LegSearch) -> Batch[Ticket]:
        feed, both = self.feed, self._ends(search.origin, search.destination)
        start, stop = (int(midnight(search.day, search.origin, days).timestamp()) for days in (0, 1))
        warnings, found = list(feed.words["warnings"]), journeys(feed, self._transfers, *both, start, stop)
        tickets = Batch.of(found, lambda rides: self._ticket(rides, search.adults, warnings))
        for place, calls in (
            (search.origin, [rides[0].board for rides in found]),
            (search.destination, [rides[-1].alight for rides in found]),
        ):
            for call in {feed.station[call]: call for call in calls}.values():
                warnings += far_out(self._name(call), self._point(call), place.name, place.point) if place.point else []
        if any("\ufffd" in ticket.name + ticket.from_station + ticket.to_station for ticket in tickets.items):
            warnings.append("some names are garbled, as the feed is not in UTF-8. Save its files as UTF-8.")
        if self._unplaced:
            warnings += filter(None, [self.lacking_stops(search)])
            warnings.append(
                f"the feed gives no coordinates for {counted(len(self._unplaced), 'stop')}, such as "
                f"{quoted(feed.words['stops'][self._unplaced[0]])}, so its city is not known. "
                "Fill in stop_lat and stop_lon in stops.txt."
            )
        gaps = self.coverage.gaps(search, both)
        warnings += gaps or ([] if found else self.coverage.seasons(search, both))
        complete = not gaps and (bool(found) or self.places_all_stops)
        return Batch(tickets.items, tickets.skipped, list(dict.fromkeys(warnings)), complete=complete)

    def _ticket(self, rides: list[Ride], adults: int, warnings: list[str]) -> Ticket:
        feed, first, last = self.feed, rides[0], rides[-1]
        begin = datetime.fromtimestamp(self._leaves(first), UTC)
        assumed: list[Assumption] = []
        if any(feed.is_rough[ride.board] or feed.is_rough[ride.alight] for ride in rides):
            assumed.append("timetable")
        if any(ON_REQUEST in (feed.boards[ride.board], feed.alights[ride.alight]) for ride in rides):
            assumed.append("request_stop")
        parts = [self._parts(ride) for ride in rides]
        names = [
            ", continuing as ".join(name for name, _ in groupby(feed.about(part.start).name for part in of_ride))
            for of_ride in parts
        ]
        stretches = [
            Stretch(
                TYPES[feed.type[ride.board]],
                self._point(ride.board),
                self._point(ride.alight),
                int(feed.arrives[ride.alight] - feed.departs[ride.board]),
            )
            for ride in rides
        ]
        price = self._price(rides, parts, warnings) if feed.words["fares"] else None
        return Ticket(
            id=f"{'+'.join(feed.about(part.start).id for of_ride in parts for part in of_ride)}@{begin:%Y%m%dT%H%MZ}",
            name=self._change(first, last).join(names),
            type=main_type(stretches),
            modes=tuple(stretch.type for stretch in stretches),
            begin=begin,
            end=datetime.fromtimestamp(last.zero + int(feed.arrives[last.alight]), UTC),
            price=price and price.times(adults),
            breaks=sum(not ride.stays_seated for ride in rides[1:]),
            from_station=self._name(first.board),
            to_station=self._name(last.alight),
            url=feed.about(first.board).url,
            assumed=tuple(assumed),
            booking=Booking(
                ids={f"trip_id_{number}": feed.about(ride.board).id for number, ride in enumerate(rides, 1)},
                parts=list(map(self._journey_part, rides)),
            ),
        )

    def _journey_part(self, ride: Ride) -> JourneyPart:
        feed, about = self.feed, self.feed.about(ride.board)
        return JourneyPart(
            type=TYPES[feed.type[ride.board]],
            carrier=None if about.carrier in ("", "null") else about.carrier,
            number=about.number or None,
            origin=self._name(ride.board),
            destination=self._name(ride.alight),
            begin=datetime.fromtimestamp(self._leaves(ride), UTC),
            end=datetime.fromtimestamp(ride.zero + int(feed.arrives[ride.alight]), UTC),
        )

    def _parts(self, ride: Ride) -> list[range]:
        """Its calls on each row of trips.txt."""
        rows = self.feed.row[ride.board : ride.alight + 1]
        cuts = np.flatnonzero(rows[1:] != rows[:-1]) + ride.board + 1
        return [range(*pair) for pair in pairwise([ride.board, *cuts.tolist(), ride.alight + 1])]

    def _change(self, before: Ride, after: Ride) -> str:
        here, there = self._name(before.alight), self._name(after.board)
        if after.stays_seated:
            return ", continuing as "
        return f", change at {here} to " if here == there else f", change from {here} to {there} for "

    def _price(self, rides: list[Ride], parts: list[list[range]], warnings: list[str]) -> Price | None:
        feed, priced, changes, leaves = self.feed, [], -1, 0
        for ride, of_ride in zip(rides, parts, strict=True):
            if not ride.stays_seated:
                changes, leaves = changes + 1, self._leaves(ride) - self._leaves(rides[0])
            for calls in of_ride:
                about, stops = feed.about(calls.start), feed.stop[calls.start : calls.stop].tolist()
                zones = tuple(feed.words["fare_zones"][stop] for stop in stops)
                priced.append(Part(about.route, about.agency, zones, changes, leaves))
        if not (found := self._fares.of_journey(tuple(priced))):
            return None
        cost, currency = found
        warnings += [_CONCESSION] * cost.may_be_concession
        is_sure = not cost.is_reversed and not cost.may_be_concession
        return Price(amount=cost.amount, currency=currency, status="quoted" if is_sure else "estimated")

    def _leaves(self, ride: Ride) -> int:
        return ride.zero + int(self.feed.departs[ride.board])

    def _name(self, call: int) -> str:
        return str(self.feed.words["stops"][self.feed.station[call]])

    def _point(self, call: int) -> Point:
        station = self.feed.station[call]
        return float(self.feed.lat[station]), float(self.feed.lon[station])

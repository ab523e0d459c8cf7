"""Where in a trip its kept and booked items are (rules 8 and 9), and which start it returns to.

Most queries have one placement. A city that is visited twice, or a sight that fits several wishes, makes more.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from planner_worker.rules.booked import booked_rows, places_of
from planner_worker.rules.filters import filtered
from planner_worker.rules.offers import BOOKED, Priced, PricedAttractions, PricedStays, PricedTickets
from planner_worker.rules.patterns import matching, names_one_offer, not_avoided
from schemas.bundle import Bundle
from schemas.patterns import Booked, Pattern
from schemas.query import START, Wish
from schemas.trip import Site, Trip

Offers = TypeVar("Offers", bound=Priced)


class Demand(NamedTuple):
    """A pattern to keep, or an entry that is booked, with its row."""

    item: Pattern | Booked
    row: int = -1


class Slot(NamedTuple):
    """The leg to a stop, the stay of a visit, or one of its wishes. Wishes past the query's are for booked ones."""

    kind: str
    stop: int
    wish: int = 0


@dataclass(frozen=True)
class Placement:
    trip: Trip
    start: int | None = None
    """Where the end follows a start with a choice."""
    demands: tuple[tuple[Demand, Slot, int], ...] = ()
    """Each with its slot, and the place of that."""

    def places_at(self, stop: int) -> list[int]:
        if self.start is not None and stop in (START, len(self.trip.cities)):
            return [self.start]
        settled = {city for _, slot, city in self.demands if slot.stop == stop}
        return [place for place in self.trip.places_at(stop) if settled <= {place}]

    @property
    def sites(self) -> list[Site]:
        return [Site(visit, city) for visit in range(len(self.trip.cities)) for city in self.places_at(visit)]

    @property
    def required_visits(self) -> list[int]:
        settled = {slot.stop for _, slot, _ in self.demands if slot.stop < len(self.trip.cities)}
        return sorted({*self.trip.query.required_visits, *settled})

    def of(self, slot: Slot) -> list[Demand]:
        return [demand for demand, own, _ in self.demands if own == slot]

    def allowed(self, offers: Offers, slot: Slot) -> Offers:
        for item, row in self.of(slot):
            offers = matching(offers, item, self.trip) if isinstance(item, Pattern) else offers.take(offers.row == row)
        return offers

    def is_exempt_from_rule_6(self, target: int) -> bool:
        return any(isinstance(item, Booked) or names_one_offer(item) for item, _ in self.of(Slot("travel", target)))

    def stays(self, bundle: Bundle, site: Site, nights: range) -> PricedStays | None:
        """None where the visit takes no hotel."""
        wanted, slot = self.trip.query.stay_filter(site.visit), Slot("stay", site.visit)
        if not (wanted and nights[-1]) and not self.of(slot):
            return None
        stays = not_avoided(PricedStays.of(bundle, site.city, nights), self.trip)
        return self.allowed(filtered(stays, wanted) if wanted else stays.take(stays.has("provider", BOOKED)), slot)

    def wishes(self, here: PricedAttractions, visit: int) -> list[PricedAttractions]:
        """For each wish, the offers of one city that may meet it."""
        wishes = self.trip.query.visits[visit].attractions
        count = max((slot.wish + 1 for _, slot, _ in self.demands if slot[:2] == ("attraction", visit)), default=0)
        every = [*wishes, *[Wish()] * (count - len(wishes))]
        return [self.allowed(filtered(here, wish), Slot("attraction", visit, at)) for at, wish in enumerate(every)]


def placements(bundle: Bundle) -> Iterator[Placement]:
    """`bundle` has the booked rows. Those placements are left out for which a slot has no offer."""
    trip, query = bundle.trip, bundle.trip.query
    demands = [*map(Demand, query.booked, booked_rows(bundle)), *map(Demand, query.keep)]
    returns = "end" not in query.model_fields_set and len(trip.places_at(START)) > 1
    kinds = {one.item.kind for one in demands}
    tickets = not_avoided(PricedTickets.of(bundle), trip) if "travel" in kinds else None
    attractions = not_avoided(PricedAttractions.of(bundle), trip) if "attraction" in kinds else None

    def has_offers(placement: Placement, slot: Slot, city: int) -> bool:
        if tickets is not None and slot.kind == "travel":
            return len(placement.allowed(tickets, slot)) > 0
        if attractions is not None and slot.kind == "attraction":
            return len(placement.wishes(attractions.take(attractions.city == city), slot.stop)[slot.wish]) > 0
        return True

    def completed(placement: Placement) -> Iterator[Placement]:
        if len(placement.demands) == len(demands):
            yield placement
            return
        demand = demands[len(placement.demands)]
        for slot, city in _slots_for(demand.item, placement):
            if has_offers(more := replace(placement, demands=(*placement.demands, (demand, slot, city))), slot, city):
                yield from completed(more)

    for start in trip.places_at(START) if returns else [None]:
        yield from completed(Placement(trip, start))


def _slots_for(item: Pattern | Booked, placement: Placement) -> Iterator[tuple[Slot, int]]:
    trip = placement.trip
    cities = (
        [places_of(trip, item)[1]] if isinstance(item, Booked) else trip.places_named(item.city or item.destination)
    )
    for stop in range(len(trip.cities) + (item.kind == "travel")):
        for city in (city for city in placement.places_at(stop) if city in cities):
            if item.kind != "attraction":
                yield Slot(item.kind, stop), city
                continue
            wishes = trip.query.visits[stop].attractions
            taken = {slot.wish for _, slot, _ in placement.demands if slot[:2] == ("attraction", stop)}
            # Of equal wishes that are still free, the first stands for all.
            free = {wish: at for at, wish in reversed(list(enumerate(wishes))) if at not in taken}
            extra = [max([len(wishes) - 1, *taken]) + 1] if isinstance(item, Booked) else []
            yield from ((Slot("attraction", stop, at), city) for at in [*sorted(free.values()), *sorted(taken), *extra])

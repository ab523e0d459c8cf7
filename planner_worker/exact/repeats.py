"""What two visits must not both have: a sight if they are near each other (rule 5), and the place that they pick."""

from itertools import combinations

from planner_worker.answer import Selection
from planner_worker.exact.sights import Sights
from planner_worker.rules.offers import PricedAttractions
from planner_worker.rules.sights import are_near
from schemas.trip import Site, Trip

THE_PLACE = -1
"""In place of a sight's number."""
Bans = frozenset[tuple[int, int]]
"""Sites, each with a sight that it must not have."""


class Repeats:
    def __init__(
        self, trip: Trip, sites: list[Site], sights: dict[int, Sights], attractions: PricedAttractions
    ) -> None:
        self._sites, self._attractions = sites, attractions
        self.shared: dict[tuple[int, int], set[int]] = {}
        """By pairs of sites."""
        picked = [at for at, site in enumerate(sites) if trip.query.visits[site.visit].has_a_choice]
        for one, other in combinations(picked, 2):
            if sites[one].city == sites[other].city:
                self.shared[one, other] = {THE_PLACE}
        for one, other in combinations(sights, 2):
            if sites[one].visit != sites[other].visit and are_near(
                trip.places[sites[one].city], trip.places[sites[other].city]
            ):
                self.shared.setdefault((one, other), sights[one].all & sights[other].all)
        self.shared = {pair: shared for pair, shared in self.shared.items() if shared}

    def among(self, selection: Selection) -> list[tuple[int, int, int]]:
        """Each with the two sites that have it."""
        had = self._had(selection)
        return [
            (*pair, one) for pair, shared in self.shared.items() for one in sorted(shared & had[pair[0]] & had[pair[1]])
        ]

    def partition(self, selection: Selection) -> Bans:
        """Bans that leave each to one site: to the one that has it, or else to each in turn."""
        had, banned = self._had(selection), set()
        for (one, other), shared in self.shared.items():
            only_in = {site: shared & had[site] - had[rival] for site, rival in ((one, other), (other, one))}
            in_turn = sorted(shared - only_in[one] - only_in[other], key=lambda sight: (sight not in had[one], sight))
            banned |= {(other, sight) for sight in [*only_in[one], *in_turn[::2]]}
            banned |= {(one, sight) for sight in [*only_in[other], *in_turn[1::2]]}
        return frozenset(banned)

    def _had(self, selection: Selection) -> list[set[int]]:
        had = [set[int]() for _ in self._sites]
        for stop in selection.stops:
            seen = self._attractions.at_rows([one.row for one in stop.attractions])
            had[self._sites.index(Site(stop.visit, stop.city))] = {THE_PLACE, *seen.sight.tolist()}
        return had

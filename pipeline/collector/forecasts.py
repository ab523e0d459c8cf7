"""Estimated offers that stand in for the searches not yet made. They guide the searching, and never reach a bundle."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from adapters.prices.estimates import Estimates
from pipeline.collector.asking import Asking
from pipeline.collector.price_model import Searches, predict
from pipeline.collector.searches import wishes_for
from pipeline.collector.thinning import stay_gains, ticket_gains
from planner_worker.rules.calendar import usual_stay_times
from planner_worker.rules.offers import UNSEARCHED, PricedTickets, local_walls
from planner_worker.rules.prices import prices_of
from schemas.arrays import Floats, Ints, first_of_runs, groups
from schemas.bundle import Bundle
from schemas.clock import DAY, HOUR, instants_at
from schemas.distance import distance_km
from schemas.money import minor_per_unit
from schemas.ontology import Accommodations, Attractions, Offers, Place, Service, Tickets

EarlierPrices = Mapping[tuple[int, int], Mapping[int, float]]
"""By origin and destination, then day: euros for one adult. For a hotel, the city twice, and a room's night."""
_USUAL_KM = 1000
_USUAL_DEPARTURE = 10 * HOUR
_OTHER_DEPARTURES = np.array([5, 12, 19, 23.5]) * HOUR
_SIGHTSEEING = 9 * HOUR, 23 * HOUR
_CHANCE_OF_NO_ROUTE = _CHANCE_OF_A_DAY_WITHOUT = 0.1


class Forecast(ABC):
    """For one provider's open searches: the mean and the deviation of the logarithm of each one's price."""

    mean: Floats
    deviation: Floats
    chance: Floats
    """That it finds an offer."""

    def __init__(
        self, asking: Asking, draft: Bundle, estimates: Estimates, per_euro: float, earlier: EarlierPrices
    ) -> None:
        self.asking, self.keys = asking, asking.open
        self._draft, self._estimates, self._per_euro, self._earlier = draft, estimates, per_euro, earlier
        self._places, self._query = draft.trip.places, draft.trip.query
        self._open = np.array(self.keys, dtype=np.int64)
        self._fit()

    @abstractmethod
    def _fit(self) -> None: ...

    @abstractmethod
    def offers(self, prices: Floats, *, at_any_time: bool) -> tuple[Offers, Ints]:
        """At these prices, and the search that each stands for."""

    def _common(self, prices: Floats) -> dict[str, Any]:
        return {"amount": np.minimum(prices, 1e11), "currency": self._query.currency, "price_status": UNSEARCHED}

    def _own(self, offers: Offers, gain: Floats) -> Ints:
        return np.flatnonzero(offers.provider.where(self.asking.provider.name.__eq__) & (gain > -np.inf))

    def _prices(self, offers: Offers, rows: Ints) -> Floats:
        return np.maximum(prices_of(offers, self._draft, rows), 1) / minor_per_unit(self._query.currency)

    def _searches(self, origin: Ints, destination: Ints, day: Ints, euros: Floats, km: Floats, times: Any) -> Searches:
        """`euros` is what each costs where no earlier price is known."""
        prior, known = np.log(euros), np.zeros((2, len(day)), dtype=bool)
        for route, prices in self._earlier.items():
            if len(here := np.flatnonzero((origin == route[0]) & (destination == route[1]))):
                usual = float(np.log(list(prices.values())).mean())
                prior[here] = [np.log(prices[one]) if one in prices else usual for one in day[here].tolist()]
                known[0, here], known[1, here] = True, np.isin(day[here], list(prices))
        return Searches(
            prior + np.log(times * self._per_euro), origin, destination, day, np.log(km / _USUAL_KM), *known
        )

    def _predict(self, wanted: Searches, answered: Searches, prices: Floats, asked_routes: Ints) -> None:
        self.mean, self.deviation = predict(wanted, answered, prices)
        # A route that is not served one way is seldom served the other.
        either_way = wanted.route, wanted.destination << 16 | wanted.origin
        asked, found = (sum(_times_in(way, routes) for way in either_way) for routes in (asked_routes, answered.route))
        by_chance = (1 - _CHANCE_OF_NO_ROUTE) * _CHANCE_OF_A_DAY_WITHOUT ** np.minimum(asked, 6)
        is_served = np.where(found, 1, by_chance / (by_chance + _CHANCE_OF_NO_ROUTE))
        self.chance = is_served * (found + 4 * (1 - _CHANCE_OF_A_DAY_WITHOUT)) / (np.where(found, asked, 0) + 4)

    def _asked(self) -> Ints:
        return np.array(list(self.asking.answers), dtype=np.int64).reshape(-1, 3)


class LegForecast(Forecast):
    def _fit(self) -> None:
        types = self.asking.provider.types
        self._type = "plane" if types is None or "plane" in types else "train"
        self._km = np.array([[_km(here, there) for there in self._places] for here in self._places])
        tickets = PricedTickets.of(self._draft)
        gain, day = ticket_gains(self._draft, tickets), tickets.begin_wall // DAY
        rows = self._own(self._draft.tickets, gain)
        passed_over = (tickets.breaks > 0) & self._query.prefer_direct
        best = tickets.take(_best_of_each(rows, [tickets.origin, tickets.destination, day], -gain, passed_over))
        origin, destination, day = self._open.T
        wanted = self._legs(origin, destination, day)
        answered, asked = self._legs(best.origin, best.destination, best.begin_wall // DAY), self._asked()
        self._predict(wanted, answered, self._prices(self._draft.tickets, best.row), asked[:, 0] << 16 | asked[:, 1])

        # A leg is taken to run as the best on its route does, or else as the others do for their distance.
        usual_seconds = (0.75 + self._km / (800 if self._type == "plane" else 80)) * HOUR
        slowness = np.median((best.end - best.begin) / usual_seconds[best.origin, best.destination]) if len(best) else 1
        seconds, clock = usual_seconds * slowness, np.full(self._km.shape, _USUAL_DEPARTURE)
        if len(best):
            clock[:] = np.sort(best.begin_wall % DAY)[len(best) // 2]
            seconds[best.destination, best.origin] = seconds[best.origin, best.destination] = best.end - best.begin
            seconds[best.origin, best.destination] = best.end - best.begin
            clock[best.origin, best.destination] = best.begin_wall % DAY
        self._seconds, self._clock = seconds[origin, destination].astype(np.int64), clock[origin, destination]

    def _legs(self, origin: Ints, destination: Ints, day: Ints) -> Searches:
        km = self._km[origin, destination]
        return self._searches(
            origin,
            destination,
            day,
            self._estimates.by_distance(self._type, km),
            km,
            self._query.adults + len(self._query.children),
        )

    def offers(self, prices: Floats, *, at_any_time: bool) -> tuple[Tickets, Ints]:
        search, clock, seconds = np.arange(len(self.keys)), self._clock, self._seconds
        if at_any_time:
            search = np.tile(search, 2 * len(_OTHER_DEPARTURES))
            clock = np.tile(_OTHER_DEPARTURES.astype(np.int64).repeat(len(self.keys)), 2)
            seconds = np.where(np.arange(len(search)) < len(search) // 2, seconds[search], HOUR)
        origin, destination, day = self._open[search].T
        begin = _instants(day * DAY + clock, origin, self._places)
        columns = {"origin": origin, "destination": destination, "begin": begin, "end": begin + seconds}
        return Tickets.build(len(search), type=self._type, **columns, **self._common(prices[search])), search


class StayForecast(Forecast):
    def _fit(self) -> None:
        stays, gain = self._draft.accommodations, stay_gains(self._draft)
        check_in, check_out = (
            local_walls(times, stays.city, self._places) // DAY for times in (stays.begin, stays.end)
        )
        best = _best_of_each(self._own(stays, gain), [stays.city, check_in, check_out], -gain)
        wanted, answered = self._nights(*self._open.T), self._nights(stays.city[best], check_in[best], check_out[best])
        city = self._asked()[:, 0]
        self._predict(wanted, answered, self._prices(stays, best), city << 16 | city)
        self._ratings = {}
        for name, column in stays.columns("stars", "score", rows=best).items():
            by_city = np.full(len(self._places), np.median(column) if len(best) else 0.0)
            by_city[stays.city[best]] = column
            self._ratings[name] = by_city[self._open[:, 0]]

    def _nights(self, city: Ints, check_in: Ints, check_out: Ints) -> Searches:
        euros, km = np.full(len(city), self._estimates.night()), np.full(len(city), float(_USUAL_KM))
        return self._searches(
            city, city, (check_in + check_out - 1) // 2, euros, km, (check_out - check_in) * self._query.room_count
        )

    def offers(self, prices: Floats, *, at_any_time: bool) -> tuple[Accommodations, Ints]:
        city, check_in, check_out = self._open.T
        begin, end = np.empty((2, len(city)), dtype=np.int64)
        for place in np.unique(city).tolist():
            here = city == place
            begin[here], end[here] = usual_stay_times(check_in[here], check_out[here], self._places[place].zone)
        columns = {"city": city, "begin": begin, "end": end} | self._ratings
        return Accommodations.build(len(city), **columns, **self._common(prices)), np.arange(len(city))


class SightForecast(Forecast):
    """Prices of sights hardly decide where a trip goes, so these only show which cities and days it needs."""

    def _fit(self) -> None:
        self.mean = np.full(
            len(self.keys), np.log(self._estimates.attraction("") * self._per_euro * self._query.adults)
        )
        self.deviation = np.full(len(self.keys), 0.4)
        self.chance = np.ones(len(self.keys))

    def offers(self, prices: Floats, *, at_any_time: bool) -> tuple[Attractions, Ints]:
        rows = [
            (search, city, day, wish)
            for search, (city, first, last) in enumerate(self.keys)
            for wish in range(len(wishes_for(self._draft.trip, city, self.asking.provider)))
            for day in range(first, last + 1)
        ]
        search, city, day, wish = np.array(rows, dtype=np.int64).T
        begin, end = (_instants(day * DAY + clock, city, self._places) for clock in _SIGHTSEEING)
        scores = self._draft.attractions.score
        columns = {"city": city, "begin": begin, "end": end, "seconds": HOUR, "score": float(scores.max(initial=0))}
        names = [f"{UNSEARCHED} {place} {number}" for place, number in zip(city.tolist(), wish.tolist(), strict=True)]
        return Attractions.build(len(rows), name=names, **columns, **self._common(prices[search])), search


FORECASTS: dict[Service, type[Forecast]] = {
    Service.TRAVEL: LegForecast,
    Service.STAY: StayForecast,
    Service.ENTERTAINMENT: SightForecast,
}


def _km(here: Place, there: Place) -> float:
    return max(1.0, float(distance_km(here.point, *there.point))) if here.point and there.point else _USUAL_KM


def _best_of_each(rows: Ints, search: list[Ints], *worse: Any) -> Ints:
    """The row of each search that is least in the last of the columns, and then in those before."""
    group, _ = groups(*(column[rows] for column in search))
    order = np.lexsort((*(column[rows] for column in worse), group))
    return rows[order[first_of_runs(group[order])]]


def _times_in(values: Ints, others: Ints) -> Ints:
    others = np.sort(others)
    return np.searchsorted(others, values, side="right") - np.searchsorted(others, values)


def _instants(walls: Ints, at: Ints, places: list[Place]) -> Ints:
    instants = np.empty_like(walls)
    for place in np.unique(at).tolist():
        instants[at == place] = instants_at(walls[at == place], places[place].zone)
    return instants

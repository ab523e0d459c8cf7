"""Chooses a round's searches: those behind the best trips over real and estimated offers together."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import ceil, log
from typing import Any

import numpy as np

from pipeline.collector.asking import Asking
from pipeline.collector.forecasts import Forecast
from pipeline.collector.thinning import thinned
from planner_worker.answer import Selection
from planner_worker.context import Context
from planner_worker.deadline import Deadline
from planner_worker.rules.prices import budget_of
from planner_worker.solver import Solver
from schemas.arrays import Floats
from schemas.bundle import Bundle
from schemas.ontology import Service

_ROUNDS, _SMALL_BUDGET = 9, 5
"""Smaller rounds use the calls better, but each takes as long as a call. Few calls have the most to gain."""
_SEARCHES_A_TRIP = 2
"""One dear answer rules a trip out, so the most doubtful searches of several trips tell more than all of one."""
_TRIPS_A_ROUND = 4
_OPTIMISM, _OPTIMISM_BY_ROOM = 0.5, 0.3
"""In standard deviations: with room for one trip's searches, and more for each e times that."""
_MORE_OPTIMISM = 0.7
_PENALTIES = (0.03, 0.1, 0.3, 1, 10)
"""For a search not yet made, as shares of a usual price."""
_LEAST_PRICE_WEIGHT = 1e-3
_OFFERS_A_SECOND = 20_000
_MANY_OFFERS, _KEPT_OF_A_SEARCH = 5000, 8
_TABLES = {Service.TRAVEL: "tickets", Service.STAY: "accommodations", Service.ENTERTAINMENT: "attractions"}
Picks = dict[Asking, Sequence[Any]]


def best_trip(bundle: Bundle, seconds: float) -> Selection | None:
    """Whatever the budget. A long tour gets a good trip, and not the best."""
    wanted = min(seconds, max(0.25, bundle.offer_count / _OFFERS_A_SECOND))
    solver = Solver(bundle, Context(Deadline(seconds)))
    return solver.solve(replace(solver.task, budget=None), share=wanted / seconds).answer.selection


def for_choosing(draft: Bundle, thrift: float) -> Bundle:
    """Its weight on the price is `thrift` times the query's."""
    draft = thinned(draft, _KEPT_OF_A_SEARCH) if draft.offer_count > _MANY_OFFERS else draft
    price = max(draft.weights.price, _LEAST_PRICE_WEIGHT) * thrift
    return draft.model_copy(update={"weights": draft.weights.model_copy(update={"price": price})})


def is_affordable(trip: Selection | None, bundle: Bundle) -> bool:
    budget = budget_of(bundle.trip.query)
    return trip is not None and (budget is None or trip.price <= budget)


class Round:
    """`has_trip` says whether the real offers make a whole trip already. Until they do, calls are kept for one."""

    def __init__(
        self, draft: Bundle, forecasts: list[Forecast], plan: Callable[[Bundle], Selection | None], *, has_trip: bool
    ) -> None:
        self._draft, self._plan, self._has_trip = draft, plan, has_trip
        self._legs = len(draft.trip.cities) + 1
        self._room = {one: one.asking.room for one in forecasts}
        travelling = any(one.asking.service == Service.TRAVEL for one in forecasts)
        self._size = {one: self._size_of(one, travelling) for one in forecasts}
        self._chosen: dict[Forecast, list[int]] = {one: [] for one in forecasts}
        self._optimism = {one: _OPTIMISM + _OPTIMISM_BY_ROOM * log(self._room[one] / self._legs) for one in forecasts}
        self._at_any_time = False

    def _size_of(self, forecast: Forecast, travelling: bool) -> int:
        asking, room = forecast.asking, self._room[forecast]
        size = min(
            room, max((asking.first_room - _SMALL_BUDGET) // _ROUNDS, ceil(room / max(1, asking.rounds_in_time - 1)))
        )
        # Hotels and sights keep enough for the trip that the last legs settle.
        return max(0, min(size, room - self._legs)) if travelling and asking.service != Service.TRAVEL else size

    def choose(self) -> Picks:
        trips = _TRIPS_A_ROUND if sum(len(one.keys) for one in self._chosen) < _MANY_OFFERS else 1
        for number in range(trips):
            if (needed := self._next_trip()) is None or not any(map(self._wants_more, self._chosen)):
                break
            if not any(needed.values()):
                self._optimism = {one: optimism + _MORE_OPTIMISM for one, optimism in self._optimism.items()}
            for one, searches in needed.items():
                share = max(_SEARCHES_A_TRIP, ceil((self._size[one] - len(self._chosen[one])) / (trips - number)))
                doubtful = sorted(
                    searches, key=lambda at: -one.deviation[at] * np.exp(one.mean[at]) / one.chance[at] ** 2
                )
                whole = self._is_ending(one) or one.asking.service != Service.TRAVEL
                self._chosen[one] += doubtful[: None if whole else share][: self._size[one] - len(self._chosen[one])]
            if not any(map(self._wants_more, self._chosen)) or (
                not self._has_trip and any(map(self._is_ending, needed)) and any(self._chosen.values())
            ):
                break
        is_stuck = not any(self._chosen.values())
        for one, chosen in self._chosen.items():
            if is_stuck or (one.asking.service == Service.TRAVEL and not self._is_ending(one)):
                chosen += list(self._likeliest(one))[: self._size[one] - len(chosen)]
        return {one.asking: [one.keys[at] for at in chosen] for one, chosen in self._chosen.items() if chosen}

    def _wants_more(self, forecast: Forecast) -> bool:
        return len(self._chosen[forecast]) < self._size[forecast]

    def _is_ending(self, forecast: Forecast) -> bool:
        return self._room[forecast] - len(self._chosen[forecast]) <= 2 * self._legs

    def _prices(self, forecast: Forecast) -> Floats:
        """A search that is chosen already is taken to disappoint, so that the next trip is another."""
        optimism = np.full(len(forecast.keys), self._optimism[forecast])
        if not self._is_ending(forecast):
            optimism[self._chosen[forecast]] = -0.5
        prices = np.exp(forecast.mean - optimism * forecast.deviation) / forecast.chance
        # Where calls are short, one that finds nothing may cost the whole trip.
        at_risk = self._is_ending(forecast) and not self._has_trip
        return np.asarray(prices - at_risk * np.log(forecast.chance) * np.exp(forecast.mean.mean()) * 2)

    def _next_trip(self) -> dict[Forecast, list[int]] | None:
        """The new searches of the best trip that the calls left can finish; or else of the one with the fewest."""
        penalties, needed = dict.fromkeys(self._chosen, 0.0), None
        for penalty in _PENALTIES:
            if (found := self._searches_of_the_best_trip(penalties)) is None and not self._at_any_time:
                self._at_any_time = True
                found = self._searches_of_the_best_trip(penalties)
            if found is None:
                break
            needed = found
            room = {one: self._room[one] - len(self._chosen[one]) for one in found}
            allowed = room if self._has_trip else {one: -(-count // 2) for one, count in room.items()}
            if not (too_many := [one for one, searches in found.items() if len(searches) > allowed[one]]):
                break
            penalties |= {one: penalty * float(np.exp(one.mean.mean())) for one in too_many}
        return needed

    def _searches_of_the_best_trip(self, penalties: dict[Forecast, float]) -> dict[Forecast, list[int]] | None:
        tables = {service: [getattr(self._draft, name)] for service, name in _TABLES.items()}
        rows = {}
        for one, chosen in self._chosen.items():
            is_new = ~np.isin(np.arange(len(one.keys)), chosen)
            offers, searches = one.offers(self._prices(one) + penalties[one] * is_new, at_any_time=self._at_any_time)
            rows[one] = sum(map(len, tables[one.asking.service])), searches
            tables[one.asking.service].append(offers)
        joined = {name: type(tables[service][0]).joined(tables[service]) for service, name in _TABLES.items()}
        if not (trip := self._plan(self._draft.model_copy(update=joined))):
            return None
        taken = {
            Service.TRAVEL: [row for row in trip.tickets if row is not None],
            Service.STAY: [stop.stay for stop in trip.stops if stop.stay is not None],
            Service.ENTERTAINMENT: [one.row for stop in trip.stops for one in stop.attractions],
        }
        needed = {}
        for one, (first, searches) in rows.items():
            own = [int(searches[row - first]) for row in taken[one.asking.service] if 0 <= row - first < len(searches)]
            needed[one] = [search for search in dict.fromkeys(own) if search not in self._chosen[one]]
        return needed

    def _likeliest(self, forecast: Forecast) -> Iterator[int]:
        """Where trips do not fill a round: the same routes and cities on nearby days, and then the cheapest."""
        keys, chosen = np.array(forecast.keys), self._chosen[forecast]
        price = np.log(self._prices(forecast))
        if len(
            near := np.array([*(forecast.keys[at] for at in chosen), *list(forecast.asking.answers)[-self._legs :]])
        ):
            price = price + np.min([np.abs(keys - key) @ _apart(forecast) for key in near], axis=0)
        return (
            at
            for at in np.argsort(price, kind="stable")[: self._size[forecast] + len(chosen)].tolist()
            if at not in chosen
        )


def _apart(forecast: Forecast) -> list[float]:
    """How much a difference in each part of a key counts."""
    return [1, 1, 0.1] if forecast.asking.service == Service.TRAVEL else [1, 0.1, 0.1]

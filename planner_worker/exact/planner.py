"""The exact planner. It plans without the budget first, since that is far quicker and often enough."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from planner_worker.answer import BY_PRICE, Answer, Selection, Task
from planner_worker.deadline import Deadline, OutOfTimeError
from planner_worker.exact.guide import Budget
from planner_worker.exact.network import Network
from planner_worker.exact.optimiser import Optimiser
from planner_worker.exact.timetable import Timetable
from planner_worker.exact.workings import Workings
from planner_worker.route.layers import NONE
from schemas.bundle import Bundle
from schemas.money import minor_per_unit
from schemas.query import Query

_SURCHARGE_ROUNDS = 6


class ExactPlanner:
    def __init__(self, bundle: Bundle, deadline: Deadline, *, direct_only: bool) -> None:
        self._bundle, self._deadline, self._direct_only = bundle, deadline, direct_only
        self._workings: Workings | None = None

    def plan(self, task: Task) -> Answer:
        run = _Run(self._bundle.trip.query, task)
        try:
            with suppress(OutOfTimeError):
                self._workings = self._workings or Workings(
                    Timetable(self._bundle, self._deadline, direct_only=self._direct_only), self._deadline
                )
                run.plan(self._workings)
        except MemoryError:
            if not run.answer().selection and not (task.unlike or task.first_day):
                raise
        return run.answer()


class _Run:
    def __init__(self, query: Query, task: Task) -> None:
        self._task, self._weights = task, task.weights
        self._minor, self._cap = minor_per_unit(query.currency), query.budget_in_minor_units
        self._only_price = [name for name, weight in task.weights if weight] == ["price"]
        self._best: Selection | None = None
        self._free: Optimiser | None = None
        self._cheap: Optimiser | None = None
        self._capped: Optimiser | None = None

    def plan(self, workings: Workings) -> None:
        if budget := workings.budgets.get(self._weights):
            self._plan_capped(workings, budget)
            return
        self._free = free = Optimiser(workings, self._task)
        for _ in free.rounds():
            if free.best and not self._offer(free.best) and not self._only_price:
                self._plan_within_budget(workings, rich=free.best)
                return
            if (self._best and self._task.any_will_do) or (
                self._too_dear() and (self._task.any_will_do or not free.within_reach)
            ):
                return

    def answer(self) -> Answer:
        if self._too_dear() and (cheap := self._by_price()):
            least = int(np.ceil(round(-cheap[0].bound / cheap[1] * self._minor, 3)))
            return Answer(None, proved=True, least_price=least, least_price_reached=cheap[0].proved)
        bound = min((optimiser.bound for optimiser in (self._free, self._capped) if optimiser), default=np.inf)
        if not self._best:
            return Answer(None, proved=bound == NONE)
        proved = bound <= self._best.quality + 1e-9 * abs(self._best.quality)
        return Answer(self._best, proved, None if bound == np.inf else self._best.quality if proved else bound)

    def _by_price(self) -> tuple[Optimiser, float] | None:
        """The search that looks at the price alone, and its weight on it."""
        if self._cheap:
            return self._cheap, 1.0
        if self._free and self._only_price:
            return self._free, self._weights.price
        return None

    def _too_dear(self) -> bool:
        cheap = self._by_price()
        if self._cap is None or not cheap or cheap[0].bound == NONE:
            return False
        return -cheap[0].bound / cheap[1] * self._minor > self._cap + 0.5

    def _offer(self, selection: Selection) -> bool:
        """Keeps the selection if it is the best so far within the budget. False if it is over the budget."""
        if self._cap is not None and selection.price > self._cap:
            return False
        if not self._best or selection.quality > self._best.quality:
            self._best = selection
        return True

    def _plan_within_budget(self, workings: Workings, rich: Selection) -> None:
        assert self._cap is not None
        network = workings.network(self._weights)
        self._cheap = cheap = Optimiser(workings, replace(self._task, weights=BY_PRICE))
        for _ in cheap.rounds():
            if cheap.best and self._offer(self._requalified(network, cheap.best)):
                break
            if self._too_dear() and not cheap.within_reach:
                return
        if not self._best:
            return
        budget = Budget(self._cap, workings.network(BY_PRICE), *self._surcharged(workings, rich))
        workings.budgets[self._weights] = budget
        self._plan_capped(workings, budget)

    def _plan_capped(self, workings: Workings, budget: Budget) -> None:
        self._capped = capped = Optimiser(workings, self._task, budget, self._best)
        for _ in capped.rounds():
            self._best = capped.best

    def _surcharged(self, workings: Workings, rich: Selection) -> tuple[Network, float]:
        """Seeks the surcharge on money at which a trip over the budget and one within it are equally good."""
        assert self._best
        network = workings.network(self._weights)
        poor, found = self._best, (network, 0.0)
        for _ in range(_SURCHARGE_ROUNDS):
            surcharge = (rich.quality - poor.quality) / (rich.price - poor.price)
            if surcharge <= 0:
                break
            weights = self._weights.model_copy(update={"price": self._weights.price + surcharge * self._minor})
            found = workings.network(weights), surcharge
            optimiser = Optimiser(workings, replace(self._task, weights=weights))
            next(optimiser.rounds(), None)
            if not optimiser.best:
                break
            trip = self._requalified(network, optimiser.best)
            affordable = self._offer(trip)
            if trip.quality - poor.quality <= surcharge * (trip.price - poor.price) + 1e-9 * abs(poor.quality):
                break
            rich, poor = (rich, trip) if affordable else (trip, poor)
        return found

    @staticmethod
    def _requalified(network: Network, selection: Selection) -> Selection:
        """The selection with its quality under the network's weights."""
        timetable, weights = network.timetable, network.weights
        tickets = [stop.ticket for stop in selection.stops] + [selection.last_ticket]
        quality = timetable.tickets.gain(weights)[[ticket for ticket in tickets if ticket is not None]].sum()
        for stop in selection.stops:
            quality += weights.nights * stop.nights
            if stop.stay is not None:
                stays = timetable.hotels[stop.visit].stays
                quality += network.stay_gain[stop.visit][(stays.row == stop.stay) & (stays.nights == stop.nights)][0]
        outings = [outing.row for stop in selection.stops for outing in stop.outings]
        quality += timetable.attractions.gain(weights)[np.searchsorted(timetable.attractions.row, outings)].sum()
        return replace(selection, quality=float(quality))

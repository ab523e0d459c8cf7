"""The best trip within a budget. It is planned without the budget first, since that is far quicker and often enough."""

from dataclasses import replace
from math import inf

from planner_worker.answer import BY_PRICE, Answer, Selection, Task, tolerance
from planner_worker.exact.optimiser import Optimiser
from planner_worker.exact.relaxation import Budget
from planner_worker.exact.tables import Tables
from schemas.query import Weights


class BudgetedSearch:
    """`answer` holds wherever `run` is stopped."""

    def __init__(self, tables: Tables, task: Task) -> None:
        self._tables, self._task = tables, task
        self._key = task.weights, task.budget, task.restrictions.as_typed
        self._minor = tables.timetable.minor
        self._only_price = [name for name, weight in task.weights if weight] == ["price"]
        self._best: Selection | None = None
        self._bounding: list[Optimiser] = []
        """Those under the task's own weights."""
        self._by_price: Optimiser | None = None

    def run(self) -> None:
        task = self._task
        if budget := self._tables.budgets.get(self._key):
            self._run_capped(budget)
            return
        self._bounding = [free := Optimiser(self._tables, task)]
        self._by_price = free if self._only_price else None
        for _ in free.rounds():
            if free.best and not self._keep(free.best) and not self._only_price:
                self._run_binding(over=free.best)
                return
            if (self._best and task.any_will_do) or self._is_too_dear():
                return

    def answer(self) -> Answer:
        if self._is_too_dear():
            return Answer(None, proved=True)
        best = self._best if self._best and self._best.quality > self._task.cutoff else None
        reached = best.quality if best else self._task.cutoff
        bound = min((optimiser.bound for optimiser in self._bounding), default=inf)
        if bound <= reached + 10 * tolerance(reached):
            return Answer(best, proved=True, bound=best.quality if best else None)
        return Answer(best, proved=False, bound=None if bound == inf else bound)

    def _is_too_dear(self) -> bool:
        if self._task.budget is None or not (search := self._by_price):
            return False
        return -search.bound / search.weights.price * self._minor > self._task.budget + 0.5

    def _keep(self, selection: Selection) -> bool:
        """If it is the best so far within the budget. False if it is over the budget."""
        if self._task.budget is not None and selection.price > self._task.budget:
            return False
        if not self._best or selection.quality > self._best.quality:
            self._best = selection
        return True

    def _under(self, weights: Weights, *, any_will_do: bool = False) -> Optimiser:
        return Optimiser(self._tables, replace(self._task, weights=weights, cutoff=-inf, any_will_do=any_will_do))

    def _run_binding(self, over: Selection) -> None:
        task, timetable = self._task, self._tables.timetable
        assert task.budget is not None
        self._by_price = cheapest = self._under(BY_PRICE, any_will_do=True)
        for _ in cheapest.rounds():
            if (cheapest.best and self._keep(timetable.weighed(cheapest.best, task.weights))) or self._is_too_dear():
                break
        if self._best:
            budget = self._tables.budgets[self._key] = self._with_multiplier(task.budget, over)
            self._run_capped(budget)

    def _run_capped(self, budget: Budget) -> None:
        self._bounding.append(capped := Optimiser(self._tables, self._task, budget, self._best))
        for _ in capped.rounds():
            self._best = capped.best

    def _with_multiplier(self, cap: int, free: Selection) -> Budget:
        """Seeks the multiplier on the price under which the best trip just spends the budget.

        The price above the least is taken to fall with the square of the multiplier, so `thrift` is a straight line.
        """
        assert self._best
        weights, cheapest, parameters = self._task.weights, self._best, self._tables.context.parameters
        span = free.price - cheapest.price

        def thrift(price: int) -> float:
            return float((max(price - cheapest.price, 0) / span + 0.01) ** -0.5)

        over, best = (0.0, thrift(free.price)), (inf, Budget(cap, weights, 0.0))
        # That line, with the whole loss of quality, gives the first guess.
        slope, within = (free.quality - cheapest.quality) / span, None
        in_any_order = self._tables.budgets.get((weights, cap, False))
        for tries in range(parameters.price_multiplier_rounds if slope > 0 else 0):
            multiplier = over[0] + slope * (thrift(cap) - over[1])
            if in_any_order and in_any_order.multiplier and not tries:  # Its visits are worked out already.
                multiplier = in_any_order.multiplier
            penalised = weights.model_copy(update={"price": weights.price + multiplier * self._minor})
            optimiser = self._under(penalised)
            # There is no bound until each number of visits has been looked at.
            next((None for _ in optimiser.rounds() if optimiser.searched and optimiser.bound < inf), None)
            bound = optimiser.bound + multiplier * cap
            best = (bound, Budget(cap, penalised, multiplier)) if bound < best[0] else best
            if not optimiser.best:
                break
            trip = self._tables.timetable.weighed(optimiser.best, weights)
            tried = multiplier, thrift(trip.price)
            over, within = (over, tried) if self._keep(trip) else (tried, within)
            if abs(trip.price - cap) <= parameters.near_the_budget * span:
                break
            slope = (within[0] - over[0]) / (within[1] - over[1]) if within else 2 * slope
        return best[1]

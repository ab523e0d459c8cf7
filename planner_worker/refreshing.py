"""The result of a refresh."""

from collections import Counter
from dataclasses import replace
from typing import Any

from planner_worker.answer import BY_PRICE, tolerance
from planner_worker.comparisons import WITH_BREAKS, gain_with_breaks
from planner_worker.differences import changes_of, with_unchecked
from planner_worker.itinerary import rounded_quality
from planner_worker.keeping import Keeping, rows_of
from planner_worker.repairs.edits import Edits, edited, patch_of
from planner_worker.repairs.feasibility import BUDGET
from planner_worker.rules.patterns import in_words
from planner_worker.solver import DIRECT_DROPPED, Solved, Solver, allowing_breaks
from schemas.money import money_text
from schemas.patterns import Pattern
from schemas.result import Change, Item, NoPlan, Plan, Planned, Result, Suggestion
from schemas.text import counted, listed


class Refreshing:
    def __init__(self, solver: Solver, common: dict[str, Any]) -> None:
        self._solver, self._bundle, self._query = solver, solver.bundle, solver.bundle.trip.query
        assert self._query.refresh
        self._earlier, self._keeping = self._query.refresh, Keeping(solver.bundle)
        self._without_budget = Solver(solver.offered.asking(budget=None), solver.context)
        self._without_budget.planner = solver.planner
        self._common = common | {"earlier_price": self._earlier.price}

    def result(self, best: Solved) -> Result | None:
        """`best` is the answer to the query's own task. None if there is no trip, whatever the budget."""
        solver, lost, free = self._without_budget, self._lost, best
        if self._query.budget is not None and lost(best):
            free = solver.solve(replace(solver.task, weights=BY_PRICE), share=0.5)
        # Where all is still on sale, the traveller decides whether to pay more or to give something up.
        is_whole = not lost(free) and all(one.state != "gone" for one in self._keeping.checked)
        if best.answer.proved and lost(free) < lost(best) and (is_whole or not best.answer.selection):
            return self._over_budget(free, best)
        return self._planned(best, free) if best.answer.selection else None

    def without_a_trip(self) -> dict[str, Any]:
        """The fields that such a result has."""
        return self._common | {"changes": changes_of(self._bundle)}

    def _lost(self, solved: Solved) -> float:
        return self._keeping.lost(solved.answer.selection) if solved.answer.selection else float("inf")

    def _shown(self, solved: Solved) -> tuple[Plan, list[Change]]:
        solver = self._without_budget if solved.task.budget is None else self._solver
        solved = solver.paced(solved)
        assert solved.answer.selection
        rows = rows_of(solved.answer.selection)
        plan = with_unchecked(self._bundle, solver.plan_of(solved, to_show=False), rows)
        return plan, changes_of(self._bundle, plan, rows)

    def _planned(self, best: Solved, free: Solved) -> Planned:
        solver, (plan, changes), warnings = self._solver, self._shown(best), list(self._common["warnings"])
        warnings += [DIRECT_DROPPED] * (best.direct_only != solver.task.restrictions.direct_only)
        if (more := self._lost(best) - self._lost(free)) > 0:
            price = money_text(self._without_budget.plan_of(free, to_show=False).price, plan.currency)
            warnings.append(
                f"To stay within the budget, {counted(int(more), 'more item')} had to change. "
                f"A budget of {price} would avoid that."
            )
        if best.direct_only and best.answer.proved and any(one.change == "new" for one in changes):
            warnings += self._gain_with_breaks(best, plan)
        assert best.answer.selection
        bound = best.answer.bound
        if bound is not None:
            gap = 0 if best.answer.proved else max(0, bound - best.answer.selection.quality)
            bound = rounded_quality(plan.quality + gap)
        return Planned(
            **self._common | {"warnings": warnings},
            status=plan.status,
            bound=bound,
            algorithm="exact",
            offers=solver.offered.offer_count,
            plans=[plan.model_copy(update={"caveat": _caveat(plan, changes, complete=self._bundle.complete)})],
            changes=changes,
        )

    def _gain_with_breaks(self, best: Solved, plan: Plan) -> list[str]:
        """The warning of rule 6."""
        other = self._solver.solve(allowing_breaks(self._solver.task))
        if (more := self._lost(best) - self._lost(other)) < 0:
            return []
        better = self._solver.plan_of(other, to_show=False)
        if more:
            return [f"{WITH_BREAKS} keep {counted(int(more), 'more item')} of the earlier plan."]
        is_better = better.quality > plan.quality + 100 * tolerance(plan.quality)
        return [gain_with_breaks(better, plan, or_more=False)] * is_better

    def _over_budget(self, cheapest: Solved, within: Solved) -> NoPlan:
        """`cheapest` keeps as much as any trip can. `within` may have a trip in the budget, which keeps less."""
        (plan, changes), currency = self._shown(cheapest), self._query.currency
        price, budget = money_text(plan.price, currency), money_text(self._query.budget or 0, currency)
        amount = int(plan.price) if plan.price == int(plan.price) else float(plan.price)
        ways: dict[str, Edits] = {f"Raise the budget to {price}.": {BUDGET: amount}}
        if within.answer.selection:
            dropped = [one.item for one in self._shown(within)[1] if one.change == "dropped" and not one.item.booked]
            patterns = list(map(_pattern, dropped))
            words = listed([in_words(Pattern.model_validate(pattern)) for pattern in patterns])
            ways[f"Keep the budget, and replace {words}."] = {
                ("avoid",): [*self._bundle.trip.sent.get("avoid", ()), *patterns]
            }
        is_replaced = any(one.change == "new" for one in changes)
        cost = "with the fewest changes, the trip costs" if is_replaced else "the plan now costs"
        is_sure = self._bundle.complete
        return NoPlan(
            **self._common,
            reason="infeasible" if is_sure else "providers_failed",
            message=f"The budget of {budget} no longer holds: {cost} {price}."
            + " Not every search was answered; the warnings say why." * (not is_sure),
            conflict=["/budget"],
            conflict_is_minimal=True,
            suggestions=[one for message, edits in ways.items() if (one := self._verified(message, edits))],
            changes=changes,
        )

    def _verified(self, message: str, edits: Edits) -> Suggestion | None:
        """Planned as it would be if it were sent, with the offers at hand."""
        own = self._bundle.trip
        named = {
            place.name: [at for at, one in enumerate(own.places) if one.name == place.name] for place in own.places
        }
        if not (trip := edited(own.model_copy(update={"named": named | (own.named or {})}), edits)):
            return None
        solver = Solver(self._solver.offered.model_copy(update={"trip": trip}), self._solver.context)
        if not (solved := solver.solve(solver.task, share=0.5)).answer.selection:
            return None
        plan, patch = solver.plan_of(solved, to_show=False), patch_of(self._bundle.trip.sent, edits)
        return Suggestion(message=message, patch=patch, price=plan.price, currency=plan.currency)


def _pattern(item: Item) -> dict[str, str]:
    """It rules out this offer, and a sight at any time."""
    places = item.model_dump(include={"kind", "type", "provider", "origin", "destination", "city"})
    begin = {"travel": f"{item.begin:%Y-%m-%dT%H:%M}", "stay": str(item.begin.date())}.get(item.kind)
    named = {"name": item.name} if item.name else {"offer_id": item.offer_id}
    fields = places | named | {"begin": begin}
    return {name: text for name, text in fields.items() if text}


def _caveat(plan: Plan, changes: list[Change], *, complete: bool) -> str:
    """A refreshed plan is never claimed to be the best on the market."""
    kinds = Counter(one.change for one in changes)
    if not kinds.keys() & {"gone", "dropped", "new"}:
        said = "The earlier plan is kept. A new search may find a better trip."
    elif plan.status == "optimal":
        said = "Proved among the offers at hand: this is the best of the trips with the fewest changes."
        said += " Not every search that could matter was answered." * (not complete)
    else:
        said = "Not proved in the time allowed: another trip may need fewer changes, or be better."
    unchecked = f" {counted(kinds['unchecked'], 'item')} could not be checked." * bool(kinds["unchecked"])
    guessed = f" {money_text(plan.estimated_price, plan.currency)} of its price is a guess." * bool(
        plan.estimated_price
    )
    return said + unchecked + guessed

"""OR-Tools CP-SAT as a rival on the generator's problems. Both models keep only the best of offers that are alike."""

import time
from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from planner_worker.paper.problem.constraints import Comparison
from planner_worker.paper.problem.model import Solution
from planner_worker.paper.problem.space import RELATIONS, Space

_THREADS = 2
Offer = dict[str, int]


def solve_with_cp_sat(space: Space, kind: str, seconds: float) -> Solution:
    began = time.perf_counter()
    constraints = [one for one in space.constraints if isinstance(one, Comparison)]
    offer_sets = [_offers(space, constraints, number) for number in range(space.size)]
    model = cp_model.CpModel()
    chosen = (_flow if kind == "flow" else _table)(model, constraints, offer_sets)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = _THREADS
    if kind == "flow":
        # The relaxation is nearly tight, so the full presolve only slows this model.
        solver.parameters.max_presolve_iterations = 1
        solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
    solver.parameters.max_time_in_seconds = max(0.01, seconds - (time.perf_counter() - began))
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Solution(None, proved=status == cp_model.INFEASIBLE)
    return Solution([solver.value(number) for number in chosen], proved=status == cp_model.OPTIMAL)


def _offers(space: Space, constraints: list[Comparison], number: int) -> list[Offer]:
    names = sorted({term.attribute for one in constraints for term in one.terms if term.offer_set == number})
    domain, columns = space.domains[number], space.problem.offer_sets[number].columns
    rows = zip(
        space.gains[number][domain].tolist(),
        domain.tolist(),
        *(columns[name][domain].tolist() for name in names),
        strict=True,
    )
    best = {row[2:]: row for row in sorted(rows)}
    return [
        dict(zip(names, values, strict=True), gain=round(gain), number=offer) for gain, offer, *values in best.values()
    ]


def _table(model: cp_model.CpModel, constraints: list[Comparison], offer_sets: list[list[Offer]]) -> list[Any]:
    """A variable for each attribute, and a table of allowed rows for each set."""
    variables = []
    for offers in offer_sets:
        domains = {name: cp_model.Domain.from_values(sorted({offer[name] for offer in offers})) for name in offers[0]}
        variables.append({name: model.new_int_var_from_domain(domain, "") for name, domain in domains.items()})
        model.add_allowed_assignments(list(variables[-1].values()), [list(offer.values()) for offer in offers])
    for one in constraints:
        total = sum(int(term.factor) * variables[term.offer_set][term.attribute] for term in one.terms)
        model.add(RELATIONS[one.relation](total, 0))
    model.maximize(sum(own["gain"] for own in variables))
    return [own["number"] for own in variables]


def _flow(model: cp_model.CpModel, constraints: list[Comparison], offer_sets: list[list[Offer]]) -> list[Any]:
    """A Boolean for each offer. One unit flows through each place and day, which gives a tight linear relaxation."""
    taken = [[model.new_bool_var("") for _ in offers] for offers in offer_sets]

    def by(number: int, *names: str) -> defaultdict[tuple[int, ...], list[Any]]:
        found = defaultdict(list)
        for offer, flag in zip(offer_sets[number], taken[number], strict=True):
            found[tuple(offer[name] for name in names)].append(flag)
        return found

    total = cp_model.LinearExpr.sum
    equal: dict[tuple[int, int], list[tuple[str, str]]] = defaultdict(list)
    stays = set()
    for (one, other), relation, _ in constraints:
        if relation == "==":
            equal[one.offer_set, other.offer_set].append((one.attribute, other.attribute))
        elif relation == "!=":
            stays |= {one.offer_set, other.offer_set}
        else:
            early, late = (one, other) if one.factor > 0 else (other, one)
            before, after = by(early.offer_set, "loc", early.attribute), by(late.offer_set, "loc", late.attribute)
            # Flow may wait in a place from one day to the next, and none is left after the last.
            waiting: dict[int, Any] = defaultdict(int)
            for place, day in sorted(before.keys() | after.keys()):
                left = model.new_bool_var("")
                model.add(waiting[place] + total(before[place, day]) == total(after[place, day]) + left)
                waiting[place] = left
            model.add(total(list(waiting.values())) == 0)
    for (left_set, right_set), pairs in equal.items():
        leaving, arriving = by(left_set, *(pair[0] for pair in pairs)), by(right_set, *(pair[1] for pair in pairs))
        for node in leaving.keys() | arriving.keys():
            model.add(total(leaving[node]) == total(arriving[node]))
    by_place = [by(stay, "loc") for stay in sorted(stays)]
    for city in set().union(*by_place):
        model.add_at_most_one(flag for one_set in by_place for flag in one_set[city])
    for flags in taken:
        model.add_exactly_one(flags)

    def weighed(name: str) -> list[Any]:
        return [
            cp_model.LinearExpr.weighted_sum(flags, [offer[name] for offer in offers])
            for offers, flags in zip(offer_sets, taken, strict=True)
        ]

    model.maximize(total(weighed("gain")))
    return weighed("number")

"""The contract that all planners keep on real trips. `plan_bundle` gives each plan to the checker."""

import random
from functools import cache
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner_worker.deadline import Deadline
from schemas.algorithms import ALGORITHMS
from tests.conftest import examples
from tests.planner_worker.brute_force import valid_trips
from tests.planner_worker.random_trips import random_trip
from tests.planner_worker.test_against_brute_force import possible_trip, with_tight_budget, without_long_repairs
from tests.trips import bundle_of, demo_bundle, result_of, trip


def planned(bundle, algorithm, ticks=10**9):
    """The clock counts its own readings, so a time-out falls at the same point on any machine."""
    brief = {name: 60 for name in ("iterations", "generations") if name in ALGORITHMS[algorithm].model_fields}
    return result_of(bundle.with_planner({"algorithm": algorithm, "params": brief}), Deadline(ticks, count().__next__))


@cache
def small_trips():
    trips = [(possible_trip if seed % 2 else random_trip)(random.Random(seed)) for seed in range(24)]
    bundles = [bundle_of(query, **files) for query, files in trips]
    return [(bundle, without_long_repairs(bundle)) for bundle in bundles]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_planner_beats_exact_or_claims_too_much(algorithm):
    plans = 0
    for bundle, exact in small_trips():
        result = planned(bundle, algorithm, ticks=600)
        if result.outcome == "plan":
            plans += 1
            assert result.algorithm == algorithm
            assert result.plans[0].quality <= exact.plans[0].quality + 1e-6
            assert result.status == ("optimal" if algorithm in ("exact", "smt") else "feasible")
        elif algorithm != "ga" or result.reason != "timeout":
            assert result.reason == exact.reason == "infeasible"
    assert plans >= 8


@examples(40)
@given(st.integers(0, 2**32).map(random.Random))
def test_smt_equals_exact(roll):
    query, files = roll.choice((with_tight_budget, possible_trip, possible_trip, random_trip, random_trip))(roll)
    bundle = bundle_of(query | {"planner": {"plans": 2}}, **files)
    exact, smt = (
        without_long_repairs(bundle),
        planned(bundle, "smt", ticks=10**9 if valid_trips(query, files) else 1500),
    )
    if exact.outcome == "plan":
        assert smt.status == "optimal"
        assert [one.quality for one in smt.plans] == pytest.approx([one.quality for one in exact.plans], abs=1e-6)
        assert smt.warnings == exact.warnings
    else:
        assert smt.reason == "infeasible"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_out_of_time_is_never_infeasible(algorithm):
    bundle = demo_bundle(trip({"city": "Berlin", "nights": 2, "attractions": [{"type": "museum"}]}))
    results = [planned(bundle, algorithm, ticks) for ticks in (0, 3, 8, 13, 18, 23, 28, 34, 40, 500)]
    assert (results[0].reason, results[-1].outcome) == ("timeout", "plan")
    assert {result.reason for result in results if result.outcome == "no_plan"} == {"timeout"}


@pytest.mark.parametrize("algorithm", sorted(ALGORITHMS.keys() - {"ga"}))
def test_every_planner_weighs_the_daytime_of_a_preset(algorithm):
    bundle = demo_bundle(trip({"city": "Berlin", "nights": {"min": 0, "max": 1}}, optimize="balanced"))
    assert planned(bundle, algorithm, ticks=600).plans[0].quality <= result_of(bundle).plans[0].quality + 1e-6

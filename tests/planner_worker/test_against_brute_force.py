import json
import random
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner_worker.deadline import Deadline
from planner_worker.parameters import Parameters
from tests.conftest import examples
from tests.planner_worker.brute_force import best_by_route_and_dates, valid_trips
from tests.planner_worker.random_trips import random_trip
from tests.trips import bundle_of, demo_bundle, result_of, trip

PROOF_TICKS = 400
rolls = st.integers(0, 2**32).map(random.Random)


def without_long_repairs(bundle, parameters=None):
    """The clock counts its own readings: enough for a proof, and too few to look long for repairs."""
    return result_of(bundle, Deadline(PROOF_TICKS, count().__next__), parameters)


def assert_equals_brute_force(query, files, parameters=None):
    bundle = bundle_of(query | {"planner": {"plans": 4, "timeout": 600}}, **files)
    if not (trips := valid_trips(query, files)):
        result = without_long_repairs(bundle, parameters)
        assert (result.outcome, result.reason) == ("no_plan", "infeasible")
        return
    result = result_of(bundle, parameters=parameters)
    assert (result.outcome, result.status) == ("plan", "optimal")
    assert result.plans[0].quality == pytest.approx(max(trip.quality for trip in trips), abs=1e-6)
    assert result.bound == result.plans[0].quality
    assert [one.quality for one in result.plans] == pytest.approx(best_by_route_and_dates(trips)[:4], abs=1e-6)
    assert {one.status for one in result.plans} == {"optimal"}
    with_breaks = max(valid_trips(query | {"prefer_direct": False}, files)).quality
    assert any("prefer_direct: false" in one for one in result.warnings) == (with_breaks > max(trips).quality + 1e-6)
    for day in result.calendar:
        that_day = [trip for trip in trips if trip.dates[0] == str(day.day)]
        assert_is_best_of(day, that_day or valid_trips(query | {"depart": str(day.day)}, files))
    if result.typed_order:
        assert_is_best_of(result.typed_order, valid_trips(query | {"order": "fixed"}, files))


def assert_is_best_of(side_plan, trips):
    assert side_plan.outcome == ("optimal" if trips else "infeasible")
    assert side_plan.quality == (pytest.approx(max(trips).quality, abs=1e-6) if trips else None)


def possible_trip(roll, having=""):
    while True:
        query, files = random_trip(roll)
        if having in json.dumps([query, list(files)]) and valid_trips(query, files):
            return query, files


def with_tight_budget(roll):
    """A trip whose budget rules out its best plan, or falls just short of the cheapest."""
    while True:
        query, files = random_trip(roll)
        if trips := valid_trips(query, files):
            prices = sorted({trip.price for trip in trips if trip.price < max(trips).price})
            if prices:
                return query | {"budget": roll.choice([*prices, *prices, max(0, prices[0] - 0.01)])}, files


@examples(80)
@given(rolls)
def test_the_plan_is_the_best_of_all(roll):
    assert_equals_brute_force(*random_trip(roll))


@pytest.mark.parametrize("field", ["leave", "day_hours", "one_of", "fares", "bags", "keep", "avoid", "booked"])
@examples(6)
@given(roll=rolls)
def test_each_field_stays_inside_the_optimum(field, roll):
    assert_equals_brute_force(*possible_trip(roll, f'"{field}"'))


@examples(30)
@given(rolls)
def test_the_plan_is_the_best_within_the_budget(roll):
    assert_equals_brute_force(*with_tight_budget(roll))


@pytest.mark.parametrize("work_per_second", [0, 1e9], ids=["lagrangian", "held-karp"])
@examples(30)
@given(roll=rolls)
def test_coarse_bounds_and_narrow_beams_change_nothing(work_per_second, roll):
    """Small trips are made to take the paths of large ones."""
    parameters = Parameters(
        slots_a_day=1,
        first_width=1,
        growth=2,
        width_before_splitting=1,
        instant_additions=0,
        safe_share=0,
        listed_steps=0,
        additions_a_second=work_per_second,
    )
    assert_equals_brute_force(*(with_tight_budget if roll.random() < 0.3 else random_trip)(roll), parameters)


def test_the_random_trips_are_a_fair_test():
    possible = [bool(valid_trips(*random_trip(random.Random(seed)))) for seed in range(100)]
    assert 25 < sum(possible) < 85


@pytest.mark.parametrize("budget", [None, 700])
@pytest.mark.parametrize("wishes", [["museum"] * 3, ["museum", "concert"], ["museum", None], ["tour", "tour"]], ids=str)
def test_listed_programmes_give_what_branch_and_bound_does(wishes, budget):
    """The demo has more sights than brute force can try, and they clash in short visits."""
    attractions = [{"type": one} if one else {} for one in wishes]
    visits = [
        {"city": city, "nights": {"min": 0, "max": 2}, "attractions": attractions} for city in ("Berlin", "Prague")
    ]
    query = trip(*visits, adults=2, optimize={"price": 1, "score": 40, "stars": 70}, days={"max": 4}, budget=budget)
    bundle = demo_bundle(query)
    listed, searched = (result_of(bundle, None, Parameters(listed_steps=most)) for most in (10**5, 0))
    assert (listed.status, searched.status) == ("optimal", "optimal")
    assert listed.plans[0].quality == pytest.approx(searched.plans[0].quality)


def test_a_budget_tightens_the_bound_where_the_number_of_visits_is_free():
    """Without a multiplier on the price, a beam this narrow proves nothing."""
    visits = [
        {"city": city, "nights": {"min": 1, "max": 3}, "optional": city != "Berlin"}
        for city in ("Berlin", "Prague", "Vienna", "Munich")
    ]
    bundle = demo_bundle(trip(*visits, visit_count={"min": 3, "max": 4}, optimize="balanced", adults=2, budget=900))
    narrow, wide = (result_of(bundle, None, parameters) for parameters in (Parameters(most_width=300), None))
    assert (narrow.status, narrow.plans[0].quality) == ("optimal", pytest.approx(wide.plans[0].quality))

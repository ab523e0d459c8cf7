from itertools import count

import pytest

from planner_worker.deadline import Deadline
from planner_worker.parameters import Parameters
from tests.planner_worker.test_rules import BERLIN, OUT, THERE_AND_BACK
from tests.trips import DATED_STAYS, EVENTS, STAYS, TRAVELS, demo_bundle, plan, result_of, trip

FILES = {
    "travels": THERE_AND_BACK,
    "stays": STAYS + "inn,Berlin,50,2,9\npark,Berlin,100,4,7\n",
    "attractions": EVENTS
    + "art,Berlin,Art,museum,2027-05-11T10:00,2027-05-11T12:00,9,8\ngig,Berlin,Gig,concert,2027-05-12T20:00,2027-05-12T22:00,9,8",
}


def wishing(*wishes):
    return {"visits": [BERLIN | {"attractions": list(wishes)}]}


@pytest.mark.parametrize(
    ("fields", "files", "words"),
    [
        ({"stay": {"stars": 5}}, {}, "no hotel in Berlin has 5 stars"),
        (
            {"stay": {"stars": {"min": 3}, "score": {"min": 8}}},
            {},
            "has at least 3 stars and has a score of at least 8",
        ),
        ({}, {"stays": STAYS}, "no hotel in Berlin was found"),
        ({}, {"stays": DATED_STAYS + "x,Berlin,2027-05-10,2027-05-11,9"}, "no hotel in Berlin is offered for 2 nights"),
        ({}, {"stays": DATED_STAYS + "x,Berlin,2027-05-11,2027-05-13,9"}, "for the dates on which you can be there"),
        ({}, {"travels": TRAVELS + OUT}, "no connection from Berlin to Warsaw was found"),
        ({"travel": {"hours": {"max": 2}}}, {}, "no connection from Warsaw to Berlin takes at most 2 hours"),
        ({"travel": {"types": ["plane", "bus"]}}, {}, "is of type plane or bus"),
        ({"depart": "2027-05-08"}, {}, "leaves on 2027-05-08 (the nearest leaves on 2027-05-10)"),
        (wishing({"type": "zoo"}), {}, "no zoo in Berlin was found"),
        (wishing({"name": "Louvre"}), {}, 'no attraction in Berlin has "Louvre" in its name'),
        (wishing({"type": "museum"}, {"type": "museum"}), {}, "Berlin has only 1 museum"),
        (wishing({"type": "concert"}), {}, "your wishes in Berlin (concert) do not fit"),
        ({"end": "Berlin"}, {}, 'To end the trip with that visit, set "end" to null'),
        ({"days": 2}, {}, "the visits need at least 2 nights, but the trip may last only 2 days"),
        ({"days": 9}, {}, "the visits allow at most 2 nights, but the trip must last at least 9 days"),
        ({"visits": [BERLIN | {"nights": 1}]}, {}, "the offers do not join up"),
        ({"budget": 159.99}, {}, "The budget of 159.99 EUR is too small: the cheapest trip costs 160.00 EUR."),
        ({"budget": 100, "optimize": "comfort"}, {}, "the cheapest trip costs 160.00 EUR."),
    ],
)
def test_the_message_says_what_is_missing(fields, files, words):
    result = plan(trip(BERLIN) | fields, **FILES | files)
    assert result.reason == "infeasible"
    assert words in result.message


@pytest.mark.parametrize("fields", [{}, {"budget": 1100}], ids=["free", "budget"])
def test_running_out_of_time_at_any_point_is_honest(fields):
    """The clock ticks once for each look at it, so every limit stops the planner somewhere else."""
    cities = "Berlin", "Prague", "Vienna", "Budapest"
    visits = [
        {"city": city, "nights": {"min": 1, "max": 2}, "attractions": [{"type": "museum"}] * 2} for city in cities
    ]
    bundle = demo_bundle(
        trip(*visits, optimize="comfort", days=8, depart={"min": "2027-05-10", "max": "2027-05-12"}) | fields
    )
    best = result_of(bundle).plans[0].quality
    seen, ticks = set(), 1
    while "optimal" not in seen:
        result = result_of(bundle, Deadline(ticks, clock=count().__next__), Parameters(first_width=2))
        seen.add(result.status if result.outcome == "plan" else result.reason)
        if result.outcome == "plan":
            assert result.plans[0].quality <= best <= result.bound
            assert result.status == "feasible" or result.plans[0].quality == best
        ticks += 1 + ticks // 6
    assert seen == {"timeout", "feasible", "optimal"}


def test_fifty_cities_in_any_order_get_a_plan_and_an_honest_status():
    places = [{"name": f"P{number}", "timezone": "UTC"} for number in range(50)]
    bundle = demo_bundle(trip(*({"city": place, "nights": 1} for place in places), stay=False))
    result = result_of(bundle, Deadline(1500, clock=count().__next__))
    assert (result.status, len(set(result.plans[0].cities))) == ("feasible", 50)
    assert result.bound > result.plans[0].quality

"""Alternatives, chosen cities and long tours, as a traveller meets them. Brute force checks the values elsewhere."""

from itertools import count

from planner_worker.deadline import Deadline
from tests.planner_worker.test_repairs import BERLIN, FILES, PRAGUE
from tests.trips import demo_bundle, plan, result_of, trip, tripics

WEEK = {"min": "2027-05-10", "max": "2027-05-16"}


def test_a_comparison_equals_asking_for_each_goal():
    query = trip(BERLIN, PRAGUE, depart=WEEK, currency="JPY", optimize="comfort")
    compared = result_of(demo_bundle(query | {"planner": {"compare": True}})).comparison
    assert list(compared) == ["cheapest", "balanced", "fastest"]
    assert all(
        one.quality == result_of(demo_bundle(query | {"optimize": name})).plans[0].quality
        for name, one in compared.items()
    )


def test_another_hotel_or_train_on_the_same_days_is_no_alternative():
    result = plan(trip(BERLIN, PRAGUE, planner={"plans": 3}), **FILES)
    assert (len(result.plans), result.warnings) == (1, ["There is 1 plan, not 3. No other differs in order or dates."])


def test_the_saving_is_against_the_order_as_typed():
    query = trip(*({"city": city, "nights": 2} for city in ("Lisbon", "Vilnius", "Porto", "Riga")))
    result, typed = (result_of(demo_bundle(query | {"order": order})) for order in ("any", "fixed"))
    assert result.typed_order.saving == typed.plans[0].price - result.plans[0].price > 0
    assert (typed.typed_order, typed.calendar) == (None, [])


def test_an_optional_visit_that_cannot_be_made_is_left_out():
    oslo = {"city": "Oslo", "nights": 1, "optional": True, "attractions": [{}]}
    assert plan(trip(BERLIN, oslo, PRAGUE, visit_count={"min": 2}), **FILES).plans[0].visits == [0, 2]
    assert plan(trip(BERLIN, oslo, PRAGUE, visit_count=3), **FILES).conflict == ["/visit_count"]


def test_a_long_tour_keeps_every_rule_and_has_an_honest_bound():
    places = [{"name": f"P{n}", "timezone": "UTC", "lat": 44 + n * 7 % 11, "lon": 8 + n * 5 % 17} for n in range(24)]
    visits = [{"city": place, "nights": {"min": 1, "max": 2}, "attractions": [{"type": "museum"}]} for place in places]
    result = result_of(demo_bundle(trip(*visits, days={"max": 32}, budget=9000)), Deadline(12_000, count().__next__))
    assert (result.status, len(result.plans[0].items)) == ("feasible", 24 * 3 + 1)
    assert result.plans[0].quality < result.bound < 0


def test_the_command_line_shows_them_all():
    flags = [
        "plan",
        "--demo",
        "--from",
        "Warsaw",
        "--depart",
        "2027-05-10..2027-05-12",
        "--visit",
        "Berlin:2",
        "--maybe",
        "Oslo:2",
        "--maybe",
        "Prague:2",
        "--visit-count",
        2,
    ]
    shown = tripics(*flags, "--plans", 3, "--compare", "--show", 2).stdout
    assert all(words in shown for words in ("This is plan 2 of 3", "  fastest ", "Wed 12 May 2027  "))
    done = tripics(*flags, "--budget", 5)
    assert (done.returncode, "In conflict: /budget" in done.stdout) == (1, True)
    assert tripics(*flags, *done.stdout.split("Use ")[1].splitlines()[0].rstrip(".").split()).returncode == 0

"""Plans as a traveller reads them: the presets, and the times of sights."""

from collections import Counter
from datetime import time
from itertools import pairwise

import pytest

from planner_worker.rules.quality import HALF_A_DAY, daytime_until
from schemas.clock import wall_of
from tests.trips import SIGHTS, STAYS, TRAVELS, demo_bundle, ids, plan, result_of, trip

THERE_AND_BACK = (
    TRAVELS + "out,Warsaw,Berlin,2027-05-10T06:00,2027-05-10T08:00,30,plane,0\n"
    "back,Berlin,Warsaw,2027-05-12T19:00,2027-05-12T21:00,30,plane,0\n"
)
ALWAYS_OPEN = SIGHTS + "\n".join(
    f"{name},Berlin,{name},{kind},24/7,2,5,8"
    for name, kind in zip("ABCDEF", ["museum"] * 3 + ["park"] + ["restaurant"] * 2, strict=True)
)


def sights(travels, *types):
    visit = {"city": "Berlin", "nights": 2, "attractions": [{"type": kind} for kind in types]}
    items = plan(trip(visit, stay=False), travels=travels, attractions=ALWAYS_OPEN).plans[0].items
    return [item for item in items if item.kind == "attraction"]


def test_sights_are_spread_over_all_days_at_civil_hours():
    items = sights(THERE_AND_BACK, "museum", "museum", "museum", "park", "restaurant", "restaurant")
    assert set(Counter((item.type, item.begin.day) for item in items).values()) == {1}
    for item in items:
        hours = (
            [(time(11, 30), time(14, 30)), (time(18), time(21))] if item.type == "restaurant" else [(time(9), time(20))]
        )
        assert any(first <= item.begin.time() <= last for first, last in hours), item.begin


def test_a_long_journey_is_followed_by_a_rest():
    slow = THERE_AND_BACK.replace("2027-05-10T06:00,2027-05-10T08:00", "2027-05-10T00:30,2027-05-10T10:30")
    assert sights(slow, "museum", "museum", "museum")[0].begin.time() >= time(14)


@pytest.mark.parametrize(("preset", "expected"), [("cheapest", "dawn bunk back"), ("balanced", "out hotel back")])
def test_balanced_pays_a_little_for_a_night_of_sleep_and_a_decent_bed(preset, expected):
    travels = THERE_AND_BACK + "dawn,Warsaw,Berlin,2027-05-10T04:10,2027-05-10T06:00,5,plane,0"
    stays = STAYS + "bunk,Berlin,25,1,8\nhotel,Berlin,70,3,8"
    assert ids(plan(trip({"city": "Berlin", "nights": 2}, optimize=preset), travels=travels, stays=stays)) == expected


def test_balanced_trips_have_half_a_day_in_each_city_and_not_always_the_fewest_nights():
    nights = []
    for start, *cities in map(str.split, ("Warsaw Berlin Prague", "London Rome Florence", "Oslo Zurich Milan")):
        visits = [{"city": city, "nights": {"min": 1, "max": 4}} for city in cities]
        items = result_of(demo_bundle(trip(*visits, start=start, optimize="balanced"))).plans[0].items
        legs, nights = items[::2], nights + [stay.nights for stay in items[1::2]]
        for arriving, leaving in pairwise(legs):
            assert daytime_until(wall_of(leaving.begin)) - daytime_until(wall_of(arriving.end)) >= HALF_A_DAY
        assert min(moment.time() for leg in legs for moment in (leg.begin, leg.end)) >= time(5, 30)
    assert len(set(nights)) > 2

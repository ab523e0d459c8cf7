"""No useless search is made, and no useful one is missed."""

import random
from datetime import date, timedelta
from itertools import pairwise, permutations, product

from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.places.resolving import resolve
from pipeline.collector.collecting import Collector
from pipeline.collector.search_plan import Leg, Nights, SearchPlan
from planner_worker.rules.useful_days import Shifts, UsefulDays
from schemas.clock import day_of
from tests.adapters.test_gtfs import feed
from tests.market import market, market_trip
from tests.planner_worker.brute_force import ends, inside
from tests.providers import collecting, flight, flights, hotels, serving, slice_of
from tests.trips import RATES, ids, result_of, trip

FIRST = date(2027, 5, 10)


def day(offset):
    return str(FIRST + timedelta(offset))


def random_query(roll):
    def place(name):
        return {"name": name, "timezone": "UTC"}

    visits = []
    for name in "ABC"[: roll.randrange(1, 4)]:
        fewest = roll.randrange(3)
        visits.append({"city": place(name), "nights": {"min": fewest, "max": fewest + roll.randrange(2)}})
        extras = {
            "present": day(roll.randrange(1, 5)),
            "stay": False,
            "travel": {"depart": {"min": day(2)}},
            "optional": True,
        }
        visits[-1] |= {name: value for name, value in extras.items() if roll.random() < 0.2}
    query = {"start": place("H"), "depart": {"min": day(0), "max": day(roll.randrange(3))}, "visits": visits}
    extras = {
        "order": "fixed",
        "days": roll.choice((5, {"max": 4}, {"min": 6})),
        "return_by": day(5),
        "end": roll.choice((None, place("Z"))),
    }
    query |= {"visit_count": {"min": 1}} if any("optional" in visit for visit in visits) else {}
    return query | {name: value for name, value in extras.items() if roll.random() < 0.35}


def valid_trips(query, places):
    """Each as its searches in order, with how many days each leg takes. A leg takes no day, or one."""
    visits, end = query["visits"], query.get("end", query["start"])
    for order in (order for count in range(1, len(visits) + 1) for order in permutations(range(len(visits)), count)):
        if any(at not in order and "optional" not in one for at, one in enumerate(visits)) or (
            "order" in query and list(order) != sorted(order)
        ):
            continue
        route = [query["start"], *(visits[at]["city"] for at in order), end]
        pairs = [there and (places.index(here["name"]), places.index(there["name"])) for here, there in pairwise(route)]
        lengths = [range(ends(visits[at]["nights"])[0], ends(visits[at]["nights"])[1] + 1) for at in order]
        for first, nights, shifts in product(
            range(3), product(*lengths), product(*((0, 1) if pair else (0,) for pair in pairs))
        ):
            now, steps, valid = first, [], inside(day(first), query["depart"])
            for pair, shift, at, length in zip(pairs, shifts, [*order, None], [*nights, 0], strict=True):
                visit = {"stay": False} if at is None else visits[at]
                steps += [(Leg(*pair, day_of(FIRST) + now), shift)] if pair else []
                valid &= inside(day(now), visit.get("travel", {}).get("depart", {}))
                arrival, now = now + shift, now + shift + length
                valid &= day(arrival) <= visit.get("present", day(now)) <= day(now)
                steps += (
                    [(Nights(pair[1], day_of(FIRST) + arrival, day_of(FIRST) + now), 0)]
                    if length and "stay" not in visit
                    else []
                )
            if valid and inside(now - first + 1, query.get("days", {})) and day(now) <= query.get("return_by", "9"):
                yield steps


@settings(max_examples=150)
@given(st.integers(0, 2**32).map(random.Random))
def test_the_searches_are_exactly_those_that_a_valid_trip_could_use(roll):
    """A search counts once the trip can get to it: by legs that take no day, or that are known to take one."""
    query = random_query(roll)
    trip = resolve(query).trip
    overnight = {pair for pair in permutations(range(len(trip.places)), 2) if roll.random() < 0.4}
    useful, whole_trips = set(), []
    for steps in valid_trips(query, [place.name for place in trip.places]):
        whole_trips.append({step for step, _ in steps})
        for step, shift in steps:
            useful.add(step)
            if shift and step[:2] not in overnight:
                break
    plan = SearchPlan(trip, {pair: Shifts(frozenset([1]), frozenset([1])) for pair in overnight})
    if not whole_trips:
        # Rare legs are then tried too, such as one that arrives in time for the night before.
        assert not UsefulDays(trip, {}).exist
        return
    assert {*plan.legs, *plan.stays} == useful


async def test_a_long_tour_gets_a_whole_trip_from_few_calls():
    query = market_trip(3, 14, stay=False, days={"max": 40})
    assert result_of(await Collector(market(45), RATES).collect("trip", query)).outcome == "plan"


BERLIN = {"city": "Berlin", "nights": 2}


async def test_a_night_flight_adds_the_searches_that_it_makes_useful():
    async with serving(flights({"clock": "23:00", "hours": 8})) as duffel, serving(hotels) as liteapi:
        async with collecting(duffel.table("duffel", return_fares=False), liteapi.table("liteapi")) as collect:
            result = result_of(await collect(trip(BERLIN)))
    assert ids(result).split()[1] == "inn-2027-05-11-2027-05-13"
    assert [tuple(slice_of(call).values()) for call in duffel.calls] == [
        ("WAW", "BER", day(0)),
        ("BER", "WAW", day(2)),
        ("BER", "WAW", day(3)),
    ]
    assert [(one.searched, one.searches) for one in result.coverage] == [(3, 3), (2, 2)]


WIDE = trip(
    *({"city": city, "nights": {"min": 1, "max": 3}} for city in ("Berlin", "Prague", "Vienna")),
    depart={"min": day(0), "max": day(4)},
)


async def test_the_fewest_calls_that_can_give_a_trip_do_and_the_result_says_what_is_left():
    async with serving(flights()) as duffel, serving(hotels) as liteapi:
        async with collecting(duffel.table("duffel", max_calls=4), liteapi.table("liteapi", max_calls=3)) as collect:
            result = result_of(await collect(WIDE))
    assert (result.outcome, len(duffel.calls), len(liteapi.calls)) == ("plan", 4, 3)
    assert (result.coverage[0].searched, len(result.coverage[0].not_searched)) == (4, 20)
    assert "travel searches were not made" in result.warnings[0]


async def test_calls_are_kept_back_for_when_the_first_trip_does_not_exist():
    def answer(call):
        asked = slice_of(call)
        return {
            "data": {
                "offers": [flight(asked, "23:00", 8)] * ((asked["origin"], asked["destination"]) != ("WAW", "BER"))
            }
        }

    async with serving(answer) as duffel, collecting(duffel.table("duffel", max_calls=45)) as collect:
        result = result_of(await collect(WIDE | {"stay": False}))
    assert (result.outcome, len(duffel.calls), result.coverage[0].searches > 100) == ("plan", 45, True)


async def test_no_plan_from_part_of_the_searches_is_not_infeasible():
    async with serving(flights()) as duffel, collecting(duffel.table("duffel", max_calls=1)) as collect:
        assert result_of(await collect(trip(BERLIN, stay=False))).reason == "providers_failed"


async def test_a_provider_is_not_asked_for_what_the_filters_rule_out():
    async with (
        serving(flights()) as service,
        collecting(service.table("duffel"), service.table("ticketmaster")) as collect,
    ):
        await collect(
            trip(
                BERLIN | {"attractions": [{"type": "museum"}]},
                travel={"types": ["train"]},
                last_travel={"types": ["plane"]},
            )
        )
    assert [slice_of(call)["origin"] for call in service.calls] == ["BER"]


async def test_with_local_timetables_only_hotels_that_a_leg_reaches_are_searched(tmp_path):
    path = feed(tmp_path, "a: W 22:00, B 30:00", "b: B 10:00, W 14:00")
    async with (
        serving(hotels) as liteapi,
        collecting({"kind": "gtfs", "path": path}, liteapi.table("liteapi")) as collect,
    ):
        assert result_of(await collect(trip(BERLIN))).outcome == "plan"
        await collect(trip({"city": "Oslo", "nights": 2}))
    assert [call.body["checkin"] for call in liteapi.calls] == [day(1)]

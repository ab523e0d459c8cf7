"""The planner chooses the searches, with what is known of prices, and the result says what was proved."""

import asyncio
from statistics import fmean

import pytest

from pipeline.bus.interface import Topic
from pipeline.collector.collecting import Collector
from pipeline.collector.memory import MOST_DAYS, PriceMemory
from pipeline.collector.sharing import shared
from schemas.clock import DAY
from schemas.ontology import Service
from schemas.prices import PricesSeen, SeenPrice
from tests.market import Hints, Market, market, market_trip
from tests.pipeline.waiting import eventually
from tests.providers import collecting, event, events, flights, hotels, serving, write_settings
from tests.trips import RATES, collect, result_of, today, trip, tripics

BERLIN = {"city": "Berlin", "nights": 2}
WIDE = trip(
    *({"city": city, "nights": {"min": 1, "max": 3}} for city in ("Berlin", "Prague", "Vienna")),
    depart={"min": "2027-05-10", "max": "2027-05-14"},
)


def price(query, *providers):
    return float(result_of(collect(query, *providers)).plans[0].price)


def test_a_few_calls_come_near_the_optimum_and_hints_nearer():
    queries = [market_trip(seed, 3) for seed in (0, 2, 4, 5)]
    optima = [price(query, *market()) for query in queries]
    plain, hinted = (
        fmean(price(query, *market(20), *hints) / best for query, best in zip(queries, optima, strict=True))
        for hints in ([], [Hints()])
    )
    assert 1 <= hinted < plain < 1.12


def test_with_enough_calls_the_search_is_complete_and_with_few_it_says_so():
    query = market_trip(0, 2)
    whole, part = (result_of(collect(query, *market(calls))) for calls in (500, 10))
    assert (whole.complete, whole.plans[0].caveat, part.complete, part.status) == (True, None, False, "optimal")
    assert part.plans[0].caveat.startswith(f"The best trip from {sum(one.searched for one in part.coverage)} of ")
    assert {item.price_status for item in part.plans[0].items} == {"quoted"}


def test_ten_calls_give_three_cities_a_whole_trip_though_a_quarter_of_the_searches_find_nothing():
    """Each of these seeds has a trip. Where so many searches fail, ten calls can miss it by bad luck."""
    outcomes = []
    for seed in (0, 1, 2, *range(4, 11)):
        bundle = collect(market_trip(seed, 3), *(providers := market(10)))
        assert (max(len(one.searches) for one in providers) <= 10, b"unsearched" in bundle.encode()) == (True, False)
        outcomes.append(result_of(bundle).outcome)
    assert outcomes.count("plan") >= 9


async def test_progress_tells_of_each_round_and_the_best_price():
    news = []
    bundle = await Collector(market(20), RATES, now=today).collect("trip", market_trip(0, 3), news.append)
    rounds = [one for one in news if one.round]
    assert [one.round for one in rounds] == list(range(1, len(rounds) + 1))
    prices = [one.best_price for one in rounds if one.best_price]
    assert prices == sorted(prices, reverse=True)
    assert prices[-1] >= result_of(bundle).plans[0].price


async def test_under_a_rate_limit_the_calls_that_fit_make_a_whole_trip():
    async with (
        serving(flights()) as duffel,
        collecting(duffel.table("duffel", calls_per_minute=6, return_fares=False), seconds=20) as ask,
    ):
        result = result_of(await ask(WIDE | {"stay": False}))
    left = result.coverage[0].searches - 6
    assert (result.outcome, len(duffel.calls)) == ("plan", 6)
    assert (f"{left} of " in result.warnings[0], "rate limit" in result.warnings[0]) == (True, True)


async def test_the_same_trip_again_makes_no_call_and_another_has_its_own():
    async with serving(flights()) as duffel, serving(hotels) as liteapi:
        async with collecting(duffel.table("duffel", max_calls=12), liteapi.table("liteapi", max_calls=8)) as ask:
            first, calls = result_of(await ask(WIDE)), len(duffel.calls) + len(liteapi.calls)
            again = result_of(await ask(WIDE | {"id": "again", "planner": {"plans": 2}}))
            assert (again.plans[0].price, len(duffel.calls) + len(liteapi.calls)) == (first.plans[0].price, calls)
            assert (await ask(WIDE | {"optimize": "comfort"})).coverage[0].searched == len(duffel.calls) == 24


async def test_sights_are_asked_for_where_and_when_the_trip_goes():
    cities = ("Berlin", "Prague", "Vienna", "Oslo", "Lisbon", "Athens")
    visits = [{"city": city, "nights": 2, "optional": True, "attractions": [{"type": "concert"}]} for city in cities]
    query = trip(*visits, visit_count=1, stay=False)
    async with serving(flights()) as duffel, serving(events([event("Gig", "2027-05-11T18:00:00Z")])) as tickets:
        async with collecting(duffel.table("duffel"), tickets.table("ticketmaster", max_calls=2)) as ask:
            result = result_of(await ask(query))
    assert (result.outcome, len(tickets.calls)) == ("plan", 2)


async def test_without_a_hotel_provider_the_nights_are_estimated_and_marked(tmp_path):
    async with serving(flights()) as duffel, collecting(duffel.table("duffel")) as ask:
        result = result_of(await ask(trip(BERLIN, stay={"stars": {"min": 4}})))
        settings = write_settings(tmp_path / "tripics.toml", duffel.table("duffel"))
        flags = "--from Warsaw --visit Berlin:2 --depart 2027-05-10 --config"
        shown = await asyncio.to_thread(tripics, "plan", *flags.split(), settings)
    stay = result.plans[0].items[1]
    assert (stay.price_status, stay.price, result.plans[0].estimated_price) == ("estimated", 270, 270)
    assert "liteapi or serpapi" in result.warnings[-1]
    assert ("Proved optimal" in shown.stdout, "180.00 EUR of its price is a guess" in shown.stdout) == (False, True)
    assert (tmp_path / "cache" / "tripics" / "prices" / "log.sqlite3").exists()


def remembered(collector, query):
    return collector.memory.prices_for(collector.providers[0], Service.TRAVEL, collect(query, *market(1)).trip)


async def test_prices_are_shared_through_the_bus_and_last_over_a_restart(bus):
    query = market_trip(0, 2, stay=False)
    one, other, later = (Collector([Market(Service.TRAVEL, 8)], RATES, now=today) for _ in range(3))
    await bus.publish(Topic.PRICES, "junk", b"not a message")
    async with shared(one.memory, bus, keep_reading=False), shared(other.memory, bus, keep_reading=True):
        bundle = await one.collect("trip", query)
        await eventually(lambda: other.memory._routes)
    async with shared(later.memory, bus, keep_reading=False):
        known = remembered(later, query)
    assert known == remembered(other, query)
    assert sorted(euros for days in known.values() for euros in days.values()) == sorted(bundle.tickets.amount)


@pytest.mark.parametrize(("flight", "settings"), [({"live_mode": False}, {}), ({}, {"remember_prices": False})])
async def test_sandbox_prices_and_those_of_a_provider_that_is_turned_off_are_not_remembered(flight, settings, tmp_path):
    async with serving(flights(flight)) as duffel:
        config = write_settings(tmp_path / "tripics.toml", duffel.table("duffel") | settings)
        flags = "--from Warsaw --to Berlin --depart 2027-05-10 --config"
        assert (await asyncio.to_thread(tripics, "plan", *flags.split(), config)).returncode == 0
    assert not any(b"euros" in path.read_bytes() for path in (tmp_path / "cache").rglob("log.sqlite3*"))


def test_the_memory_is_capped_in_size_and_age():
    now = [0]
    memory = PriceMemory(most_prices=3, clock=lambda: now[0])
    for route in "abcde":
        memory.add(PricesSeen(id="q", time=0, prices=[SeenPrice(route=route, day=1, euros=10)]))
    assert [route for route in "abcde" if memory._fresh(route)] == ["c", "d", "e"]
    now[0] = MOST_DAYS * DAY + 1
    assert not memory._fresh("e")


async def test_a_provider_that_was_never_asked_is_not_blamed():
    async with serving(flights()) as service, collecting(service.table("duffel"), seconds=1e-9) as collected:
        result = result_of(await collected(WIDE | {"stay": False}))
    assert (service.calls, result.reason) == ([], "providers_failed")
    assert "duffel could not make every search" in result.message
    assert any("time ran out before any of its travel searches" in warning for warning in result.warnings)

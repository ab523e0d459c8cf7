"""What a refresh asks of providers that are searched, and the command."""

import json
import random

import pytest
from aiohttp import web
from icalendar import Calendar

from adapters.interface.allowance import ProviderError
from adapters.interface.offers import Batch
from adapters.interface.searches import LegSearch, ReturnSearch
from pipeline.cli.refreshing import show_changes
from pipeline.collector.clashes import Clashes
from schemas.ontology import Service
from schemas.refresh import refresh_query
from schemas.result import Change
from tests.adapters.test_web_serpapi import itinerary
from tests.market import Airline, Market, market, market_trip
from tests.planner_worker.test_refresh import OFFERS, QUERY, edited
from tests.processes import environment
from tests.providers import collecting, flights, hotels, serving
from tests.trips import collect, result_of, trip, tripics, write_offers

TRIP = market_trip(4, 2)
BERLIN = trip({"city": "Berlin", "nights": {"min": 2, "max": 3}}, depart={"min": "2027-05-10", "max": "2027-05-12"})


def planned(query, *providers):
    return result_of(collect(query, *providers))


def kinds(result):
    return [one.change for one in result.changes]


class Without(Market):
    def __init__(self, service, gone, **options):
        super().__init__(service, **options)
        self.gone = gone

    async def answer(self, search, allowance):
        return Batch([one for one in (await super().answer(search, allowance)).items if one.id not in self.gone])


@pytest.fixture(scope="module")
def earlier():
    return planned(TRIP, *market())


def test_one_search_is_made_for_each_item(earlier):
    result = planned(refresh_query(TRIP, earlier), *(providers := market(edition=1)))
    assert [len(one.searches) for one in providers] == [3, 2]
    assert [item.offer_id for item in result.plans[0].items] == [item.offer_id for item in earlier.plans[0].items]
    assert (len(result.changes), set(kinds(result)) <= {"dearer", "cheaper"}, result.complete) == (5, True, True)


@pytest.mark.parametrize("seed", [0, 4, 5, 6])
def test_the_searches_that_are_spared_could_not_have_mattered(seed, monkeypatch):
    roll = random.Random(seed)
    query = market_trip(seed, 2, **({"stay": False} if seed % 3 == 2 else {}))
    before = planned(query, *market())
    legs = [item.offer_id for item in before.plans[0].items if item.kind == "travel"]
    gone = set(roll.sample(legs, 1 + seed % 2))

    def refreshed():
        providers = [Without(service, gone, edition=1) for service in (Service.TRAVEL, Service.STAY)]
        return planned(refresh_query(query, before), *providers), sum(len(one.searches) for one in providers)

    result, calls = refreshed()
    monkeypatch.setattr(Clashes, "of", lambda *_: 0)
    with_all, all_calls = refreshed()
    assert (result.plans[0].items, result.complete, calls < all_calls) == (with_all.plans[0].items, True, True)
    assert kinds(result).count("gone") == len(gone)


def test_with_few_calls_the_planner_chooses_them_and_still_finds_the_fewest_changes(earlier):
    def refreshed(gone, **options):
        providers = [Without(service, gone, **options) for service in (Service.TRAVEL, Service.STAY)]
        return planned(refresh_query(TRIP, earlier), *providers)

    for leg in (item.offer_id for item in earlier.plans[0].items if item.kind == "travel"):
        assert sorted(kinds(refreshed({leg}, max_calls=20))) == sorted(kinds(refreshed({leg})))


class Down(Market):
    async def answer(self, search, allowance):
        raise ProviderError("it is down.")


class Partial(Market):
    async def answer(self, search, allowance):
        return Batch(complete=False)


@pytest.mark.parametrize(
    ("providers", "unchecked"),
    [
        (lambda: [Down(Service.STAY)], 2),
        (lambda: [Partial(Service.STAY)], 2),
        (lambda: [Market(Service.STAY, max_calls=1)], 1),
        (lambda: [Market(Service.STAY, latency=60)], 2),
        (list, 2),
    ],
    ids=["error", "partial", "calls", "time", "not configured"],
)
def test_an_item_without_an_answer_stays_at_its_old_price(earlier, providers, unchecked):
    result = result_of(collect(refresh_query(TRIP, earlier), Market(Service.TRAVEL), *providers(), seconds=2))
    assert (kinds(result), result.complete) == (["unchecked"] * unchecked, False)
    assert sum(bool(item.unchecked) for item in result.plans[0].items) == unchecked
    assert [item.model_copy(update={"unchecked": None}) for item in result.plans[0].items] == earlier.plans[0].items
    assert planned(refresh_query(TRIP, result), *market()).plans[0].items == earlier.plans[0].items


def test_a_provider_that_is_no_longer_set_up_is_named(earlier):
    warnings = planned(refresh_query(TRIP, earlier), Market(Service.STAY)).warnings
    assert '3 items from "market-travel" could not be checked, as that provider is not set up.' in warnings


def test_a_booked_item_is_not_asked_for(earlier):
    leg = (
        earlier.plans[0]
        .items[0]
        .model_dump(mode="json", include={"kind", "origin", "destination", "begin", "end", "price"})
    )
    result = planned(refresh_query(TRIP | {"booked": [leg]}, earlier), *(providers := market()))
    assert (result.changes, len(providers[0].searches)) == ([], 2)


class NoReturns(Airline):
    def __init__(self, error=None):
        super().__init__(60)
        self.error = error

    async def answer_return(self, search, allowance):
        await super().answer_return(search, allowance)
        if self.error:
            raise ProviderError(self.error)
        return Batch()


def test_a_fare_is_one_search_and_its_legs_are_asked_for_alone_only_if_it_is_gone():
    query = market_trip(0, 1, stay=False, bags=1)
    sent = refresh_query(query, before := planned(query, Airline(1000, share=0.7)))
    same = planned(sent, airline := Airline(60, share=0.7))
    assert (same.changes, list(map(type, airline.searches)), len(airline.bags_asked_for)) == ([], [ReturnSearch], 1)

    alone = planned(sent, airline := NoReturns())
    assert (kinds(alone), list(map(type, airline.searches))) == (["dearer"] * 2, [ReturnSearch, LegSearch, LegSearch])

    unknown = planned(sent, NoReturns("it is down."))
    assert (kinds(unknown), unknown.plans[0].fares[0].price) == (["unchecked"] * 2, before.plans[0].price)


async def test_a_refresh_goes_past_the_cache_and_leaves_its_answers_there():
    async with (
        serving(flights({"price": "100.00"}, {"clock": "12:00", "price": "150.00"})) as duffel,
        serving(hotels) as liteapi,
        collecting(duffel.table("duffel", return_fares=False), liteapi.table("liteapi")) as ask,
    ):
        sent = refresh_query(query := BERLIN | {"depart": "2027-05-10"}, result_of(await ask(query)))
        duffel.answer, duffel.calls, liteapi.calls = flights({"clock": "12:00", "price": "160.00"}), [], []
        result = result_of(await ask(sent))
        assert (kinds(result), len(duffel.calls), len(liteapi.calls)) == (["gone", "new"] * 2, 2, 1)
        assert [str(item.price) for item in result.plans[0].items] == ["160.00", "210.00", "160.00"]
        assert 160 in (await ask(query)).tickets.amount

        duffel.answer = lambda _: web.Response(status=500)
        assert kinds(result_of(await ask(sent))) == ["unchecked"] * 2


async def test_serpapi_is_told_not_to_use_its_own_cache():
    async with (
        serving(lambda call: {"best_flights": [itinerary(call.params, price=90)]}) as serpapi,
        collecting(serpapi.table("serpapi", return_fares=False)) as ask,
    ):
        sent = refresh_query(query := BERLIN | {"stay": False}, result_of(await ask(query)))
        before = len(serpapi.calls)
        await ask(sent)
    assert [call.params.get("no_cache") for call in serpapi.calls] == [None] * before + ["true"] * 2


def test_a_change_of_an_estimate_is_shown_as_one(earlier, capsys):
    item = earlier.plans[0].items[0].model_copy(update={"price_status": "estimated"})
    show_changes(earlier.model_copy(update={"changes": [Change(change="new", item=item, new_price=9)]}), "EUR")
    assert ": 9.00 EUR; the price is an estimate" in " ".join(capsys.readouterr().out.split())


def test_the_command_shows_the_changes_of_the_plan_that_is_chosen(tmp_path):
    (tmp_path / "q.json").write_text(json.dumps(QUERY | {"id": "first"}))
    offers, on_a_log = write_offers(tmp_path / "offers", **OFFERS), environment({"data_dir": tmp_path / "data"})
    first = tripics("plan", "q.json", "--offers", offers, "--plans", 2, "--json").stdout
    (tmp_path / "r.json").write_text(first, encoding="utf-16")
    write_offers(offers, **edited(OFFERS, "art", ("Inn,Berlin,50", "Inn,Berlin,60")))

    shown = tripics("refresh", "q.json", "r.json", "--offers", offers, "--show", 2, "--ics", "t.ics", env=on_a_log)
    assert (shown.returncode, shown.stdout.splitlines()[:5]) == (
        0,
        [
            "What changed",
            "  Dearer     Inn, Mon 10 May 2027, 3 nights: 150.00 EUR → 180.00 EUR (30.00 EUR more)",
            "  Gone       Art, Tue 11 May 2027, 10:00: no longer on sale; it was 10.00 EUR",
            "  New        Map, Tue 11 May 2027, 10:00: 12.00 EUR",
            "  Total      210.00 EUR → 242.00 EUR (32.00 EUR more)",
        ],
    )
    assert len(Calendar.from_ical((tmp_path / "t.ics").read_bytes()).events) == 4
    assert json.loads(tripics("replay", "--json", env=on_a_log).stdout)["verdict"] == "same"

    flags = ("--from", "Warsaw", "--depart", "2027-05-10", "--visit", "Berlin:2-3:museum", "--offers", offers)
    too_dear = tripics("refresh", "r.json", *flags, "--budget", 100)
    assert (too_dear.returncode, "Use --budget 192" in too_dear.stdout, "Dearer" in too_dear.stdout) == (1, True, True)

    swapped = tripics("refresh", "r.json", "q.json", "--offers", offers, "--json")
    assert (swapped.returncode, json.loads(swapped.stdout)["reason"]) == (2, "invalid_query")
    assert "q.json: This is not a result" in swapped.stderr
    another = tripics("refresh", "q.json", "r.json", "--offers", offers, "--from", "Prague")
    assert (another.returncode, "r.json: This plan was made for another query" in another.stderr) == (2, True)

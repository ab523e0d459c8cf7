"""Searches for fares out and home, and calls for the price of bags."""

from itertools import product
from statistics import fmean

import pytest

from adapters.interface.allowance import ProviderError
from adapters.interface.searches import ReturnSearch
from adapters.places.resolving import resolve
from pipeline.collector.returns import Return, Returns
from pipeline.collector.search_plan import SearchPlan
from schemas.ontology import Service
from tests.market import Airline, Market, market_trip
from tests.providers import collecting, flights, serving
from tests.trips import collect, result_of, trip


def planned(query, *providers):
    return result_of(collect(query, *providers))


def returns_asked(airline):
    return sum(isinstance(search, ReturnSearch) for search in airline.searches)


def test_a_discount_is_found_with_few_calls():
    ratios = []
    for seed in (0, 4, 5, 6):
        query, airline = market_trip(seed, 2, stay=False), Airline(40, share=0.7)
        whole, part = planned(query, Airline(1000, share=0.7)), planned(query, airline)
        assert (whole.complete, part.complete, len(airline.searches) <= 40) == (True, False, True)
        assert [item.fare for item in part.plans[0].items] == [fare := part.plans[0].fares[0].id, None, fare]
        ratios.append(part.plans[0].price / whole.plans[0].price)
    assert 1 <= fmean(ratios) < 1.05


def test_without_a_discount_one_search_is_spent_on_it_and_the_rest_are_said_to_be_left():
    result = planned(market_trip(0, 3, stay=False), airline := Airline(30))
    assert (len(airline.searches), returns_asked(airline)) == (30, 1)
    assert any("fares out and home were asked for 1 of" in one and "None saved much" in one for one in result.warnings)


def test_bags_are_priced_for_the_offers_that_could_win():
    query = market_trip(0, 2, stay=False, bags=2)
    result = planned(query, airline := Airline(60, share=0.7))
    assert {item.price_status for item in result.plans[0].items} == {"quoted"}
    assert len(airline.searches) + len(airline.bags_asked_for) <= 60
    assert 2 <= len(set(airline.bags_asked_for)) == len(airline.bags_asked_for) <= 15


def test_bags_that_cannot_be_priced_stay_estimates():
    class Failing(Airline):
        async def with_bags(self, search, offer, allowance):
            allowance.spend()
            raise ProviderError("it is down.")

    result = planned(market_trip(0, 1, stay=False, bags=1), Failing(60))
    assert {(item.price_status, "bags" in item.assumed) for item in result.plans[0].items} == {("estimated", True)}
    assert "market-travel: some bags are estimated, as asking failed: it is down." in result.warnings


def test_an_adapter_that_does_not_price_the_party_is_asked_for_adults():
    query = market_trip(0, 1, stay=False)
    alone, family = planned(query, Market(Service.TRAVEL)), Market(Service.TRAVEL)
    result = planned(query | {"children": [4, 9]}, family)
    assert {(search.adults, search.children) for search in family.searches} == {(3, ())}
    assert result.plans[0].price == 3 * alone.plans[0].price
    assert planned(query | {"bags": 1}, Market(Service.TRAVEL)).plans[0].price > alone.plans[0].price


def test_no_search_is_made_for_what_is_booked():
    query = market_trip(0, 1)
    out, stay, _ = planned(query, Market(Service.TRAVEL), Market(Service.STAY)).plans[0].items
    booked = [
        item.model_dump(mode="json", include={"kind", "origin", "destination", "city", "begin", "end", "price"})
        for item in (out, stay)
    ]
    booked = [entry | {"price": 10} for entry in booked]
    providers = Airline(100), Market(Service.STAY)
    result = planned(query | {"booked": booked}, *providers)
    assert [item.booked for item in result.plans[0].items] == [True, True, None]
    assert ([str(one.day) for one in providers[0].searches], providers[1].searches) == ([str(stay.end.date())], [])


@pytest.mark.parametrize("cities", [1, 2, 4])
def test_the_pairs_are_counted_as_they_would_be_listed(cities):
    plan = SearchPlan(resolve(market_trip(0, cities)).trip)
    returns = Returns.among(list(plan.legs), plan)
    listed = list(returns)
    assert len(returns) == len(listed) == sum(Return(*pair) in returns for pair in product(plan.legs, repeat=2))
    assert {home.day - out.day for out, home in listed} == set(range(2 * cities, 4 * cities + 1))


def test_fares_that_a_provider_declines_are_not_asked_for_or_counted():
    class NoOpenJaws(Airline):
        def cannot_search(self, search):
            return "" if isinstance(search, ReturnSearch) and search.out.destination != search.home.origin else None

    result = planned(market_trip(0, 2, stay=False), airline := NoOpenJaws(1000, share=0.7))
    assert (returns_asked(airline), result.complete, result.coverage[0].searches) == (0, True, len(airline.searches))

    query = market_trip(0, 2, stay=False, visit_count={"min": 1})
    query["visits"][1]["optional"] = True
    result = planned(query, airline := NoOpenJaws(1000, share=0.7))
    assert {airline.cannot_search(search) for search in airline.searches} == {None}
    assert (returns_asked(airline) > 0, result.coverage[0].searches) == (True, len(airline.searches))


async def test_a_changed_plan_keeps_its_fares_and_makes_no_call():
    visits = ({"city": city, "nights": {"min": 1, "max": 3}} for city in ("Berlin", "Prague"))
    query = trip(*visits, depart={"min": "2027-05-10", "max": "2027-05-14"}, stay=False, bags=1)
    async with serving(flights(discount=0.7)) as duffel, collecting(duffel.table("duffel", max_calls=30)) as ask:
        first, calls = await ask(query), len(duffel.calls)
        again = await ask(query | {"avoid": [{"kind": "travel", "type": "ship"}]})
    assert (len(duffel.calls), len(again.fares)) == (calls, len(first.fares))
    assert len(first.fares)
    assert result_of(again).plans[0].items == result_of(first).plans[0].items

import asyncio

import pytest

from adapters.interface.provider import BulkProvider
from adapters.providers.demo.provider import DemoProvider
from adapters.providers.files.provider import FilesProvider
from schemas.ontology import Service
from tests.planner_worker.test_rules import BERLIN, NO_HOTEL, THERE_AND_BACK
from tests.trips import collect, demo_bundle, ids, plan, result_of, trip

EVERYTHING = trip(BERLIN | {"attractions": [{"type": "museum"}]})


class Broken(BulkProvider):
    name, services = "broken", frozenset(Service)

    def __init__(self, seconds=0):
        self.seconds = seconds

    async def offers(self, service, scope):
        await asyncio.sleep(self.seconds)
        raise RuntimeError("key=hunter2")


def test_all_services_of_all_providers_are_asked_at_once():
    everyone = asyncio.Barrier(6)

    class Waiting(DemoProvider):
        async def offers(self, service, scope):
            await everyone.wait()
            return await super().offers(service, scope)

    bundle = collect(EVERYTHING, Waiting("one"), Waiting("two"), seconds=10)
    assert [outcome.error for outcome in bundle.providers] == [None] * 6


@pytest.mark.parametrize(("broken", "words"), [(Broken(), "its adapter failed"), (Broken(60), "did not answer within")])
def test_a_failed_provider_gives_a_warning_and_the_others_a_plan(broken, words):
    demo_bundle(EVERYTHING)
    bundle = collect(EVERYTHING, broken, DemoProvider(), seconds=5 if broken.seconds else 60)
    assert words in bundle.warnings[0]
    assert b"hunter2" not in bundle.encode()
    assert result_of(bundle).status == "optimal"


def test_no_plan_after_a_failure_is_not_called_infeasible(tmp_path):
    assert result_of(collect(EVERYTHING, Broken())).reason == "providers_failed"
    assert result_of(collect(EVERYTHING, FilesProvider(tmp_path))).reason == "providers_failed"


def test_a_currency_without_a_rate_is_left_out_with_a_warning():
    travels = (
        THERE_AND_BACK.replace("breaks", "breaks,currency").replace(",0\n", ",0,\n")
        + "odd,Warsaw,Berlin,2027-05-10T08:00,2027-05-10T14:00,1,train,0,AED"
    )
    result = plan(trip(NO_HOTEL), travels=travels)
    assert ids(result) == "out back"
    assert result.warnings == [
        "1 offer in AED had to be left out, as there is no exchange rate to EUR. Set AED under [rates] in the settings."
    ]


def test_a_query_in_a_currency_without_a_rate_can_use_offers_in_it():
    result = plan(trip(NO_HOTEL, currency="AED", optimize="balanced"), travels=THERE_AND_BACK)
    assert (ids(result), str(result.plans[0].price)) == ("out back", "60.00")
    assert "no exchange rate for AED" in result.warnings[0]


@pytest.mark.parametrize("preset", ["cheapest", "balanced", "fastest", "comfort"])
def test_a_preset_means_the_same_in_yen_as_in_euros(preset):
    euros, yen = (
        result_of(demo_bundle(EVERYTHING | {"optimize": preset, "currency": code})) for code in ("EUR", "JPY")
    )
    assert ids(euros) == ids(yen)
    assert yen.plans[0].quality == pytest.approx(160 * euros.plans[0].quality)


def test_max_offers_keeps_the_best_that_pass_the_filters_and_warns():
    more = "bus,Warsaw,Berlin,2027-05-10T08:00,2027-05-10T14:00,1,bus,0\ndear,Warsaw,Berlin,2027-05-10T09:00,2027-05-10T15:00,99,train,0"
    result = plan(trip(NO_HOTEL, travel={"types": ["train"]}, planner={"max_offers": 1}), travels=THERE_AND_BACK + more)
    assert (ids(result), result.offers) == ("out back", 2)
    assert "cut 2 offers of 4" in result.warnings[0]


def test_max_offers_applies_to_every_service():
    whole, cut = demo_bundle(EVERYTHING), demo_bundle(EVERYTHING | {"planner": {"max_offers": 2}})
    assert all(0 < len(kept) < len(found) for kept, found in zip(cut.tables[:3], whole.tables[:3], strict=True))
    assert len(cut.fares) == len(whole.fares)


@pytest.mark.parametrize(("start", "past"), [("Warsaw", True), ("Honolulu", False)])
def test_a_past_date_is_planned_with_a_warning_by_the_clock_at_the_start(start, past):
    result = result_of(demo_bundle(trip(start=start, end="Berlin", depart="2026-12-31")))
    assert (result.outcome, any("in the past" in warning for warning in result.warnings)) == ("plan", past)

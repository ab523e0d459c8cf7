"""What all providers on the web share."""

import asyncio
from contextlib import asynccontextmanager
from email.utils import formatdate
from itertools import pairwise

import pytest
from aiohttp import web

from adapters.interface.allowance import ProviderError
from adapters.web.breaker import FAILURES, REST_SECONDS, Breaker
from tests.providers import KEY, collecting, flight, flights, serving, slice_of
from tests.trips import result_of, trip

ONE_LEG = trip(end="Berlin")
MANY_LEGS = ONE_LEG | {"depart": {"min": "2027-05-01", "max": "2027-05-20"}}
IN_BERLIN = trip({"city": "Berlin", "nights": 2, "attractions": [{}]}, start=None, end=None)
NO_HOTEL = IN_BERLIN | {"stay": False}
KINDS = {
    "duffel": (ONE_LEG, {"data": {"offers": []}}),
    "motis": (ONE_LEG, {"itineraries": []}),
    "liteapi": (IN_BERLIN, {"data": []}),
    "serpapi": (ONE_LEG, {"error": "Google Flights hasn't returned any results for this query."}),
    "overpass": (NO_HOTEL, {"elements": []}),
    "ticketmaster": (NO_HOTEL, {"page": {"totalElements": 0, "totalPages": 0}}),
}


@asynccontextmanager
async def provider(kind, answer, latency=0, seconds=60, **settings):
    async with (
        serving(answer, latency) as service,
        collecting(service.table(kind, **settings), seconds=seconds) as collect,
    ):
        yield service, collect


def in_turn(*answers):
    waiting = list(answers)
    return lambda call: (waiting.pop(0) if len(waiting) > 1 else waiting[0])(call)


def status(code, **headers):
    body = {
        "error": {"code": code, "message": KEY},
        "errors": [{"message": KEY}],
        "fault": {"faultstring": f"Bad key {KEY}"},
    }
    return lambda _: web.json_response(body, status=code, headers=headers)


@pytest.mark.parametrize("kind", KINDS)
async def test_an_empty_reply_is_an_answer(kind):
    query, empty = KINDS[kind]
    async with provider(kind, lambda _: empty) as (service, collect):
        result = result_of(await collect(query))
    assert (result.reason, len(service.calls)) == ("infeasible", 1)
    assert service.calls[0].headers["User-Agent"] == "TripICS/0.1.0 (ops@example.org)"


@pytest.mark.parametrize("kind", KINDS)
async def test_each_failure_is_named_and_shows_no_key(kind):
    async def hang(_):
        await asyncio.sleep(1)
        return {}

    async def cut_off(_):
        response = web.StreamResponse(headers={"Content-Length": "1000"})
        await response.prepare(service.request)
        await response.write(b'{"data": ')
        service.request.transport.abort()
        return response

    failures = {
        "status 401": status(401),
        "status 429": status(429),
        "status 500": status(500),
        "status 302": status(302, Location="/elsewhere"),
        "did not answer within 0.5 seconds": hang,
        "cut off": cut_off,
        "not JSON": lambda _: web.Response(text=f"<html>{KEY}</html>", content_type="text/html"),
        "not of the documented form": lambda _: {"data": 3} | ({} if kind == "serpapi" else {"error": "x"}),
        "larger than reply_megabytes": lambda _: {"data": "x" * 20_000},
    }
    for words, answer in failures.items():
        async with provider(kind, answer, timeout=0.5 if answer is hang else 20, attempts=1, reply_megabytes=0.01) as (
            service,
            collect,
        ):
            bundle = await collect(KINDS[kind][0])
        result = result_of(bundle)
        assert (result.reason, words in result.warnings[0], len(service.calls)) == ("providers_failed", True, 1), (
            result.warnings
        )
        assert b"secret" not in bundle.encode()


@pytest.mark.parametrize(("code", "calls"), [(503, 2), (504, 2), (500, 1), (502, 1), (401, 1), (422, 1)])
async def test_only_what_duffel_allows_is_retried(code, calls):
    async with provider("duffel", in_turn(status(code), flights())) as (service, collect):
        bundle = await collect(ONE_LEG)
    assert (len(service.calls), len(bundle.tickets)) == (calls, calls - 1)


async def test_retries_are_bounded_and_count_against_the_budget():
    for settings, calls in (({"attempts": 3}, 3), ({"max_calls": 2}, 2)):
        async with provider("duffel", status(503), **settings) as (service, collect):
            await collect(ONE_LEG)
        assert len(service.calls) == calls


@pytest.mark.parametrize("header", ["Retry-After", "ratelimit-reset"])
async def test_a_429_is_waited_out_for_as_long_as_it_says(header):
    headers = {
        header: "2" if header == "Retry-After" else formatdate(1_000_002, usegmt=True),
        "Date": formatdate(1_000_000, usegmt=True),
    }
    async with provider("duffel", in_turn(status(429, **headers), flights())) as (service, collect):
        assert len((await collect(ONE_LEG)).tickets) == 1
    assert service.calls[1].at - service.calls[0].at >= 2


async def test_motis_gets_twenty_calls_a_minute():
    month = ONE_LEG | {"depart": {"min": "2027-05-01", "max": "2027-05-30"}}
    async with provider("motis", lambda _: {"itineraries": []}, seconds=30, max_calls=100) as (service, collect):
        bundle = await collect(month)
    assert (len(service.calls), bundle.coverage[0].searched, bundle.coverage[0].searches) == (20, 20, 30)


async def test_collectors_share_the_limits():
    async with provider("duffel", flights(), latency=0.05, concurrency=6, calls_per_minute=1200, collectors=2) as (
        service,
        collect,
    ):
        await collect(MANY_LEGS)
    assert service.most_at_once == 3
    assert service.calls[-1].at - service.calls[0].at >= 1


async def test_overpass_gets_one_call_at_a_time_even_from_several_queries():
    async with provider("overpass", lambda _: {"elements": []}, latency=0.05) as (service, collect):
        await asyncio.gather(
            *(
                collect(NO_HOTEL | {"visits": [IN_BERLIN["visits"][0] | {"city": city}]})
                for city in ("Berlin", "Rome", "Oslo")
            )
        )
    assert (len(service.calls), service.most_at_once) == (3, 1)


async def test_a_provider_that_keeps_failing_is_left_alone():
    for code, calls in ((500, FAILURES), (401, 1), (422, 20)):
        async with provider("duffel", status(code), concurrency=1) as (service, collect):
            await collect(MANY_LEGS)
        assert len(service.calls) == calls


def test_after_its_rest_the_breaker_lets_one_call_try():
    now = [0]
    breaker = Breaker(lambda: now[0])
    breaker.failed("It broke.", for_good=True)
    now[0] += REST_SECONDS
    breaker.admit()
    with pytest.raises(ProviderError, match="It broke"):
        breaker.admit()
    breaker.answered()
    breaker.admit()


async def test_the_same_searches_at_once_or_again_make_no_more_calls():
    async with provider("duffel", flights(), latency=0.05, max_calls=12) as (service, collect):
        bundles = [*await asyncio.gather(collect(MANY_LEGS), collect(MANY_LEGS)), await collect(MANY_LEGS)]
        assert len(service.calls) == 12
        await collect(ONE_LEG | {"adults": 2})
    assert len(service.calls) == 13
    assert all(one.tickets.id.values == other.tickets.id.values for one, other in pairwise(bundles))


async def test_the_cache_keeps_nothing_expired_or_failed_and_is_bounded():
    async with provider(
        "duffel", in_turn(status(500), flights({"minutes_valid": 0.02}), flights()), cache_offers=10
    ) as (service, collect):
        await collect(ONE_LEG)
        await collect(ONE_LEG)
        await asyncio.sleep(1.3)
        await collect(ONE_LEG)
        assert len(service.calls) == 3
        await collect(MANY_LEGS | {"end": "Prague"})
        await collect(ONE_LEG)
    assert len(service.calls) == 24


async def test_at_the_deadline_the_answers_so_far_are_kept():
    async def answer(call):
        await asyncio.sleep(0 if slice_of(call)["departure_date"] < "2027-05-04" else 30)
        return {"data": {"offers": [flight(slice_of(call))]}}

    async with provider("duffel", answer, seconds=6) as (_, collect):
        result = result_of(await collect(MANY_LEGS))
    assert (result.outcome, result.coverage[0].searched) == ("plan", 3)
    assert "raise the provider_seconds setting" in result.warnings[0]


async def test_one_provider_down_leaves_a_plan_from_the_others():
    async with serving(flights()) as gone:
        pass
    async with serving(flights()) as up, collecting(up.table("duffel"), gone.table("motis", attempts=1)) as collect:
        result = result_of(await collect(ONE_LEG))
    assert (result.status, [credit.text for credit in result.credits]) == ("optimal", ["Flights from Duffel"])
    assert result.warnings == [
        "motis gave no travel offers: 127.0.0.1 cannot be reached. Check base_url and the network."
    ]

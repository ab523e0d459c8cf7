"""Rate limits, large replies and proxies."""

import asyncio
import json
import time
import tracemalloc
from datetime import date, timedelta
from email.utils import formatdate

import pytest
from aiohttp import web
from yarl import URL

from adapters.api import CitySearch, LegSearch, ProviderError
from adapters.interface.allowance import SpentError
from adapters.web.proxy import proxy_for
from tests.providers import KEY, allowance, asking, flight, flights, serving, slice_of, town

LIVE = "duffel_live_0123456789"


def leg(number=0):
    return LegSearch(town("Warsaw"), town("Berlin"), date(2027, 5, 1) + timedelta(number), 1)


async def outcomes(duffel, searches, budget):
    """How many were answered, and how many not made."""
    found = await asyncio.gather(*(duffel.answer(leg(n), budget) for n in searches), return_exceptions=True)
    return sum(not isinstance(one, Exception) for one in found), sum(isinstance(one, SpentError) for one in found)


def limited(limit, period=60, used=0):
    """Duffel with a rate limit. Later calls are answered sooner, so that replies cross."""
    state = {"used": used, "reset": time.time() + period}

    async def answer(call):
        if time.time() >= state["reset"]:
            state.update(used=0, reset=time.time() + period)
        state["used"] += 1
        left = limit - state["used"]
        headers = {"ratelimit-limit": str(limit), "ratelimit-remaining": str(max(0, left))}
        headers["ratelimit-reset"] = formatdate(state["reset"], usegmt=True)
        await asyncio.sleep(left % 8 * 0.005)
        return web.json_response(flights()(call), status=429 if left < 0 else 201, headers=headers)

    return answer


@pytest.mark.parametrize(
    ("kind", "settings", "seconds", "calls"),
    [
        ("duffel", {"api_key": LIVE}, 50, 10),
        ("duffel", {"api_key": LIVE}, 70, 20),
        ("duffel", {"api_key": LIVE, "collectors": 2}, 50, 5),
        ("duffel", {"api_key": LIVE, "calls_per_minute": 30}, 50, 30),
        ("duffel", {"api_key": "duffel_test_0123456789"}, 50, 60),
        ("liteapi", {"api_key": "sand_0123456789"}, 1, 5),
        ("liteapi", {"api_key": "prod_0123456789"}, 1, 50),
        ("motis", {}, -1, 0),
    ],
)
async def test_the_calls_that_a_key_starts_with(kind, settings, seconds, calls):
    async with asking(kind, None, **settings) as (_, adapter):
        assert adapter.calls_within(seconds) == calls


@pytest.mark.parametrize(
    ("answer", "settings", "made", "left"),
    [
        (flights, {}, 10, 0),
        (lambda: limited(10), {}, 10, 0),
        (lambda: limited(120), {}, 30, 90),
        (lambda: limited(120), {"calls_per_minute": 12}, 12, 0),
        (lambda: limited(20), {"calls_per_minute": 6000}, 20, 0),
    ],
)
async def test_headers_move_the_limit_and_a_search_not_made_costs_nothing(answer, settings, made, left):
    budget = allowance()
    async with asking("duffel", answer(), api_key=LIVE, max_calls=100, **settings) as (service, duffel):
        assert await outcomes(duffel, range(30), budget) == (made, 30 - made)
        assert (len(service.calls), budget.calls, duffel.calls_within(30)) == (made, 100 - made, left)


async def test_a_limit_that_others_have_used_up_leaves_searches_not_made():
    async with asking("duffel", limited(10, used=7), api_key=LIVE) as (service, duffel):
        assert await outcomes(duffel, range(20), allowance()) == (3, 17)
        assert (len(service.calls) <= 8, duffel.calls_within(30), duffel.calls_within(90)) == (True, 0, 10)


async def test_after_the_reset_no_more_calls_start_than_the_limit_allows():
    async with asking("duffel", limited(3, period=1)) as (service, duffel):
        await duffel.answer(leg(), allowance())
        assert await outcomes(duffel, range(1, 7), allowance()) == (6, 0)
    assert len(service.calls) == 7


async def test_overpass_is_left_alone_after_a_429():
    search = CitySearch(town("Berlin"), date(2027, 5, 1), date(2027, 5, 2), frozenset({"museum"}), frozenset(), 1)
    async with asking("overpass", lambda _: web.Response(status=429)) as (service, overpass):
        for _ in range(2):
            with pytest.raises(SpentError):
                await overpass.answer(search, allowance(seconds=20))
        assert (len(service.calls), overpass.calls_within(20)) == (1, 0)


@pytest.mark.parametrize(
    ("kind", "settings", "remembered"),
    [("duffel", {}, True), ("duffel", {"remember_prices": False}, False), ("ticketmaster", {}, False)],
)
async def test_whose_prices_may_be_remembered(kind, settings, remembered):
    async with asking(kind, None, **settings) as (_, adapter):
        assert adapter.remember_prices is remembered


async def test_a_reply_of_37_megabytes_is_read_in_little_memory():
    async def answer(call):
        response = web.StreamResponse()
        await response.prepare(service.request)
        dear = json.dumps(flight(slice_of(call), conditions="x" * 100_000)).encode() + b","
        for piece in (b'{"data": {"offers": [', *[dear] * 390):
            await response.write(piece)
        await response.write(json.dumps(flight(slice_of(call), price="40.00", id=KEY)).encode() + b"]}}")
        return response

    async with asking("duffel", answer) as (service, duffel):
        duffel.cannot_search(leg())
        tracemalloc.start()
        try:
            found = await duffel.answer(leg(), allowance())
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert ([(one.id, one.price.amount) for one in found.items], len(service.calls)) == ([("[key]", 40)], 1)
    assert peak < 12 * 2**20


@pytest.mark.parametrize("start", ["<html>", '{"data": {"offers": [{}, "', '{"data": "'])
async def test_a_large_reply_that_is_broken_is_no_answer(start):
    async with asking("duffel", lambda _: web.Response(text=start + "x" * 3_000_000)) as (_, duffel):
        with pytest.raises(ProviderError, match="not of the documented form"):
            await duffel.answer(leg(), allowance())


@pytest.fixture
def netrc(tmp_path, monkeypatch):
    for name in ("http_proxy", "https_proxy", "no_proxy", "all_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    return tmp_path / "netrc"


@pytest.mark.parametrize(
    ("in_address", "in_file", "sent"),
    [("", "", None), ("a:b@", "", "Basic YTpi"), ("", "machine 127.0.0.1 login a password b\n", "Basic YTpi")],
)
async def test_the_proxy_is_used_and_gets_only_its_own_login(netrc, monkeypatch, in_address, in_file, sent):
    netrc.write_text(f"{in_file}default login me password private\n")
    async with serving(lambda _: {"data": []}) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url.replace("//", f"//{in_address}"))
        async with asking("liteapi", None, base_url="http://provider.invalid") as (_, liteapi):
            await liteapi.check()
    headers = proxy.calls[0].headers
    assert (headers["Host"], headers.get("Authorization"), headers.get("Proxy-Authorization")) == (
        "provider.invalid",
        None,
        sent,
    )


def test_which_hosts_go_through_the_proxy(netrc, monkeypatch):
    monkeypatch.setenv("https_proxy", "proxy.invalid:3128")
    monkeypatch.setenv("no_proxy", "inside.invalid")
    addresses = (
        "https://a.invalid",
        "http://a.invalid",
        "https://a.inside.invalid",
        "https://[::1]",
        "https://localhost",
    )
    assert [proxy_for(URL(address)) for address in addresses] == ["http://proxy.invalid:3128", None, None, None, None]

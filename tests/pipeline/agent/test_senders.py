"""Cancelling, expiry, repeats and traces, on both buses."""

import asyncio
import json
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import structlog

from pipeline.bus.embedded import EmbeddedLog
from pipeline.bus.interface import EXPIRES, Topic
from pipeline.running.client import ask
from pipeline.tools.dead_letters import dead_letters, resend
from pipeline.tools.replay import Choice, replay
from tests.pipeline.agent.conftest import BERLIN
from tests.pipeline.agent.test_access import APP, BOOKING, KEYS
from tests.pipeline.inside import Counting, agent_on, collecting, outcome, planning
from tests.pipeline.waiting import eventually, messages, stored
from tests.trips import ROOT

TRACE = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"


def in_seconds(seconds):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()


@pytest.fixture
async def log(tmp_path):
    async with EmbeddedLog(tmp_path / "log", durable=False) as opened:
        yield opened


async def test_a_cancelled_query_gets_one_result_and_no_more_work(bus):
    collector = Counting()
    async with agent_on(bus) as api:

        async def cancel(query_id):
            reply = await api.get(f"/v1/queries/{query_id}", method="DELETE")
            return reply.status, reply.body.get("reason")

        for query_id in ("queued", "slow", "collected", "kept"):
            await api.post(BERLIN | {"id": query_id})
        assert await asyncio.gather(cancel("queued"), cancel("queued")) == [(200, "cancelled")] * 2
        async with collecting(bus, collector):
            await messages(bus, 2, Topic.BUNDLES)
            assert [await cancel("slow"), await cancel("collected")] == [(200, "cancelled")] * 2
            await eventually(lambda: collector.broken_off == ["slow"])
        async with planning(bus):
            assert await outcome(api, "kept") == "optimal"
        assert [await cancel("kept"), await cancel("unknown")] == [(409, None), (404, None)]
        assert await outcome(api, "queued") == "cancelled"
    assert sorted(collector.asked) == ["collected", "kept", "slow"]
    assert sorted(record.key for record in await stored(bus, Topic.RESULTS)) == ["collected", "kept", "queued", "slow"]


async def test_only_the_sender_may_cancel(log):
    async with agent_on(log, **KEYS, bus_readers="booking") as nobody:
        link = (await nobody.using(APP).post(BERLIN | {"id": "mine"})).body["link"]
        await log.publish(Topic.QUERIES, "direct", json.dumps(BERLIN).encode())
        booking = nobody.using(BOOKING)
        tries = [(nobody, link), (booking, link), (booking, "/v1/queries/mine"), (booking, "/v1/queries/direct")]
        assert [(await client.get(path, method="DELETE")).status for client, path in tries] == [401, 403, 404, 403]
        foreign = await nobody.using(APP).get(link, method="DELETE", headers={"Origin": "https://other.example"})
        assert (foreign.status, await stored(log, Topic.RESULTS)) == (403, [])


async def test_an_expired_query_spends_no_calls_and_its_bundle_needs_no_clock(bus):
    collector = Counting()
    async with agent_on(bus) as api, collecting(bus, collector):
        refused = await api.post(BERLIN | {"expires_at": "2027-05-10T08:00"})
        assert (refused.status, refused.body["errors"][0]["pointer"]) == (422, "/expires_at")
        await api.post(BERLIN | {"id": "fresh", "expires_at": in_seconds(600)})
        await messages(bus, 1, Topic.BUNDLES)
        for query_id, seconds in (("stale", -1), ("slow", 0.5)):
            await api.post(BERLIN | {"id": query_id, "expires_at": in_seconds(seconds)})
        [bundle] = await stored(bus, Topic.BUNDLES)
        assert (b"expires_at" in bundle.value, float(bundle.headers[EXPIRES]) > time.time()) == (False, True)
        await bus.publish(Topic.BUNDLES, "late", bundle.value, {EXPIRES: "1"})
        async with planning(bus):
            results = await messages(bus, 4)
    assert {key: one.get("reason") for key, one in results.items()} == {
        "fresh": None, "stale": "expired", "slow": "expired", "late": "expired"
    }  # fmt: skip
    assert "stale" not in collector.asked
    assert [one.result.status async for one in replay(bus, Choice(ids=["late"]), {})] == ["optimal"]


async def test_an_idempotency_key_names_one_query_of_one_sender(bus):
    async with agent_on(bus, **KEYS) as one, agent_on(bus, **KEYS) as other:

        async def post(api, query, key="order 7", sender=APP):
            reply = await api.using(sender).post(query, headers={"Idempotency-Key": key})
            return reply.body.get("id", reply.status)

        first, *repeats = [*await asyncio.gather(*(post(one, BERLIN) for _ in range(3))), await post(other, BERLIN)]
        assert repeats == [first] * 3
        assert [await post(other, BERLIN | change) for change in ({"adults": 2}, {"id": "own"})] == [409, 409]
        assert len({first, await post(one, BERLIN, "order 8"), await post(one, BERLIN, sender=BOOKING)}) == 3
        assert [await post(one, query, "order 9") for query in (BERLIN | {"id": "own"}, BERLIN)] == ["own", 409]
    assert len(await stored(bus, Topic.QUERIES)) == 4


async def test_one_key_cannot_fill_the_agent(log):
    async with agent_on(log, **KEYS, most_pending_per_key=2) as api:
        assert [(await api.using(key).post(BERLIN)).status for key in (APP, APP, APP, BOOKING)] == [202, 202, 429, 202]


async def test_a_trace_reaches_the_result_and_the_logs(bus):
    with structlog.testing.capture_logs([structlog.contextvars.merge_contextvars]) as logs:
        async with agent_on(bus) as api, collecting(bus), planning(bus):
            await api.post(BERLIN | {"id": "posted"}, headers={"Traceparent": TRACE, "tracestate": "a=b"})
            for query_id, parent in (("direct", TRACE), ("faulty", "00-" + "0" * 32 + TRACE[35:])):
                await bus.publish(Topic.QUERIES, query_id, json.dumps(BERLIN).encode(), {"traceparent": parent})
            await messages(bus, 3)
            assert (await api.get("/v1/queries/posted?wait=30")).headers["traceparent"] == TRACE
    results = {record.key: record.headers for record in await stored(bus, Topic.RESULTS)}
    assert {key: (one.get("traceparent"), one.get("tracestate")) for key, one in results.items()} == {
        "posted": (TRACE, "a=b"), "direct": (TRACE, None), "faulty": (None, None)
    }  # fmt: skip
    traced = Counter((line["query_id"], line["event"]) for line in logs if line.get("trace_id") == TRACE[3:35])
    assert traced == {("posted", "accepted"): 1, ("posted", "processed"): 2, ("direct", "processed"): 2}


def test_with_opentelemetry_a_step_is_a_span_of_the_senders_trace():
    """In a process of its own, since a provider cannot be unset."""
    script = f"""
from opentelemetry import trace
from opentelemetry.sdk.trace import TracerProvider, export
from pipeline.support.tracing import traced
trace.set_tracer_provider(provider := TracerProvider())
provider.add_span_processor(export.SimpleSpanProcessor(export.ConsoleSpanExporter()))
with traced("planner", "q", {{"traceparent": "{TRACE}"}}) as headers:
    print(headers["traceparent"])
"""
    passed_on, text = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split("\n", 1)
    span = json.loads(text)
    assert (span["name"], span["parent_id"]) == ("planner", "0x" + TRACE[36:52])
    assert passed_on == f"{TRACE[:36]}{span['context']['span_id'][2:]}-01"


async def test_a_second_body_for_an_id_does_not_hide_the_result_of_the_first(bus):
    async with agent_on(bus) as api:
        await api.post(BERLIN | {"id": "posted"})
        await bus.publish(Topic.QUERIES, "direct", json.dumps(BERLIN).encode())
        for query_id in ("posted", "direct"):
            await bus.publish(Topic.QUERIES, query_id, json.dumps(BERLIN | {"adults": 0}).encode())
        async with collecting(bus):
            await messages(bus, 2)
            async with planning(bus):
                assert [await outcome(api, query_id) for query_id in ("posted", "direct")] == ["optimal"] * 2
        assert (await api.get("/v1/queries/direct/query")).body == BERLIN


async def test_a_plan_from_a_resent_dead_letter_replaces_the_internal_error(bus):
    async def crash(*_):
        raise RuntimeError("boom")

    async with agent_on(bus, **KEYS) as nobody, collecting(bus):
        api = nobody.using(APP)
        await api.post(BERLIN | {"id": "mine"})
        async with planning(bus, crash, attempts=1):
            assert await outcome(api, "mine") == "internal_error"
        async for record, letter, _ in dead_letters(bus, []):
            await resend(bus, record, letter)
        async with planning(bus), asyncio.timeout(30):
            while await outcome(api, "mine") != "optimal":
                await asyncio.sleep(0.05)


async def test_a_store_starts_anew_on_a_log_that_was_replaced(tmp_path):
    for name in ("first", "second"):
        async with EmbeddedLog(tmp_path / name) as bus:
            await bus.publish(Topic.QUERIES, "one partition", json.dumps(BERLIN | {"id": name}).encode())
            async with agent_on(bus, tmp_path) as api:
                assert (await api.get(f"/v1/queries/{name}")).status == 202


async def test_an_agent_whose_store_is_held_is_not_ready(log, tmp_path):
    async with agent_on(log, tmp_path, stall_seconds=0.1) as api, asyncio.timeout(20):
        await api.post(BERLIN)
        with closing(sqlite3.connect(next(tmp_path.glob("results-*.sqlite3")))) as other:
            other.execute("BEGIN IMMEDIATE")
            posting = asyncio.create_task(api.post(BERLIN))
            while "store does not answer" not in str((await api.get("/readyz")).body):
                await asyncio.sleep(0.05)
        assert (await posting).status == 202
        while (await api.get("/readyz")).status != 200:
            await asyncio.sleep(0.05)


async def test_the_embedded_log_too_keeps_only_the_start_of_a_huge_query(log):
    await log.publish(Topic.QUERIES, "huge", b" " * 9_000_000)
    async with collecting(log):
        assert "at most 262,144 bytes" in (await messages(log, 1))["huge"]["message"]
    letter = (await messages(log, 1, Topic.DEAD_LETTERS))["huge"]
    assert (letter["truncated"], len(letter["value"])) == (True, 4096)


async def test_no_json_stops_a_role(log):
    deep = b"[" * 900 + b"]" * 900
    await log.publish(Topic.RESULTS, "deep", b'{"id": "deep", "reason": "timeout", "message": "", "x": %b}' % deep)
    await log.publish(
        Topic.PROGRESS, "deep", b'{"id": "deep", "step": "queued", "message": "", "offers": "%b"}' % (b"9" * 40)
    )
    await log.publish(Topic.QUERIES, "deep", b'{"visits": %b}' % deep)
    async with agent_on(log) as api, collecting(log):
        assert await outcome(api, "deep") == "invalid_query"


async def test_a_client_does_not_take_the_result_of_another_body_under_its_id(tmp_path):
    async with EmbeddedLog(tmp_path) as bus, collecting(bus):
        asking = asyncio.create_task(ask(bus, "mine", json.dumps(BERLIN).encode(), lambda _: None))
        await messages(bus, 1, Topic.BUNDLES)
        await bus.publish(Topic.QUERIES, "mine", b'{"adults": 0}')
        await messages(bus, 1)
        async with planning(bus):
            assert (await asking).outcome == "plan"

"""`tripics collector` and `tripics planner` as processes, and the operator's tools on what they leave."""

import asyncio
import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from pipeline.bus.interface import Topic
from tests.pipeline.waiting import eventually, lag_of, messages, stored
from tests.processes import Role, environment, http_get
from tests.trips import hard_trip, trip, tripics

BERLIN = trip({"city": "Berlin", "nights": 2})


async def send(bus, key, query):
    await bus.publish(Topic.QUERIES, key, query if isinstance(query, bytes) else json.dumps(query).encode())


@pytest.fixture
def start(bus_settings, tmp_path):
    roles = []

    def start(*arguments, **settings):
        roles.append(Role(tmp_path, bus_settings | {"workers": 1} | settings, *arguments))
        return roles[-1]

    yield start
    for role in roles:
        role.kill()


async def test_every_query_gets_a_result_and_the_operator_can_follow_it(bus, bus_settings, start):
    await send(bus, None, BERLIN | {"id": "no key"})
    await send(bus, "no id", BERLIN)
    await send(bus, "wrong", BERLIN | {"adults": 0})
    await send(bus, "garbage", b"\xff not JSON")
    await bus.publish(Topic.BUNDLES, "no bundle", b'{"schema": 3}')
    collector, planner = start("collector", "--demo", "--metrics-port", "0"), start("planner")
    results = await messages(bus, 5)
    assert {key: result.get("status") or result["reason"] for key, result in results.items()} == {
        "no key": "optimal", "no id": "optimal", "wrong": "invalid_query", "garbage": "invalid_query", "no bundle": "internal_error",
    }  # fmt: skip
    assert all(key == result["id"] for key, result in results.items())

    port = collector.events("metrics_listening")[0]["port"]
    await eventually(lambda: "tripics_lag_records{" in http_get(port, "/metrics")[1])
    assert (http_get(port, "/healthz")[0], http_get(port, "/readyz")[0]) == (200, 200)
    metrics = http_get(port, "/metrics")[1]
    assert 'tripics_outcomes_total{outcome="bundle",stage="collector"} 2.0' in metrics
    assert 'tripics_stage_seconds_count{stage="collector"} 4.0' in metrics
    assert not [link for link in psutil.Process(planner.process.pid).net_connections() if link.status == "LISTEN"]
    assert (collector.stop(), planner.stop()) == (0, 0)
    assert {line["query_id"] for line in planner.events("processed")} == {"no key", "no id", "no bundle"}
    assert len(collector.events()) == len(collector.log.read_text().splitlines())
    assert (await lag_of(bus, "collector"), await lag_of(bus, "planner", Topic.BUNDLES)) == (0, 0)

    def tool(*arguments):
        return tripics(*arguments, env=environment(bus_settings))

    traced = json.loads(tool("trace", "no key", "--json").stdout)["records"]
    topics = [record["topic"].split(".")[1] for record in traced if "progress" not in record["topic"]]
    assert topics == ["queries", "bundles", "results"]
    assert "demo, travel, " in tool("trace", "no id").stdout
    assert tool("trace", "unknown").returncode == 1

    listed = tool("dead-letters", "list").stdout
    assert "garbage  from" in listed
    assert "Upgrade TripICS" in listed
    assert tool("dead-letters", "resend", "garbage").returncode == 0
    assert [record.value for record in await stored(bus, Topic.QUERIES) if record.key == "garbage"] == [
        b"\xff not JSON"
    ] * 2


async def test_a_stop_signal_lets_the_work_in_hand_finish(bus, start):
    await send(bus, "hard", hard_trip(seconds=4))
    start("collector", "--demo")
    planner = start("planner")
    while not any(b'"planning"' in record.value for record in await stored(bus, Topic.PROGRESS)):
        await asyncio.sleep(0.1)
    assert planner.stop() == 0
    assert (len(await stored(bus, Topic.RESULTS)), await lag_of(bus, "planner", Topic.BUNDLES)) == (1, 0)


async def test_a_trip_that_keeps_killing_its_worker_ends_as_an_internal_error(bus, start):
    await send(bus, "fatal", hard_trip(seconds=100))
    start("collector", "--demo")
    planner = psutil.Process(start("planner", attempts=2).process.pid)
    result = asyncio.create_task(messages(bus, 1))
    while not result.done():
        await asyncio.sleep(0.1)
        for worker in planner.children():
            with suppress(psutil.NoSuchProcess):
                if worker.cpu_times().user > 1.5:
                    worker.kill()
    assert result.result()["fatal"]["reason"] == "internal_error"
    letter = (await messages(bus, 1, Topic.DEAD_LETTERS))["fatal"]
    assert (letter["attempts"], "died" in letter["cause"]) == (2, True)


async def test_replay_compares_and_leaves_the_bus_alone(bus, bus_settings):
    def tool(*arguments):
        return tripics(*arguments, env=environment(bus_settings))

    def replayed(*arguments):
        return [
            (line["id"], line["verdict"])
            for line in map(json.loads, tool("replay", "--json", *arguments).stdout.splitlines())
        ]

    for name in ("one", "two"):
        assert (
            tripics(
                "plan", "-", "--demo", input=json.dumps(BERLIN | {"id": name}), env=environment(bus_settings)
            ).returncode
            == 0
        )
    first, second = sorted(await stored(bus, Topic.BUNDLES), key=lambda record: record.time_ms)
    between = datetime.fromtimestamp(first.time_ms / 1000, UTC)
    assert sorted(replayed()) == [("one", "same"), ("two", "same")]
    assert replayed("--until", between.isoformat()) == [("one", "same")]
    assert replayed("--since", (between + timedelta(milliseconds=1)).isoformat()) == [("two", "same")]
    assert replayed("--partition", second.partition, "--from-offset", second.offset, "--to-offset", second.offset) == [
        ("two", "same")
    ]
    assert "outcome: optimal → timeout" in tool("replay", "two", "--timeout", "0.000001").stdout
    assert tool("replay", "--algorithm", "magic").returncode == 2
    assert (len(await stored(bus, Topic.RESULTS)), await lag_of(bus, "planner", Topic.BUNDLES)) == (2, 2)
    assert replayed("one", "--publish") == [("one", "same")]
    assert len(await stored(bus, Topic.RESULTS)) == 3

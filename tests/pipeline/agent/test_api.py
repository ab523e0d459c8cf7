"""The routes, on one `tripics serve --demo`."""

import asyncio
import subprocess
import sys
from pathlib import Path

import pytest

from tests.pipeline.agent.conftest import BERLIN, events_in
from tests.processes import Server
from tests.trips import EXAMPLES


async def test_from_a_query_to_its_result_events_and_calendar(api):
    status, headers, accepted = await api.post(BERLIN | {"id": "a/b {é}?"})
    assert (status, accepted["id"], headers["Location"]) == (202, "a/b {é}?", accepted["link"])
    links = accepted["links"]
    during = events_in((await api.get(links["events"])).body)
    result = (await api.get(links["result"])).body
    assert (result["id"], result["status"], during[-1]) == ("a/b {é}?", "optimal", {"event": "result", "data": result})

    after = events_in((await api.get(links["events"])).body)
    assert [event["data"].get("step") for event in after] == [
        "queued",
        "collecting",
        "provider",
        "provider",
        "collected",
        "planning",
        None,
    ]
    assert after[4]["data"]["offers"] == result["offers"]
    resumed = events_in((await api.get(links["events"], headers={"Last-Event-ID": after[4]["id"]})).body)
    assert resumed == after[5:]
    assert (await api.get(links["calendar"])).body.count("BEGIN:VEVENT") == 3
    assert (await api.get(links["query"])).body == BERLIN | {"id": "a/b {é}?"}


async def test_sending_twice_is_safe_but_an_id_is_for_one_query(api):
    first = await api.post(BERLIN | {"id": "twice"})
    again = await api.post(dict(reversed((BERLIN | {"id": "twice"}).items())))
    assert (again.status, again.body) == (202, first.body)
    other = await api.post(BERLIN | {"id": "twice", "adults": 2})
    assert (other.status, other.body["errors"][0]["pointer"]) == (409, "/id")


async def test_of_senders_that_race_for_an_id_one_wins_and_gets_its_own_result(api):
    replies = await asyncio.gather(*(api.post(BERLIN | {"id": "race", "adults": adults}) for adults in range(1, 7)))
    assert sorted(reply.status for reply in replies) == [202] + [409] * 5
    winner = [reply.status for reply in replies].index(202) + 1
    assert (await api.get("/v1/queries/race?wait=60")).body["plans"][0]["adults"] == winner


async def test_a_query_without_a_plan_has_a_result_but_no_calendar(api):
    query_id = (await api.post(BERLIN | {"budget": 1})).body["id"]
    assert (await api.get(f"/v1/queries/{query_id}?wait=60")).body["reason"] == "infeasible"
    assert (await api.get(f"/v1/queries/{query_id}/plan.ics")).status == 404


@pytest.mark.parametrize(
    ("path", "options", "status", "pointer"),
    [
        ("/v1/queries", {"data": b"{nope"}, 400, ""),
        ("/v1/queries", {"data": b"nope", "headers": {"Content-Encoding": "gzip"}}, 400, None),
        ("/v1/queries", {"json": BERLIN | {"adults": 0}}, 422, "/adults"),
        ("/v1/queries", {"json": BERLIN | {"start": "Warsaww"}}, 422, "/start"),
        ("/v1/queries", {"data": b" " * 300_000}, 413, None),
        ("/v1/queries", {"data": b" " * 300_000, "chunked": True}, 413, None),
        ("/v1/queries", {"json": BERLIN, "headers": {"Origin": "https://other.example"}}, 403, None),
        ("/v1/queries/unknown", {"headers": {"Host": "rebound.example"}}, 403, None),
        ("/v1/queries", {}, 405, None),
        ("/v1/queries/unknown", {}, 404, None),
        ("/v1/queries/unknown/events", {}, 404, None),
        ("/v1/queries/unknown?wait=nan", {}, 400, None),
        ("/nowhere", {}, 404, None),
    ],
    ids=lambda value: str(value)[:30],
)
async def test_errors_are_problems(api, path, options, status, pointer):
    reply = await api.get(path, method="POST" if {"data", "json"} & options.keys() else "GET", **options)
    assert (reply.status, reply.headers["Content-Type"], reply.body["status"]) == (
        status,
        "application/problem+json",
        status,
    )
    assert [error["pointer"] for error in reply.body.get("errors", [])] == [pointer] * (pointer is not None)


async def test_only_listed_origins_get_cors_headers(api):
    preflight = await api.get("/v1/queries", method="OPTIONS", headers={"Origin": "https://app.example"})
    assert (preflight.status, preflight.headers["Access-Control-Allow-Origin"]) == (204, "https://app.example")
    assert (await api.post(BERLIN, headers={"Origin": "https://app.example"})).status == 202
    assert (
        "Access-Control-Allow-Origin"
        not in (await api.get("/v1/places?q=a", headers={"Origin": "https://other.example"})).headers
    )


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Pra", "Prague, CZ"),
        ("wien", "Vienna, AT"),
        ("JFK", "New York City, NY, US"),
        ("Porto, BR", "Porto Alegre, BR"),
        ("Zermatt", "Zermatt, CH"),
        ("Berlni", "Berlin, DE"),
    ],
)
async def test_place_suggestions(api, text, first):
    assert (await api.get("/v1/places", params={"q": text})).body["places"][0]["label"] == first


async def test_the_page_has_a_strict_policy_and_the_agent_has_metrics(api):
    policy = (await api.get("/")).headers["Content-Security-Policy"]
    assert ("default-src 'none'" in policy, "unsafe" in policy) == (True, False)
    assert (await api.get("/readyz")).status == 200
    assert 'tripics_http_responses_total{route="/",status="200"}' in (await api.get("/metrics")).body


@pytest.fixture
def hasty_server(tmp_path):
    """Generated queries can be very hard to plan."""
    with Server(
        tmp_path, {"query_burst": 10_000, "planner_seconds": 0.3}, "serve", "--offers", EXAMPLES / "danube" / "offers"
    ) as server:
        yield server


def test_schemathesis_finds_no_fault(hasty_server):
    # A query can fit the schema and still name an unknown city, or have its dates the wrong way round.
    Path("schemathesis.toml").write_text(
        '[checks.positive_data_acceptance]\nexpected-statuses = ["2xx", "404", "409", "422"]\n'
    )
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        f"{hasty_server.url}/openapi.json",
        "--seed",
        "1",
        "--max-examples",
        "15",
    ]
    done = subprocess.run(
        [*command, "--generation-database", "none", "--suppress-health-check", "all"],
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout[-6000:]

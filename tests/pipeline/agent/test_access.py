"""Keys, links and limits."""

import asyncio

import pytest

from pipeline.bus.embedded import EmbeddedLog
from pipeline.bus.interface import Topic
from tests.pipeline.agent.conftest import BERLIN
from tests.pipeline.waiting import eventually, stored
from tests.processes import Server, environment, http_get
from tests.trips import tripics

APP, BOOKING = "app-key-0123456789", "booking-key-0123456789"
KEYS = {"api_keys": f"app:{APP},booking:{BOOKING}"}


async def test_a_key_sees_only_its_own_and_a_link_only_its_one(connect, tmp_path):
    with Server(tmp_path, KEYS, "serve", "--demo") as server:
        nobody = connect(server)
        app, booking = nobody.using(APP), nobody.using(BOOKING)
        assert [(await client.post(BERLIN)).status for client in (nobody, nobody.using("wrong"))] == [401, 401]
        links = (await app.post(BERLIN | {"id": "mine"})).body["links"]
        await app.post(BERLIN | {"id": "second"})
        assert (await app.get("/v1/queries/mine?wait=60")).status == 200
        for ending in ("", "/events", "/plan.ics", "/query"):
            assert [(await client.get(f"/v1/queries/mine{ending}")).status for client in (app, booking, nobody)] == [
                200,
                404,
                401,
            ]
        assert (await booking.post(BERLIN | {"id": "mine"})).status == 409
        assert [(await nobody.get(links[name])).status for name in ("result", "events", "calendar", "query")] == [
            200
        ] * 4
        forged = [links["result"] + "x", links["result"].replace("mine", "second"), "/v1/queries/mine?token="]
        assert [(await nobody.get(path)).status for path in forged] == [404] * 3
        token = links["result"].split("=")[1]
        assert (await nobody.using(token).post(BERLIN)).status == 401
    written = server.log.read_bytes() + b"".join(path.read_bytes() for path in (tmp_path / "data").iterdir())
    assert [secret for secret in (APP, BOOKING, token) if secret.encode() in written] == []


@pytest.mark.parametrize(
    ("settings", "words"), [({}, "--open"), ({"api_keys": "app:short"}, "16 or more"), ({"api_keys": APP}, "a name")]
)
def test_another_address_needs_good_keys_or_a_flag(settings, words):
    refused = tripics("agent", "--host", "0.0.0.0", env=environment(settings))
    assert (refused.returncode, words in refused.stderr, APP in refused.stderr) == (2, True, False)


async def test_rate_and_backlog_are_limited_and_nothing_accepted_is_lost(connect, tmp_path):
    limits = {"queries_per_second": 0.01, "query_burst": 3, "most_pending": 4}
    with Server(tmp_path, KEYS | limits, "agent") as server:
        app, booking = connect(server).using(APP), connect(server).using(BOOKING)
        replies = [await client.post(BERLIN) for client in (app, app, app, app, booking, booking)]
    assert [reply.status for reply in replies] == [202, 202, 202, 429, 202, 503]
    assert [reply.headers.get("Retry-After") for reply in replies[3:]] == ["100", None, "5"]
    async with EmbeddedLog(tmp_path / "data") as log:
        assert {record.key for record in await stored(log, Topic.QUERIES)} == {
            reply.body["id"] for reply in replies if reply.status == 202
        }


async def test_streams_keep_alive_are_limited_and_cost_nothing_once_the_client_is_gone(connect, tmp_path):
    with Server(tmp_path, {"keep_alive_seconds": 0.1, "most_streams": 1}, "agent") as server:
        api, port = connect(server), server.url.rsplit(":", 1)[1]
        links = (await api.post(BERLIN)).body["links"]
        assert (await api.get(links["result"] + "&wait=0.1")).status == 202
        async with api.open(links["events"]) as stream:
            await stream.content.readuntil(b": keep-alive\n")
            assert (await api.get(links["events"])).status == 503
            stream.close()
        await eventually(lambda: "tripics_waiting_clients 0.0" in http_get(port, "/metrics")[1])
        async with api.open(links["events"]) as stream:
            assert await asyncio.to_thread(server.stop) == 0
            assert b"event: result" not in await stream.read()

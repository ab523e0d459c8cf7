"""What the store promises, on both buses."""

import json

from pipeline.agent.store import Store, StoredQuery
from pipeline.bus.embedded import EmbeddedLog
from pipeline.bus.interface import CLAIM, Topic
from schemas.result import NoPlan
from tests.pipeline.agent.conftest import BERLIN, events_in
from tests.pipeline.agent.test_access import APP, BOOKING
from tests.processes import Server


async def test_an_accepted_query_survives_a_kill_and_the_loss_of_the_store(connect, bus_settings, tmp_path):
    with Server(tmp_path, bus_settings, "agent") as first:
        accepted = (await connect(first).post(BERLIN)).body
    stores = list((tmp_path / "data").glob("results-*"))
    assert stores
    for path in stores:
        path.unlink()
    with Server(tmp_path, bus_settings, "serve", "--demo") as second:
        assert (await connect(second).get(accepted["link"] + "&wait=60")).body["status"] == "optimal"


async def test_any_replica_answers_for_any_query_and_the_first_result_stands(connect, bus, bus_settings, tmp_path):
    def result(query_id, message):
        return NoPlan(id=query_id, reason="timeout", message=message).encode()

    (tmp_path / "other").mkdir()
    with Server(tmp_path, bus_settings, "agent") as first, Server(tmp_path / "other", bus_settings, "agent") as second:
        one, other = connect(first), connect(second)
        accepted = (await one.post(BERLIN | {"id": "posted"})).body
        await bus.publish(Topic.QUERIES, None, json.dumps(BERLIN | {"id": "direct"}).encode())
        assert [(await other.get(path)).status for path in ("/v1/queries/direct", accepted["link"])] == [202, 202]
        assert (await other.post(BERLIN | {"id": "posted", "adults": 2})).status == 409
        async with other.open(accepted["links"]["events"]) as stream:
            await bus.publish(Topic.RESULTS, "posted", b"not a result")
            await bus.publish(Topic.RESULTS, "posted", result("posted", "a rival's"), {CLAIM: "rival"})
            for query_id in ("posted", "direct"):
                await bus.publish(
                    Topic.RESULTS, query_id, json.dumps(json.loads(result(query_id, "first")), indent=1).encode()
                )
                await bus.publish(Topic.RESULTS, query_id, result(query_id, "second"))
            assert events_in(await stream.text())[-1]["data"]["message"] == "first"
        answers = [
            await client.get(f"/v1/queries/{query_id}?wait=60")
            for client in (one, other)
            for query_id in ("posted", "direct")
        ]
        assert [answer.body["message"] for answer in answers] == ["first"] * 4


async def test_a_keys_query_takes_only_its_own_result_and_bus_readers_see_the_rest(connect, tmp_path):
    settings = {"api_keys": f"app:{APP},booking:{BOOKING}", "bus_readers": "booking"}
    with Server(tmp_path, settings, "agent") as server:
        app, booking = connect(server).using(APP), connect(server).using(BOOKING)
        await app.post(BERLIN | {"id": "mine"})
        async with EmbeddedLog(tmp_path / "data") as log:
            for query_id in ("mine", "direct"):
                await log.publish(Topic.QUERIES, query_id, json.dumps(BERLIN | {"adults": 2}).encode())
                await log.publish(
                    Topic.RESULTS, query_id, NoPlan(id=query_id, reason="timeout", message="Theirs").encode()
                )
        asked = [(booking, "direct?wait=60"), (app, "direct"), (booking, "mine"), (app, "mine?wait=0.5")]
        assert [(await client.get(f"/v1/queries/{path}")).status for client, path in asked] == [200, 404, 404, 202]


async def test_the_earliest_query_for_an_id_stands_in_whatever_order_it_is_read(tmp_path):
    early, late = (
        StoredQuery("id", owner, owner, time_ms, True, b"{}") for owner, time_ms in (("app", 1), ("other", 2))
    )
    for name, rows in (("one", [early, late]), ("other", [late, early])):
        async with Store(tmp_path, name) as store:
            await store.add(Topic.QUERIES, rows, {})
            assert await store.query("id") == early
            await store.start_anew(Topic.QUERIES)
            assert (await store.query("id"), store.pending) == (None, 0)

"""POST /v1/queries/{id}/refresh."""

from tests.pipeline.agent.conftest import BERLIN
from tests.pipeline.agent.test_access import APP, BOOKING, KEYS
from tests.planner_worker.test_refresh import OFFERS, QUERY, edited
from tests.processes import Server
from tests.trips import write_offers


async def test_a_plan_is_refreshed_by_whoever_may_read_it_and_has_a_key(connect, tmp_path):
    offers = write_offers(tmp_path / "offers", **OFFERS)
    with Server(tmp_path, KEYS, "serve", "--offers", offers) as server:
        nobody = connect(server)
        app, booking = nobody.using(APP), nobody.using(BOOKING)

        async def refresh(client, query_id="mine", parameters="", **options):
            return await client.get(f"/v1/queries/{query_id}/refresh?{parameters}", method="POST", **options)

        async def result(accepted):
            return (await nobody.get(accepted.body["link"] + "&wait=60")).body

        await result(first := await app.post(QUERY | {"id": "mine", "planner": {"plans": 2}}))
        write_offers(offers, **edited(OFFERS, "home", ("Inn,Berlin,50", "Inn,Berlin,55")))
        accepted = await refresh(app)
        assert (accepted.status, accepted.body["id"] != "mine") == (202, True)
        assert [one["change"] for one in (await result(accepted))["changes"]] == ["dearer", "gone", "new"]
        assert (await result(await refresh(app, accepted.body["id"])))["changes"] == []
        assert (await result(await refresh(app, parameters="plan=2")))["plans"][0]["price"] == "225.00"

        token = first.body["link"].partition("?")[2]
        refused = [refresh(nobody), refresh(nobody, "mine", token), refresh(booking), refresh(app, "mine", "plan=3")]
        assert [(await one).status for one in refused] == [401, 401, 404, 404]
        theirs = (await refresh(booking, "mine", token)).body["id"]
        assert [(await one.get(f"/v1/queries/{theirs}/query")).status for one in (booking, app)] == [200, 404]

        twice = [await refresh(app, headers={"Idempotency-Key": "once"}) for _ in range(2)]
        assert twice[0].body["id"] == twice[1].body["id"]
        await result(await app.post(QUERY | {"id": "none", "budget": 1}))
        assert (await refresh(app, "none")).status == 409


async def test_a_pending_query_cannot_be_refreshed_and_a_refresh_counts_against_the_rate(connect, tmp_path):
    with Server(tmp_path, {"query_burst": 2, "queries_per_second": 0.01}, "agent") as server:
        api = connect(server)
        await api.post(BERLIN | {"id": "waiting"})
        assert [(await api.get("/v1/queries/waiting/refresh", method="POST")).status for _ in range(2)] == [409, 429]

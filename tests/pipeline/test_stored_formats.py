"""What each release stored opens in this one. The files in tests/stored are never written again."""

import gzip
import json
import shutil

import pytest

from adapters import api
from pipeline.agent import store
from pipeline.bus.interface import BusError, Topic
from pipeline.support.database import Database
from schemas.bundle import Bundle
from schemas.result import NoPlan
from tests.processes import Server, http_get
from tests.trips import ROOT, result_of, tripics


@pytest.fixture(params=sorted((ROOT / "tests" / "stored").iterdir()), ids=lambda path: path.name)
def data(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "data")


def test_its_bundles_are_planned_as_they_were(data):
    lines = tripics("replay", "--json", "--data-dir", data).stdout.splitlines()
    assert sorted((line["id"], line["verdict"]) for line in map(json.loads, lines)) == [
        ("planned", "same"),
        ("too-dear", "same"),
    ]


@pytest.mark.parametrize("deleted", ["log.sqlite3", "results-*"], ids=["from the store", "from the log"])
def test_its_results_are_served(data, tmp_path, deleted):
    next(data.glob(deleted)).unlink()
    with Server(tmp_path, {"retention_hours": 1e6}, "agent") as server:
        port = server.url.rsplit(":", 1)[1]
        assert json.loads(http_get(port, "/v1/queries/planned")[1])["plans"][0]["price"] == "255.00"
        assert http_get(port, "/v1/queries/planned/plan.ics")[1].count("BEGIN:VEVENT") == 6
        assert json.loads(http_get(port, "/v1/queries/too-dear")[1])["conflict"] == ["/budget"]


def test_bundles_of_the_first_release_get_the_quality_that_it_found():
    """None of them repeats a sight in two visits, where rule 5 has since become stricter."""
    for line in gzip.decompress((ROOT / "tests" / "stored" / "v1" / "bundles.jsonl.gz").read_bytes()).splitlines():
        stored = json.loads(line)
        result = result_of(Bundle.decode(json.dumps(stored["bundle"]).encode()))
        assert (result.status, result.plans[0].quality) == ("optimal", pytest.approx(stored["quality"], abs=1e-6))


def test_an_adapter_of_the_first_release_finds_every_name_that_it_could_use():
    for name, members in json.loads((ROOT / "tests" / "stored" / "v1" / "adapter-api.json").read_text()).items():
        exported = getattr(api, name)
        fields = {*getattr(exported, "model_fields", ()), *getattr(exported, "__dataclass_fields__", ())}
        assert set(members) - {"search", "has_more"} <= fields | set(dir(exported)), name


async def test_an_internal_error_in_a_store_of_format_1_gives_way_to_a_later_result(tmp_path):
    failed = NoPlan(id="q", reason="internal_error", message="").encode()
    old = Database(
        tmp_path / "results-cd9b70ea.sqlite3",
        store.APPLICATION,
        store.MIGRATIONS[:1],
        durable=False,
        unavailable=BusError,
    )
    await old.open()
    await old.write(lambda connection: connection.execute("INSERT INTO results VALUES ('q', '', 1, ?)", [failed]))
    await old.close()
    async with store.Store(tmp_path, "/tripics.") as migrated:
        assert await migrated.result("q") == failed
        await migrated.add(Topic.RESULTS, [store.StoredResult("q", "", 2, "", False, b"plan")], {})
        assert await migrated.result("q") == b"plan"

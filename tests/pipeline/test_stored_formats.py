"""What each release stored opens in this one. The files in tests/stored are never written again."""

import json
import shutil

import pytest

from tests.processes import Server, http_get
from tests.trips import ROOT, tripics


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

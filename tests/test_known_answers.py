"""Outside data with known optima."""

import json

import pytest

from adapters.files.provider import FilesProvider
from planner_worker.planning import plan_bundle
from tests.trips import collect


def test_the_core_cases(shared):
    cases = sorted((shared / "cases" / "core").iterdir())
    assert cases
    for case in cases:
        query, expected = (json.loads((case / name).read_bytes()) for name in ("query.json", "expected.json"))
        result = plan_bundle(collect(query, FilesProvider(case)))
        found = {
            "status": result.status,
            "cities": result.plans[0].cities,
            "quality": pytest.approx(result.plans[0].quality, abs=0.02),
        }
        assert expected == {name: found[name] for name in expected}, case.name

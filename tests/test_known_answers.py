"""Outside data with known optima."""

import json

import pytest

from adapters.providers.files.provider import FilesProvider
from tests.trips import collect, result_of


def test_the_core_cases(shared):
    cases = sorted((shared / "cases" / "core").iterdir())
    assert cases
    for case in cases:
        query, expected = (json.loads((case / name).read_bytes()) for name in ("query.json", "expected.json"))
        result = result_of(collect(query, FilesProvider(case)))
        found = {
            "status": result.status,
            "cities": result.plans[0].cities,
            "quality": pytest.approx(result.plans[0].quality, abs=0.02),
        }
        assert expected == {name: found[name] for name in expected}, case.name

"""Outside data with known optima."""

import json

import pytest

from adapters.providers.files.provider import FilesProvider
from tests.trips import collect, result_of


@pytest.mark.parametrize("kind", ["core", "wishes", "fares"])
def test_the_cases(shared, kind):
    cases = sorted((shared / "cases" / kind).iterdir())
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

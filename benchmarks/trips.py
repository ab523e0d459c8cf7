"""The trips that the benchmarks plan."""

import asyncio
import json
import random
from pathlib import Path
from typing import Any

from adapters.interface.provider import Provider
from adapters.prices.rates import Rates
from adapters.providers.demo.provider import DemoProvider
from adapters.providers.files.provider import FilesProvider
from pipeline.collector.collecting import Collector
from schemas.bundle import Bundle

EUROPE = [
    "Berlin",
    "Prague",
    "Vienna",
    "Budapest",
    "Munich",
    "Zurich",
    "Milan",
    "Paris",
    "Brussels",
    "Amsterdam",
    "Hamburg",
    "Copenhagen",
]


def twelve_cities(**changes: Any) -> dict[str, Any]:
    wishes = [[{"type": "museum"}, {"type": "museum"}], [{"type": "museum"}, {"type": "concert"}]]
    return {
        "start": "Warsaw",
        "depart": {"min": "2027-05-01", "max": "2027-05-03"},
        "return_by": "2027-05-30",
        "adults": 2,
        "visits": [
            {"city": city, "nights": {"min": 1, "max": 4}, "attractions": wishes[index % 2]}
            for index, city in enumerate(EUROPE)
        ],
        "planner": {"timeout": 60},
    } | changes


def crowded_cities() -> dict[str, Any]:
    wishes = [{"type": "museum"}] * 5 + [{"type": "tour"}] * 2 + [{"type": "concert"}]
    return twelve_cities(
        visits=[{"city": city, "nights": {"min": 1, "max": 3}, "attractions": wishes} for city in EUROPE[:3]]
    )


def year_of_first_days() -> dict[str, Any]:
    depart = {"min": "2027-05-01", "max": "2028-04-30"}
    return twelve_cities(visits=twelve_cities()["visits"][:8], depart=depart, days=21, return_by=None)


def three_cities(roll: random.Random) -> dict[str, Any]:
    """About 2,000 demo offers, with hotels and a museum in each city."""
    day = roll.randrange(1, 25)
    visits = [
        {"city": city, "nights": {"min": 2, "max": 3}, "attractions": [{"type": "museum"}]}
        for city in roll.sample(EUROPE, 3)
    ]
    return {"start": "Warsaw", "depart": {"min": f"2027-05-{day:02}", "max": f"2027-05-{day + 1:02}"}, "visits": visits}


def collected(query: dict[str, Any], provider: Provider) -> Bundle:
    return asyncio.run(Collector([provider], Rates()).collect("benchmark", query))


def demo_bundle(query: dict[str, Any], density: int = 1) -> Bundle:
    return collected(query, DemoProvider(density=density))


def case_bundle(case: Path, **changes: Any) -> Bundle:
    return collected(json.loads((case / "query.json").read_text()) | changes, FilesProvider(case))

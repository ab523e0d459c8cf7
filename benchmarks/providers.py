"""Collecting from slow providers, and searching a real feed: python -m benchmarks.providers"""

import asyncio
import time
from datetime import date
from itertools import permutations
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory

from adapters.interface.searches import LegSearch
from adapters.places.lookup import namesakes
from adapters.providers.gtfs.provider import GtfsSettings
from benchmarks.measuring import CASES, heading, median_seconds, percentile, row
from tests.providers import collecting, flights, hotels, serving

LATENCY = 0.2
AMTRAK = CASES.parent / "providers" / "gtfs" / "amtrak_2021.zip"
AMERICA = ["New York", "Washington, DC", "Boston", "Chicago", "Denver", "Los Angeles", "Seattle", "New Orleans"]
TRIP = {
    "start": "Warsaw",
    "depart": {"min": "2027-05-10", "max": "2027-05-14"},
    "visits": [{"city": city, "nights": {"min": 2, "max": 3}} for city in ("Berlin", "Prague", "Vienna")],
}


async def slow_providers(label: str, timetable: list[dict[str, object]]) -> None:
    async with serving(flights(*timetable), LATENCY) as duffel, serving(hotels, LATENCY) as liteapi:
        tables = (
            duffel.table("duffel", max_calls=1000, concurrency=8, return_fares=False),
            liteapi.table("liteapi", max_calls=1000, concurrency=5),
        )
        async with collecting(*tables) as collect:
            await collect(TRIP | {"adults": 2, "depart": "2027-04-01"})  # Loads the places and airports.
            duffel.calls, liteapi.calls = [], []
            began = time.perf_counter()
            await collect(TRIP)
            seconds, calls = time.perf_counter() - began, len(duffel.calls) + len(liteapi.calls)
            least = LATENCY * max(ceil(len(duffel.calls) / 8), ceil(len(liteapi.calls) / 5))
            row(f"{label}: {calls} calls, against the least time", seconds / least, "×", most=1.3)
            await collect(TRIP)
            row(f"{label}: calls for the same query again", len(duffel.calls) + len(liteapi.calls) - calls, "", most=0)


def amtrak() -> None:
    with TemporaryDirectory() as cache:
        settings = GtfsSettings(kind="gtfs", name="amtrak", path=AMTRAK, cache_dir=Path(cache))
        row("Amtrak: indexing", median_seconds(settings.build().prepare, runs=1) * 1000, "ms")
        row("Amtrak: opening the cached index", median_seconds(lambda: settings.build().prepare()) * 1000, "ms")
        provider = settings.build()
        provider.prepare()
    places = [namesakes(name)[0].place() for name in AMERICA]
    searches = [LegSearch(*pair, date(2021, 10, 13), 1) for pair in permutations(places, 2)]
    seconds = [median_seconds(lambda search=search: provider.tickets(search)) for search in searches]
    row(f"Amtrak: a search, median of {len(searches)} pairs of cities", percentile(seconds, 50) * 1000, "ms")
    row("Amtrak: a search, the slowest pair", max(seconds) * 1000, "ms", most=20)


if __name__ == "__main__":
    heading()
    asyncio.run(slow_providers("Day flights", [{}]))
    asyncio.run(slow_providers("Day and night flights", [{}, {"clock": "23:00", "hours": 7}]))
    if AMTRAK.exists():
        amtrak()
    else:
        print(f"| Amtrak | skipped: {AMTRAK} is not here | | |")

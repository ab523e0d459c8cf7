"""Tiny trips, written as offer files and planned as any other."""

import asyncio
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

from adapters.prices.rates import Rates
from adapters.providers.demo.provider import DemoProvider
from adapters.providers.files.provider import FilesProvider
from pipeline.collector.collecting import Collector
from planner_worker.planning import plan_bundle
from schemas.bundle import Bundle

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
TRIPICS = [sys.executable, "-m", "pipeline"]
RATES = Rates({"USD": 1.25, "PLN": 4, "JPY": 160})
TRAVELS = "id,from,to,begin,end,price,type,breaks\n"
STAYS = "id,city,price_per_night,stars,score\n"
DATED_STAYS = "id,city,begin,end,price\n"
EVENTS = "id,city,name,type,begin,end,price,score\n"
SIGHTS = "id,city,name,type,opening_hours,hours,price,score\n"


def today():
    return datetime(2027, 1, 1, tzinfo=UTC)


def collect(query, *providers, **options):
    """Also usable inside a running event loop."""
    collector = Collector(providers, RATES, now=today, **options)
    with ThreadPoolExecutor(1) as thread:
        return Bundle.decode(thread.submit(asyncio.run, collector.collect("trip", query)).result().encode())


def write_offers(folder, **files):
    """Text or bytes make a CSV file, and a list a JSON file."""
    folder.mkdir(exist_ok=True)
    for stem, content in files.items():
        if isinstance(content, list):
            (folder / f"{stem}.json").write_text(json.dumps(content, indent=1))
        else:
            (folder / f"{stem}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def bundle_of(query, **files):
    with tempfile.TemporaryDirectory() as folder:
        return collect(query, FilesProvider(write_offers(Path(folder), **files)), own_files=True)


def demo_bundle(query):
    return collect(query, DemoProvider())


def result_of(bundle, deadline=None, parameters=None):
    return plan_bundle(bundle, deadline, parameters).result


def plan(query, **files):
    return result_of(bundle_of(query, **files))


def ids(result):
    assert result.outcome == "plan", result.message
    assert result.status == "optimal"
    return " ".join(item.offer_id for item in result.plans[0].items)


def trip(*visits, **fields):
    """From Warsaw and back, the cheapest way."""
    return {"start": "Warsaw", "depart": "2027-05-10", "optimize": "cheapest", "visits": list(visits), **fields}


def tripics(*arguments, **options):
    return subprocess.run(
        [*TRIPICS, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=120, **options
    )


def hard_trip(seconds):
    """It cannot be proved, so it takes all of its time."""
    visits = [
        {"city": {"name": f"P{number}", "timezone": "UTC"}, "nights": {"min": 1, "max": 2}} for number in range(40)
    ]
    return trip(*visits, stay=False, days={"max": 50}, planner={"timeout": seconds})

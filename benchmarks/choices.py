"""Alternatives, repairs, chosen cities and long tours: python -m benchmarks.choices"""

import json
import os
import random
import subprocess
import time
from datetime import date, timedelta
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measuring import CASES, TRIPICS, heading, median_seconds, row
from benchmarks.planning import proving_seconds
from benchmarks.trips import EUROPE, case_bundle, demo_bundle, twelve_cities
from planner_worker.planning import plan_bundle

MORE_OF_EUROPE = (
    "Madrid Barcelona Valencia Seville Lisbon Porto Rome Naples Turin Florence Lyon Marseille Bordeaux Toulouse "
    "London Manchester "
    "Edinburgh Dublin Oslo Stockholm Gothenburg Helsinki Tallinn Riga Vilnius Kraków Gdańsk Bratislava "
    "Ljubljana Zagreb Belgrade Sofia "
    "Bucharest Athens Istanbul Frankfurt Stuttgart Geneva"
)


def china() -> None:
    bundle = case_bundle(CASES / "core" / "china")
    for label, extras in (("", {}), (", without calendar and saving", {"calendar": False, "saving": False})):
        one = bundle.with_planner(extras)
        seconds = proving_seconds(one)
        row(f"China{label}: one plan", seconds * 1000, "ms")
        row(f"China{label}: five plans", proving_seconds(one.with_planner({"plans": 5})) / seconds, "×", most=3)
        least = plan_bundle(one.asking(budget=1)).result.suggestions[0].price
        for name, budget in (("far too small", 1), ("one short", float(least) - 1)):
            poor = one.asking(budget=budget)
            row(
                f"China{label}: explaining a budget {name}",
                median_seconds(lambda poor=poor: plan_bundle(poor)) / seconds,
                "×",
                most=15,
            )


def one_night_each(folder: Path, cities: int) -> None:
    """Seeded fares that obey no geography, which is the hard case."""
    roll, first = random.Random(cities), date(2027, 3, 1)
    lines = ["from,to,begin,end,price,type"]
    for day in (first + timedelta(days) for days in range(cities + 1)):
        lines += [
            f"P{a},P{b},{day}T10:00,{day}T12:00,{roll.randrange(20, 900)},plane"
            for a, b in permutations(range(cities + 1), 2)
        ]
    (folder / "travels.csv").write_text("\n".join(lines))
    home, *places = ({"name": f"P{number}", "timezone": "UTC"} for number in range(cities + 1))
    visits = [{"city": place, "nights": 1} for place in places]
    (folder / "query.json").write_text(
        json.dumps({"start": home, "depart": str(first), "stay": False, "optimize": "cheapest", "visits": visits})
    )


def whole_command(
    label: str, *arguments: object, best: float | None = None, within: float = 0, seconds: float | None = None
) -> None:
    began = time.perf_counter()
    process = subprocess.Popen(
        [*TRIPICS, "plan", *map(str, arguments), "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    assert process.stdout
    result: dict[str, Any] = json.loads(process.stdout.read())
    peak, quality = os.wait4(process.pid, 0)[2].ru_maxrss / 1024, result["plans"][0]["quality"]
    row(f"{label}: the whole command, {result['status']}", time.perf_counter() - began, "s", most=seconds)
    row(f"{label}: peak memory", peak, "MB", most=2048)
    row(f"{label}: from the plan to its bound", 100 * (result["bound"] - quality) / abs(quality), "%")
    if best:
        row(f"{label}: above the best reported cost", 100 * (best - quality) / abs(best), "%", most=100 * within)


def main() -> None:
    heading()
    if CASES.is_dir():
        china()
        for case in sorted((CASES / "large").iterdir()):
            expected = json.loads((case / "expected.json").read_text())
            whole_command(
                case.name,
                case / "query.json",
                "--offers",
                case,
                best=expected["quality"],
                within=expected["within"],
                seconds=30,
            )
    else:
        print(f"| China and Kiwi | skipped: {CASES} is not here | | |")
    eight = [visit | {"optional": True} for visit in twelve_cities()["visits"][:8]]
    row(
        "The best three of eight cities, proved",
        proving_seconds(demo_bundle(twelve_cities(visits=eight, visit_count=3))),
        "s",
    )
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        one_night_each(folder, 15)
        row("15 cities with one night each, proved", proving_seconds(case_bundle(folder)), "s", most=1)
        one_night_each(folder, 99)
        whole_command("100 cities on random fares, 30 s", folder / "query.json", "--offers", folder, "--timeout", 30)
        visits = [
            {"city": city, "nights": {"min": 1, "max": 2}, "attractions": [{"type": "museum"}]}
            for city in EUROPE + MORE_OF_EUROPE.split()
        ]
        (folder / "tour.json").write_text(
            json.dumps(twelve_cities(visits=visits, return_by=None, optimize="cheapest", planner={"timeout": 30}))
        )
        whole_command("50 cities with hotels and museums, 30 s", folder / "tour.json", "--demo")


if __name__ == "__main__":
    main()

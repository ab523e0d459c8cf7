"""This checkout against an earlier release, by CPU time: python -m benchmarks.release [ROW ...]

The release is installed in `.released`, and the two run in turn, so that both meet the same machine.
"""

import asyncio
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import psutil

from benchmarks.bus import BACKLOG, booking_on, cpu_seconds, queries
from benchmarks.measuring import CASES, ROOT
from benchmarks.trips import crowded_cities, twelve_cities, year_of_first_days
from tests.processes import Kafka, Role

RELEASE = "fcf281f"
RUNS = int(os.environ.get("RUNS", 5))

# Each release collects and plans with its own code. Both have these names.
_PLANNING = """
import json, sys, time
from benchmarks.trips import demo_bundle
from planner_worker.planning import plan_bundle
from schemas.bundle import Bundle

message = demo_bundle(json.load(open(sys.argv[1]))).encode()
began = time.process_time()
result = plan_bundle(Bundle.decode(message))
result = result[0] if isinstance(result, tuple) else result
result.encode()
assert result.status == "optimal"
print(time.process_time() - began)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def installed_release() -> Path:
    folder = ROOT / ".released" / RELEASE
    if not (folder / ".venv" / ".installed").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        subprocess.run(["make", "install"], cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return folder


def run(checkout: Path, program: str, *arguments: object) -> tuple[bytes, Cost]:
    """The cost includes that of the processes that it waits for."""
    with subprocess.Popen(
        [checkout / ".venv" / "bin" / program, *map(str, arguments)],
        cwd=checkout,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:
        assert process.stdout
        output, (_, status, usage) = process.stdout.read(), os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{program} failed in {checkout}")
    return output, Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def command(*arguments: object) -> Callable[[Path], Cost]:
    def cost(checkout: Path) -> Cost:
        output, used = run(checkout, "tripics", "plan", *arguments, "--json")
        if json.loads(output)["status"] != "optimal":
            raise SystemExit(f"Not proved in {checkout}")
        return used

    return cost


def planning(query: Path) -> Callable[[Path], Cost]:
    return lambda checkout: Cost(float(run(checkout, "python", "-c", _PLANNING, query)[0]), 0)


def on_the_bus(folder: Path, stack: ExitStack) -> Callable[[Path], Cost]:
    """The planner role with its workers, for each query of a backlog on Kafka."""

    async def spent(checkout: Path, servers: str) -> float:
        settings = {"kafka": servers, "topic_prefix": f"{os.urandom(4).hex()}."}
        roles, tripics = settings | {"demo": True, "workers": 2}, [checkout / ".venv" / "bin" / "tripics"]
        with (
            Role(folder, roles, "collector", command=tripics).ready(),
            Role(folder, roles, "planner", command=tripics).ready() as planner,
        ):
            async with booking_on(settings) as booking:
                await booking.rate(queries(30, 0))
                before = cpu_seconds(process := psutil.Process(planner.process.pid))
                await booking.rate(queries(BACKLOG, 2))
                return (cpu_seconds(process) - before) / BACKLOG

    def cost(checkout: Path) -> Cost:
        return Cost(asyncio.run(spent(checkout, broker().servers)), 0)

    broker = cache(lambda: stack.enter_context(Kafka(folder / "kafka")))
    return cost


def compare(label: str, cost: Callable[[Path], Cost], faster: float, smaller: float | None = None) -> None:
    pairs = [(cost(installed_release()), cost(ROOT)) for _ in range(RUNS + 1)][1:]  # The first fills the caches.
    before, now = (Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*pairs, strict=True))
    for measure, target, unit in (("seconds", faster, "s"), ("megabytes", smaller, "MB")):
        if target:
            old, new = getattr(before, measure), getattr(now, measure)
            figures = f"{old:.4g} {unit} | {new:.4g} {unit} | {old / new:.2f} × | {target:g} ×"
            print(f"| {label} | {figures} | {'met' if old / new >= target else 'MISSED'} |", flush=True)


def main(wanted: list[str]) -> None:
    print(f"| Work | {RELEASE} | Now | Less by | Target | |\n|---|---|---|---|---|---|")
    with TemporaryDirectory() as scratch, ExitStack() as stack:

        def file(name: str, query: dict[str, Any]) -> Path:
            (path := Path(scratch, f"{name}.json")).write_text(json.dumps(query))
            return path

        china, budget = CASES / "core" / "china", twelve_cities(optimize="comfort", budget=3500)
        rows = {
            "china": ("China, the whole command", command(china / "query.json", "--offers", china), 2, 2),
            "twelve": ("12 cities, the whole command", command(file("twelve", twelve_cities()), "--demo"), 2, 1.5),
            "budget": ("12 cities with a budget that binds, planning", planning(file("budget", budget)), 4),
            "three": ("The planner for a three-city query on Kafka", on_the_bus(Path(scratch), stack), 3),
            "crowded": ("Three cities with eight wishes each", command(file("crowded", crowded_cities()), "--demo"), 3),
            "year": ("8 cities and 366 first days", command(file("year", year_of_first_days()), "--demo"), 2, 2),
        }
        for name in wanted or rows:
            if name != "china" or china.is_dir():
                compare(*rows[name])


if __name__ == "__main__":
    for variable in [name for name in os.environ if name.startswith(("PYTHON", "TRIPICS_"))]:
        del os.environ[variable]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    main(sys.argv[1:])

"""The planner and the command: python -m benchmarks.planning"""

import os
import subprocess

from benchmarks.measuring import CASES, TRIPICS, heading, median_seconds, row
from benchmarks.trips import case_bundle, demo_bundle, twelve_cities
from planner_worker.planning import plan_bundle
from schemas.bundle import Bundle


def proving_seconds(bundle: Bundle) -> float:
    """From the bundle's message to the result's, checked."""
    raw = bundle.encode()

    def prove() -> None:
        result, _ = plan_bundle(Bundle.decode(raw))
        if result.outcome != "plan" or result.status != "optimal":
            raise SystemExit(f"Not proved: {result.encode()[:200]!r}")

    return median_seconds(prove)


def peak_megabytes(*arguments: object) -> float:
    process = subprocess.Popen([*TRIPICS, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"tripics {arguments[0]} failed")
    return usage.ru_maxrss / 1024


def main() -> None:
    heading()
    row("`tripics --help`", median_seconds(lambda: peak_megabytes("--help")), "s", most=0.3)
    china = CASES / "core" / "china"
    if china.is_dir():
        command = ("plan", china / "query.json", "--offers", china, "--json")
        row("China, the whole command", median_seconds(lambda: peak_megabytes(*command)), "s", most=3)
        row("China, the whole command's peak memory", peak_megabytes(*command), "MB", most=500)
        bundle = case_bundle(china)
        row(f"China, planning {bundle.offer_count:,} offers", proving_seconds(bundle), "s", most=0.5)
    else:
        print(f"| China | skipped: {china} is not here | | |")

    plain, dense = demo_bundle(twelve_cities()), demo_bundle(twelve_cities(), density=10)
    seconds = proving_seconds(plain)
    row(f"12 cities, planning {plain.offer_count:,} offers", seconds, "s", most=3)
    row(f"12 cities, {dense.offer_count:,} offers, against the above", proving_seconds(dense) / seconds, "×", most=12)
    row(
        "12 cities, in exactly 30 days",
        proving_seconds(demo_bundle(twelve_cities(days=30, return_by=None))),
        "s",
        most=3,
    )
    row(
        "12 cities, with a budget that binds",
        proving_seconds(demo_bundle(twelve_cities(optimize="comfort", budget=3500))),
        "s",
    )


if __name__ == "__main__":
    main()

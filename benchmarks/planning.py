"""The planner and the command: python -m benchmarks.planning"""

import random
import subprocess
import tracemalloc

from benchmarks.measuring import CASES, TRIPICS, heading, median_seconds, row
from benchmarks.trips import case_bundle, demo_bundle, three_cities, twelve_cities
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


def planning_megabytes(bundle: Bundle) -> float:
    """The most that planning adds to the bundle in memory."""
    tracemalloc.start()
    plan_bundle(bundle)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def three_city_parts() -> None:
    roll = random.Random(1)
    bundles = [demo_bundle(three_cities(roll)) for _ in range(40)]
    bare = [one.asking(prefer_direct=False).with_planner({"calendar": False, "saving": False}) for one in bundles]
    whole, alone = ([one.encode() for one in some] for some in (bundles, bare))
    for label, work in (
        ("planning", lambda: [plan_bundle(Bundle.decode(raw)) for raw in whole]),
        ("one plan with nothing beside it", lambda: [plan_bundle(Bundle.decode(raw)) for raw in alone]),
        ("reading the bundle alone", lambda: [len(Bundle.decode(raw).id) for raw in whole]),
    ):
        row(f"Three cities, {label}", median_seconds(work) / len(bundles) * 1000, "ms")


def main() -> None:
    heading()
    helping = median_seconds(lambda: subprocess.run([*TRIPICS, "--help"], capture_output=True, check=True))
    row("`tripics --help`", helping, "s", most=0.3)
    china = CASES / "core" / "china"
    if china.is_dir():
        bundle = case_bundle(china)
        row(f"China, planning {bundle.offer_count:,} offers", proving_seconds(bundle), "s", most=0.5)
    else:
        print(f"| China | skipped: {china} is not here | | |")

    three_city_parts()
    plain, dense = demo_bundle(twelve_cities()), demo_bundle(twelve_cities(), density=10)
    seconds = proving_seconds(plain)
    row(f"12 cities, planning {plain.offer_count:,} offers", seconds, "s", most=3)
    row(f"12 cities, {dense.offer_count:,} offers, against the above", proving_seconds(dense) / seconds, "×", most=10)
    row("The same in memory", planning_megabytes(dense) / planning_megabytes(plain), "×", most=10)
    row(
        "12 cities, in exactly 30 days",
        proving_seconds(demo_bundle(twelve_cities(days=30, return_by=None))),
        "s",
        most=3,
    )


if __name__ == "__main__":
    main()

"""What the benchmarks share."""

import os
import platform
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT.parent / "shared" / "cases"
TRIPICS = [str(Path(sys.executable).with_name("tripics"))]


def median_seconds(work: Callable[[], Any], runs: int = 5) -> float:
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def percentile(values: Sequence[float], percent: int) -> float:
    return statistics.quantiles(values, n=100, method="inclusive")[percent - 1]


def heading() -> None:
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Measure | Measured | Target | |\n|---|---|---|---|")


def row(measure: str, value: float, unit: str, *, most: float | None = None, least: float | None = None) -> None:
    target = (
        f"at most {most:g} {unit}" if most is not None else f"at least {least:g} {unit}" if least is not None else ""
    )
    met = (most is None or value <= most) and (least is None or value >= least)
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"| {measure} | {shown} {unit} | {target} | {'' if not target else 'met' if met else 'MISSED'} |", flush=True)

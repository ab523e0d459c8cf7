"""How near the optimum a budget of calls gets, on a seeded market: python -m benchmarks.searches [CHART.png]"""

import asyncio
import sys
import time
from datetime import date, timedelta
from statistics import fmean
from typing import Any

from adapters.prices.rates import Rates
from benchmarks.measuring import heading, row
from pipeline.collector.collecting import Collector
from planner_worker.planning import plan_bundle
from tests.market import Hints, market, market_trip

TRIPS = 10
CITIES = (3, 5, 7)
CALLS = (15, 30, 60, 120)
RATES = Rates()


def price(query: dict[str, Any], collector: Collector) -> float | None:
    result, _ = plan_bundle(asyncio.run(collector.collect("benchmark", query)))
    return float(result.plans[0].price) if result.outcome == "plan" else None


def warmed(query: dict[str, Any], calls: int) -> Collector:
    """After three queries for the same cities, up to a week off, at prices that have drifted since."""
    collector = Collector(providers := market(calls), RATES)
    for edition, days in enumerate((-7, 3, 0), start=1):
        for provider in providers:
            provider.edition = edition
        price(
            query
            | {"depart": {end: str(date.fromisoformat(day) + timedelta(days)) for end, day in query["depart"].items()}},
            collector,
        )
    for provider in providers:
        provider.edition = 0
    return collector


def excess(label: str, optima: list[tuple[dict[str, Any], float]], collector_for: Any) -> float:
    found = [100 * (paid / best - 1) for query, best in optima if (paid := price(query, collector_for(query)))]
    row(f"{label}: above the optimum, with a plan for {len(found)} of {len(optima)} trips", fmean(found), "%")
    return fmean(found)


def draw(curves: dict[int, list[float]], path: str) -> None:
    from matplotlib.figure import Figure

    axes = (figure := Figure((6, 3.4), layout="constrained")).subplots()
    for cities, curve in curves.items():
        axes.plot(CALLS, curve, marker="o", label=f"{cities} cities")
    axes.set(
        xscale="log", xlabel="Calls to each of the two providers", ylabel="Mean price above the optimum, %", ylim=0
    )
    axes.set_xticks(CALLS, map(str, CALLS))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    heading()
    curves = {}
    for cities in CITIES:
        queries = [market_trip(seed, cities) for seed in range(TRIPS)]
        optima = [(query, best) for query in queries if (best := price(query, Collector(market(), RATES)))]
        curves[cities] = [
            excess(f"{cities} cities, {calls} calls", optima, lambda _, calls=calls: Collector(market(calls), RATES))
            for calls in CALLS
        ]
        if cities == 5:
            excess("5 cities, 30 calls, a warm memory", optima, lambda query: warmed(query, 30))
            excess("5 cities, 30 calls, hints", optima, lambda _: Collector([*market(30), Hints()], RATES))
    for label, fields in (("flights", {"stay": False}), ("flights and hotels", {})):
        began, cpu = time.perf_counter(), time.process_time()
        asyncio.run(Collector(market(60, latency=1), RATES).collect("benchmark", market_trip(0, 5, **fields)))
        row(f"5 cities, 60 calls of 1 s, {label}: collecting", time.perf_counter() - began, "s", most=15)
        row(f"5 cities, 60 calls of 1 s, {label}: its CPU", time.process_time() - cpu, "s", most=1)
    if sys.argv[1:]:
        draw(curves, sys.argv[1])


if __name__ == "__main__":
    main()

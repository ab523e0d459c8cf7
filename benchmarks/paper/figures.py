"""The figures of one planner on one instance."""

from statistics import fmean, pstdev
from typing import NamedTuple

from benchmarks.paper.runs import Instance, Journal


class Figures(NamedTuple):
    """Qualities count only the runs that found a solution. `gap` is from their mean to the optimum, in percent."""

    runs: int
    solved: int
    seconds: float
    best_seconds: float
    seconds_deviation: float
    smt_share: float
    quality: float
    best_quality: float
    quality_deviation: float
    gap: float


def figures(journal: Journal, instance: Instance, planner: str) -> Figures:
    """As in the paper, `best_seconds` is the time of the run with the best quality."""
    runs, optimum = journal.runs(instance, planner), journal.runs(instance, "exact")[0]["quality"]
    times, solved = [run["seconds"] for run in runs], [run for run in runs if run["quality"] is not None]
    timing = pstdev(times), 100 * sum(run["smt"] for run in runs) / sum(times)
    if not solved:
        return Figures(len(runs), 0, fmean(times), min(times), *timing, *[float("nan")] * 4)
    qualities, best = [run["quality"] for run in solved], max(solved, key=lambda run: run["quality"])
    gap = 100 * (optimum - fmean(qualities)) / abs(optimum)
    return Figures(
        len(runs),
        len(solved),
        fmean(times),
        best["seconds"],
        *timing,
        fmean(qualities),
        best["quality"],
        pstdev(qualities),
        gap,
    )

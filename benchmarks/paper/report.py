"""The runs as Markdown tables."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import fmean, geometric_mean

from benchmarks.paper.figures import Figures, figures
from benchmarks.paper.runs import HEURISTICS, VARIANTS, Instance, Journal

_HOW_TO_READ = (
    "Each cell gives seconds / quality: the mean, the run of best quality, and the standard deviation; then the gap "
    "between the mean quality and the optimum."
)


def report(journal: Journal, instances: list[Instance], paper: Path) -> str:
    repetitions = min(len(journal.runs(instance, "exact")) for instance in instances)
    sections = [
        "# Results on the paper's benchmark",
        f"Made by `python -m benchmarks.paper`, from {repetitions} repetitions on each of {len(instances)} instances.",
        "Every figure for `exact` is of the solver for generated problems, not of the trip planner.",
        "## The solver for generated problems against its targets",
        _table(["Measure", "Measured", "Target"], _targets(journal, instances)),
        "## All planners",
        "Times are geometric means over the instances, and the rest arithmetic means.",
        _table(
            ["Planner", "Seconds", "Z3's share", "Runs with a solution", "Quality", "Deviation", "Gap"],
            _planners(journal, instances),
        ),
        "## By instance",
        "Mean times. The paper's are from its own machine, in Java. A star marks a time-out.",
        _table(
            ["Instance", "Optimum", "`orjson.loads`", "exact", "CP-SAT", "SCGEO+FN", "SCGEO+FN in the paper"],
            _by_instance(journal, instances, _papers_times(paper)),
        ),
    ]
    for series in sorted({instance.series for instance in instances}):
        rows = (
            [one.name[3:], *(_cell(figures(journal, one, name)) for name in VARIANTS)]
            for one in instances
            if one.series == series
        )
        sections += [
            f"## Table {series + 1}: series {series}",
            _HOW_TO_READ,
            _table(["Instance", *map(str.upper, VARIANTS)], rows),
        ]
    return "\n\n".join(sections) + "\n"


def _table(head: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows])


def _seconds(journal: Journal, instance: Instance, planner: str) -> float:
    return fmean(run["seconds"] for run in journal.runs(instance, planner))


def _targets(journal: Journal, instances: list[Instance]) -> Iterator[list[str]]:
    def ratios(*slower: str, against: str) -> list[float]:
        return [
            sum(_seconds(journal, one, name) for name in slower) / _seconds(journal, one, against) for one in instances
        ]

    proved = sum(all(run["proved"] for run in journal.runs(one, "exact")) for one in instances)
    yield ["Optima proved", str(proved), str(len(instances))]
    rivals = [figures(journal, one, "cp-sat") for one in instances if journal.runs(one, "cp-sat")[0]["proved"]]
    yield [
        "Optima that CP-SAT proves too, and of those the same",
        f"{len(rivals)}, {sum(abs(one.gap) < 1e-7 for one in rivals)}",
        "",
    ]
    for rival in ("scgeo+fn", "cp-sat"):
        yield [
            f"Times faster than {rival.upper()}, geometric mean",
            f"{geometric_mean(ratios(rival, against='exact')):,.0f}",
            "100",
        ]
    solving, loading = ratios("exact", against="orjson"), ratios("exact", "columns", against="orjson")
    yield [
        "`solve_ms` over `orjson.loads`: geometric mean, worst",
        f"{geometric_mean(solving):.2f}, {max(solving):.2f}",
        "3",
    ]
    yield [
        "The same with checking the file and making columns",
        f"{geometric_mean(loading):.2f}, {max(loading):.2f}",
        "",
    ]


def _planners(journal: Journal, instances: list[Instance]) -> Iterator[list[str]]:
    for planner in ("exact", "cp-sat", *HEURISTICS):
        every = [figures(journal, instance, planner) for instance in instances]
        solved, share = [one for one in every if one.solved], fmean(one.smt_share for one in every)
        row = [planner, f"{geometric_mean(one.seconds for one in every):.3g}", f"{share:.0f}%" if share else ""]
        row.append(f"{sum(one.solved for one in every)} of {sum(one.runs for one in every)}")
        means = [
            fmean(getattr(one, name) for one in solved) for name in ("quality", "quality_deviation", "gap") if solved
        ]
        yield row + ([f"{means[0]:,.0f}", f"{means[1]:,.0f}", f"{means[2]:.1f}%"] if means else [""] * 3)


def _papers_times(path: Path) -> dict[Instance, str]:
    rows = csv.DictReader(path.read_text().splitlines() if path.exists() else [])
    return {
        Instance(int(row["series"]), row["benchmark"], int(row["offers"])): f"{row['scgeo_fn_s']} s" for row in rows
    }


def _by_instance(journal: Journal, instances: list[Instance], paper: dict[Instance, str]) -> Iterator[list[str]]:
    for one in instances:
        rival = journal.runs(one, "cp-sat")[0]
        yield [
            one.name,
            f"{journal.runs(one, 'exact')[0]['quality']:,.0f}",
            *(f"{_seconds(journal, one, name) * 1000:.1f} ms" for name in ("orjson", "exact")),
            f"{rival['seconds']:.2f} s{'' if rival['proved'] else '*'} ({rival['model']})",
            f"{_seconds(journal, one, 'scgeo+fn'):.2f} s",
            paper.get(one, ""),
        ]


def _cell(one: Figures) -> str:
    return (
        f"**{one.seconds:.2f} / {one.quality:.0f}**<br>{one.best_seconds:.2f} / {one.best_quality:.0f}<br>"
        f"*{one.seconds_deviation:.2f} / {one.quality_deviation:.0f}*<br>{one.gap:.0f}%"
    )

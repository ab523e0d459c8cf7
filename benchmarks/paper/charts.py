"""Charts like the paper's Figures 6 and 7."""

from collections.abc import Callable
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure

from benchmarks.paper.figures import Figures, figures
from benchmarks.paper.runs import VARIANTS, Instance, Journal

_PLANNERS = (*VARIANTS, "cp-sat", "exact")
_CHARTS: dict[str, dict[str, Callable[[Figures], float]]] = {
    "time-and-quality": {"Mean time, seconds": lambda one: one.seconds, "Mean quality": lambda one: one.quality},
    "deviation-and-efficiency": {
        "Standard deviation of quality": lambda one: one.quality_deviation,
        "Quality divided by seconds": lambda one: one.quality / one.seconds,
    },
}


def draw_charts(journal: Journal, instances: list[Instance], folder: Path) -> None:
    all_series = sorted({instance.series for instance in instances})
    for name, panels in _CHARTS.items():
        figure = Figure(figsize=(11, 3.6), layout="constrained")
        for axes, (title, measure) in zip(figure.subplots(1, 2), panels.items(), strict=True):
            for shift, series in enumerate(all_series):
                own = [instance for instance in instances if instance.series == series]
                heights = [fmean(measure(figures(journal, one, planner)) for one in own) for planner in _PLANNERS]
                places = [at + 0.42 * (shift - (len(all_series) - 1) / 2) for at in range(len(_PLANNERS))]
                bars = axes.bar(
                    places, heights, 0.4, label=f"Series {series}", color=("#0b7568", "#e08a3c")[series - 1]
                )
                axes.bar_label(
                    bars, fmt=lambda height: f"{height:.2g}" if height < 10 else f"{height:,.0f}", fontsize=6.5
                )
            axes.set_xticks(range(len(_PLANNERS)), _PLANNERS)
            axes.set(title=title, yscale="log" if "seconds" in title else "linear")
            axes.spines[["top", "right"]].set_visible(False)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
        figure.savefig(folder / f"{name}.png", dpi=110)

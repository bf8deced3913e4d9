"""How each patient's clone count moves with the threshold: a small plot for each patient."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mubpipe.results.draw import BLUE, PAGE_WIDTH, VERMILION, shortened
from mubpipe.results.report.plots._plot import Plot, plot_style

#: A patient's summary row at each threshold, or None where it has none.
Series = Sequence[Mapping[str, Any] | None]

MAX_PLOTS = 60

_ACROSS = 6
_WIDTH, _HEIGHT = (PAGE_WIDTH - 40) / _ACROSS, 124.0


def clone_range(series: Series) -> int:
    """How far the clone count moves."""
    counts = [row["clones"] for row in series if row and row["clones"] is not None]
    return int(max(counts, default=0) - min(counts, default=0))


@plot_style()
def sweep_svg(thresholds: Sequence[float], patients: Mapping[str, Series]) -> str:
    """Of a large cohort, only the patients that move most are drawn."""
    drawn = set(sorted(patients, key=lambda name: -clone_range(patients[name]))[:MAX_PLOTS])
    width, bottom = 40 + min(len(drawn), _ACROSS) * _WIDTH, -(-len(drawn) // _ACROSS) * _HEIGHT
    plot = Plot(width, bottom + 26)
    for place, name in enumerate(filter(drawn.__contains__, patients)):
        down, across = divmod(place, _ACROSS)
        axes = plot.axes(66 + across * _WIDTH, 28 + down * _HEIGHT, _WIDTH - 52, _HEIGHT - 54)
        plot.tip(axes.set_title(shortened(name, 16), size=11), name)
        _draw_patient(plot, axes, thresholds, patients[name])
    plot.text(12, bottom / 2, "clones, summed", rotation=90, rotation_mode="anchor", ha="center")
    plot.text(width / 2 + 20, bottom + 12, "VAF threshold", ha="center")
    return plot.svg("Clones of each patient, by threshold")


def _draw_patient(plot: Plot, axes: Axes, thresholds: Sequence[float], series: Series) -> None:
    rows = {threshold: row for threshold, row in zip(thresholds, series, strict=True) if row}
    counts = {x: row["clones"] for x, row in rows.items() if row["status"] != "failed"}
    axes.plot(list(counts), list(counts.values()), color=BLUE)
    for x, row in rows.items():
        if x in counts:
            fill, edge = (BLUE, BLUE) if row["status"] == "optimal" else ("w", VERMILION)
            (mark,) = axes.plot(x, counts[x], "o", ms=4.5, mfc=fill, mec=edge, clip_on=False)
            plot.tip(mark, f"{counts[x]:,} at {x:g}, {row['status']}")
        else:
            plot.tip(axes.plot(x, 0, "x", color=VERMILION, clip_on=False)[0], f"failed at {x:g}")
    ends = sorted({thresholds[0], thresholds[-1]})
    axes.set_xticks(ends, [f"{end:g}" for end in ends])
    axes.set_ylim(0, 1.1 * max([1, *counts.values()]))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.tick_params(labelsize=10)
    axes.grid(axis="y")

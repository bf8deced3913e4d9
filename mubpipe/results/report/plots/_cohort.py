"""Each patient's clones, trunk and diversity, and how tight the bounds were."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.spatial.distance import pdist
from scipy.special import entr

from mubpipe._phylogeny import Phylogeny
from mubpipe._wording import counted
from mubpipe.results.draw import (
    BLUE,
    GREY,
    INK,
    KIND_KEY,
    KINDS,
    PAGE_WIDTH,
    SKY,
    TRUNK,
    VERMILION,
    Outline,
    shortened,
)
from mubpipe.results.report.plots._plot import Plot, boxes, longest, plot_style, strokes

#: Larger cohorts get histograms, not a row for each patient.
MAX_PATIENT_ROWS = 60
#: Under the presence model, a group of fewer mutations may be one or two miscalled cells.
_WELL_FOUNDED = 3

_PITCH, _TOP, _BELOW = 18.0, 48.0, 46.0
#: Each panel's title, and the meaning of its axis.
_PANELS = (
    ("Clones", "clones in the patient"),
    ("The trunk's share", "mutations (%)"),
    ("Diversity within samples", "effective number of clones"),
    ("Diversity between samples", "mutations not shared (%)"),
)


@dataclass(frozen=True)
class PatientStats:
    """The little that the cohort page keeps of each patient."""

    patient_id: str
    #: Each counts once, however many samples have it.
    clones: int
    #: Under the presence model, those of them whose own group has only one or two mutations.
    weak_clones: int
    mutations_by_kind: list[int]
    #: For each sample that has a clone, the exponential of the Shannon index of its proportions.
    #: Under the presence model, that is how many clones it has.
    effective_clones: list[float]
    #: The mean over pairs of such samples of the Jaccard distance between their mutations, each
    #: weighted by the share of cells that carry it, in percent.
    between: float | None

    @classmethod
    def of(cls, phylogeny: Phylogeny) -> Self:
        outline, fit = Outline(phylogeny), phylogeny.frequencies
        mutated = outline.clones.any(axis=0)
        mixtures = (outline.clones if fit is None else fit.proportion)[:, mutated]
        totals = mixtures.sum(axis=0)
        loads = outline.shares[:, mutated].T * outline.sizes
        if fit is not None:
            loads /= totals[:, None]
        bray_curtis = pdist(loads, "braycurtis") if len(loads) > 1 else np.empty(0)
        jaccard = 2 * bray_curtis / (1 + bray_curtis)
        by_kind = np.bincount(np.array(outline.kinds, int), outline.sizes, len(KINDS))
        sizes = np.compress(outline.clones.any(axis=1), outline.sizes)
        return cls(
            phylogeny.patient_id,
            len(sizes),
            int((sizes < _WELL_FOUNDED).sum()) if fit is None else 0,
            by_kind.astype(int).tolist(),
            np.exp(entr(mixtures / totals).sum(axis=0)).tolist(),
            100 * float(jaccard.mean()) if len(jaccard) else None,
        )

    @property
    def trunk_percent(self) -> float | None:
        total = sum(self.mutations_by_kind)
        return 100 * self.mutations_by_kind[TRUNK] / total if total else None

    @property
    def inflated(self) -> bool:
        """Whether weak clones are several, and a quarter or more, so that the count misleads."""
        return self.weak_clones >= max(3, self.clones / 4)

    @property
    def within(self) -> float | None:
        return float(np.mean(self.effective_clones)) if self.effective_clones else None


@plot_style()
def cohort_svg(patients: Sequence[PatientStats]) -> str:
    by_row = len(patients) <= MAX_PATIENT_ROWS
    names = [shortened(patient.patient_id, 30) for patient in patients]
    left, gap = (longest(names) + 16, 34.0) if by_row else (64.0, 66.0)
    height = _PITCH * len(patients) if by_row else 180.0
    width = max((PAGE_WIDTH - left - 3 * gap - 20) / 4, 190)
    plot = Plot(left + 4 * width + 3 * gap + 20, _TOP + height + _BELOW)
    panels = []
    for place, (title, meaning) in enumerate(_PANELS):
        x = left + place * (width + gap)
        plot.text(x, 16, title, weight="bold", size=12)
        panels.append(axes := plot.axes(x, _TOP, width, height))
        axes.set_xlabel(meaning)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]))
    for axes in panels[1::2]:
        axes.set_xlim(0, 100)
    if by_row:
        plot.key(left + width + gap, 36, KIND_KEY)
        plot.text(left + 2 * (width + gap), 36, "dot: a sample; line: their mean")
        _draw_rows(plot, panels, patients)
        panels[0].set_yticks(range(len(names)), names)
    else:
        _draw_histograms(plot, panels, patients)
    return plot.svg("; ".join(title for title, _ in _PANELS))


def _draw_rows(plot: Plot, panels: list[Axes], patients: Sequence[PatientStats]) -> None:
    clones, trunk, within, between = panels
    rows = np.arange(len(patients))
    bars = clones.barh(rows, [each.clones for each in patients], 0.7, color=GREY)
    between.barh(rows, [each.between or 0 for each in patients], 0.7, color=GREY)
    for row, each in enumerate(patients):
        plot.tip(bars[row], f"{each.patient_id}: {counted(each.clones, 'clone')}")
        start = 0.0
        for (colour, kind), count in zip(KIND_KEY, each.mutations_by_kind, strict=True):
            if count:
                share = 100 * count / sum(each.mutations_by_kind)
                bar = boxes(trunk, [start + share / 2], [row], (share, 0.7), colour)
                plot.tip(bar, f"{kind}: {counted(count, 'mutation')}, {share:.0f}%")
                start += share
    x = np.concatenate([each.effective_clones for each in patients])
    y = np.repeat(rows, [len(each.effective_clones) for each in patients])
    within.plot(x, y + (np.arange(len(y)) * 0.618 % 1 - 0.5) * 0.4, "o", ms=4, mew=0, color=SKY)
    means = np.array([each.within for each in patients], float)
    strokes(within, [means, means], [rows - 0.38, rows + 0.38], color=INK, linewidth=1.5)
    within.set_xlim(0, max(x.max(initial=0) * 1.05, 2))
    clones.set_xlim(0, max(clones.get_xlim()[1], 1))
    for axes in panels:
        axes.set(ylim=(len(patients) - 0.5, -0.5), yticks=[])
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="x")


def _draw_histograms(plot: Plot, panels: list[Axes], patients: Sequence[PatientStats]) -> None:
    series: tuple[tuple[Sequence[float | None], str], ...] = (
        ([each.clones for each in patients], "patient"),
        ([each.trunk_percent for each in patients], "patient"),
        ([number for each in patients for number in each.effective_clones], "sample"),
        ([each.between for each in patients], "patient"),
    )
    for place, (axes, (values, noun)) in enumerate(zip(panels, series, strict=True)):
        known = np.array([value for value in values if value is not None], float)
        edges = np.linspace(0, 100, 21)
        if place % 2 == 0:
            step = np.ceil(known.max(initial=1) / 25) if (known % 1 < 1e-9).all() else 0.25
            step = max(step, known.max(initial=1) / 40)
            edges = np.arange(-0.5, known.max(initial=1) / step + 1.5) * step
            axes.set_xlim(0, max(edges[-1], 5))
        counts, _ = np.histogram(known, edges)
        held = counts > 0
        width = edges[1] - edges[0]
        bars = axes.bar(edges[:-1][held] + width / 2, counts[held], 0.9 * width, color=BLUE)
        for bar, count in zip(bars, counts[held].tolist(), strict=True):
            plot.tip(bar, counted(count, noun))
        axes.set_ylabel(f"{noun}s")
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))


@plot_style()
def bounds_svg(rows: Sequence[dict[str, int | None]]) -> str:
    """`rows` are summary rows whose value is the number of clones summed over the samples."""
    plot = Plot(620, 280)
    axes = plot.axes(76, 34, 520, 196)
    value = np.array([row["value"] for row in rows], float)
    key = []
    for column, colour, marker, meaning in (
        ("linear_bound", GREY, "v", "upper bound (linear)"),
        ("row_width_bound", SKY, "^", "lower bound (W)"),
        ("lower_bound", VERMILION, "s", "proved bound, if lower"),
    ):
        bound = np.array([row[column] for row in rows], float)
        shown = bound < value if column == "lower_bound" else ~np.isnan(bound)
        if shown.any():
            points = np.unique([value[shown], 100 * (bound / value - 1)[shown]], axis=1)
            key.append((axes.plot(*points, marker, color=colour, ms=6, mew=0)[0], meaning))
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.set(xlabel="value of the tree", ylabel="distance from the value (%)")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    plot.key(76, 16, key)
    return plot.svg("How tight the bounds were")

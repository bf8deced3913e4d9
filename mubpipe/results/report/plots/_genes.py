"""Where each gene is mutated in each patient, and which genes come before which."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from mubpipe._arrays import Ints
from mubpipe._wording import counted
from mubpipe.results.draw import (
    BLUE,
    KIND_KEY,
    PAGE_WIDTH,
    RULE,
    STRIPE,
    VERMILION,
    ink_on,
    shortened,
    text_width,
)
from mubpipe.results.report.plots._plot import TURNED, Plot, boxes, longest, plot_style

#: The false discovery rate at which the report calls something a finding.
FINDING_RATE = 0.05

Row = dict[str, Any]

_PITCH = 17.0
_BAR_WIDTH = 130.0


def is_finding(row: Row) -> bool:
    return bool(row["fdr"] is not None and row["fdr"] <= FINDING_RATE)


@plot_style()
def gene_grid_svg(
    genes: Sequence[Row], kinds: Mapping[str, Ints], highlight: Collection[str]
) -> str:
    """`genes` are rows of genes.parquet, and `kinds` has each patient's kind for each of them."""
    patients = sorted(kinds, key=lambda patient: kinds[patient].tolist())
    grid = np.array([kinds[patient] for patient in patients])
    left, top, height = _margin([row["gene"] for row in genes]), 34.0, _PITCH * len(genes)
    column = min(22.0, (PAGE_WIDTH - left - _BAR_WIDTH - 50) / len(patients))
    size, width = min(11, 0.85 * column), column * len(patients)
    names = [shortened(patient, 24) for patient in patients] if size >= 7 else []
    found = [place for place, row in enumerate(genes) if is_finding(row)]
    plot = Plot(
        max(left + width + _BAR_WIDTH + 50, 540), top + height + max(longest(names, size) + 16, 46)
    )

    cells = plot.axes(left, top, width, height)
    bars = plot.axes(left + width + 18, top, _BAR_WIDTH, height)
    cell = (1 - 1.5 / column if column > 4 else 1, 0.9)
    if names:
        x, y = np.nonzero(grid == len(KIND_KEY))
        boxes(cells, x, y, cell, "#e9ecef")
    else:
        cells.set(facecolor=STRIPE, xlabel=counted(len(patients), "patient"))
    start = np.zeros(len(genes))
    for number, (colour, kind) in enumerate(KIND_KEY):
        x, y = np.nonzero(grid == number)
        boxes(cells, x, y, cell, colour)
        counts = [row[kind] for row in genes]
        drawn = bars.barh(range(len(genes)), counts, 0.75, start, color=colour)
        for bar, row in zip(drawn, genes, strict=True):
            plot.tip(bar, f"{row['gene']}, {kind}: {counted(row[kind], 'patient')}")
        start += counts
    key: list[tuple[Any, str]] = list(KIND_KEY)
    if found:
        (stars,) = bars.plot(
            start[found] + start.max() * 0.07, found, "*k", ms=7, mew=0, clip_on=False
        )
        key.append((stars, "trunk more often than chance"))
    plot.key(min(left, 100), 16, key)

    for axes in (cells, bars):
        axes.set(ylim=(len(genes) - 0.5, -0.5), yticks=[])
    cells.set_xlim(-0.5, len(patients) - 0.5)
    cells.set_xticks(range(len(names)), names, size=size, **TURNED)
    cells.tick_params(length=0)
    cells.spines[:].set_visible(False)
    _name_genes(cells.yaxis, [row["gene"] for row in genes], highlight)
    bars.set(xlabel="patients", xlim=(0, start.max()))
    bars.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    return plot.svg("Where each gene is mutated in each patient")


@plot_style()
def gene_order_svg(pairs: Sequence[Row], highlight: Collection[str]) -> str:
    """A grid of rows of gene_order.parquet that have a `tested_before`.

    Genes are sorted and cells shaded by the excess over chance, or long genes would look early.
    """
    excess = [pair["tested_before"] - pair["expected"] for pair in pairs]
    lead: dict[str, float] = defaultdict(float)
    for pair, more in zip(pairs, excess, strict=True):
        lead[pair["gene"]] += more
        lead[pair["other_gene"]] -= more
    genes, darkest = sorted(lead, key=lambda gene: -lead[gene]), max(*excess, 3)
    most = max(pair["tested_before"] for pair in pairs)
    width = max(_PITCH + 3, text_width(str(most), 9) + 5) * len(genes)
    margin, height = _margin(genes) + 22, _PITCH * len(genes)
    plot = Plot(max(margin + width + 16, 340), 34 + height + margin)
    axes = plot.axes(margin, 34, width, height)
    shades = LinearSegmentedColormap.from_list("", ["#e6edf2", BLUE])
    boxes(axes, range(len(genes)), range(len(genes)), (1, 1), RULE)
    frames = []
    for pair, more in zip(pairs, excess, strict=True):
        x, y, count = (
            genes.index(pair["other_gene"]),
            genes.index(pair["gene"]),
            pair["tested_before"],
        )
        shade = to_hex(shades(max(more, 0) / darkest))
        tip = (
            f"{pair['gene']} is before {pair['other_gene']} in {count:,} and after it in "
            f"{pair['tested_after']:,} of {counted(pair['patients'], 'patient')} with both"
        )
        plot.tip(boxes(axes, [x], [y], (0.94, 0.94), shade), tip)
        plot.tip(
            axes.text(x, y, str(count), ha="center", va="center", size=9, color=ink_on(shade)), tip
        )
        if is_finding(pair):
            frame = Rectangle(
                (x - 0.5, y - 0.5), 1, 1, fill=False, color=VERMILION, lw=1.8, zorder=2
            )
            frames.append(axes.add_artist(frame))
    plot.key(
        12,
        16,
        [
            (to_hex(shades(0.6)), "more than expected"),
            *((f, "passes the test") for f in frames[:1]),
        ],
    )
    axes.set(xlim=(-0.5, len(genes) - 0.5), ylim=(len(genes) - 0.5, -0.5), facecolor=STRIPE)
    axes.set(xlabel="later", ylabel="earlier")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    _name_genes(axes.yaxis, genes, highlight)
    _name_genes(axes.xaxis, genes, highlight, **TURNED)
    return plot.svg("Which genes come before which")


def _margin(genes: Sequence[str]) -> float:
    return longest([shortened(gene, 18) for gene in genes], bold=True) + 16


def _name_genes(axis: Axis, genes: Sequence[str], highlight: Collection[str], **style: Any) -> None:
    """`highlight` is in folded case."""
    axis.set_ticks(range(len(genes)), [shortened(g, 18) for g in genes], style="italic", **style)
    for label, gene in zip(axis.get_ticklabels(), genes, strict=True):
        label.set_fontweight("bold" if gene.casefold() in highlight else "normal")

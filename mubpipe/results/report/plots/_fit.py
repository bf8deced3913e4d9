"""Each cluster's fit: the CCFs of its mutations, beside the cluster's own and the tree's."""

import numpy as np
from matplotlib.lines import Line2D

from mubpipe._arrays import Floats, Ints
from mubpipe._phylogeny import Frequencies
from mubpipe.results.draw import (
    GREY,
    INK,
    PAGE_WIDTH,
    RULE,
    STRIPE,
    VERMILION,
    Outline,
    by_site,
    group_colours,
    group_name,
    shortened,
)
from mubpipe.results.report.plots._plot import TURNED, Plot, boxes, longest, plot_style, strokes

#: A cluster's CCF is marked if the tree's is more than this many standard errors from it, and
#: also more than this share of the cells, since a large cluster's errors are tiny.
MISFIT_ERRORS, MISFIT_SHARE = 3.0, 0.05

#: Higher CCFs are drawn at this one.
_TOP_CCF = 1.5
#: The height of a row of panels, in CCF and in pixels.
_ROW, _ROW_HEIGHT = 2.05, 96.0
#: About this many dots are drawn, however large the patient.
_MAX_DOTS = 10_000
#: The sample names are repeated after this many rows.
_ROWS_FOR_EACH_AXIS = 10


def misfits(outline: Outline, fit: Frequencies) -> Floats:
    """Groups x samples: the tree's distance from the measured CCF if that is marked, else 0."""
    gap = np.abs(fit.ccf - outline.shares)
    return np.where(gap > np.maximum(MISFIT_ERRORS * fit.ccf_error, MISFIT_SHARE), gap, 0)


@plot_style()
def fit_svg(outline: Outline, fit: Frequencies, vaf: Floats) -> str:
    """A panel for each cluster. Many panels share one `Axes`, as each `Axes` takes time."""
    phylogeny, groups = outline.phylogeny, np.array(list(outline.preorder()))
    samples = np.array([sample for site in by_site(outline) for sample in site.samples])
    names = [shortened(phylogeny.samples[sample], 32) for sample in samples]
    room = PAGE_WIDTH - 70
    column = max(8.0, min(room / (len(samples) + 1), max(20.0, 96 / len(samples))))
    stride, size = len(samples) + 14 / column, min(10.0, 0.85 * column)
    across = int(np.clip(room // (stride * column), 1, len(groups)))
    blocks = np.split(groups, range(0, len(groups), across * _ROWS_FOR_EACH_AXIS)[1:])
    heights = [_ROW_HEIGHT * -(-len(block) // across) for block in blocks]
    below, width = longest(names, size) + 16, across * stride * column
    plot = Plot(max(width + 70, 680), 30 + sum(heights) + below * len(blocks))
    colours, marked = group_colours(outline), misfits(outline, fit)[:, samples] > 0
    flagged = np.array([flag is not None for flag in fit.flags])
    dots = int(np.clip(_MAX_DOTS / (len(groups) * len(samples)), 5, 150))

    def own_ccf(mutations: Ints) -> Floats:
        cells = np.ix_(samples, mutations)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.minimum(vaf[cells] / fit.var_read_prob[cells], _TOP_CCF))

    top = 30.0
    for block, height in zip(blocks, heights, strict=True):
        axes = plot.axes(56, top, width, height)
        top += height + below
        down, place = np.divmod(np.arange(len(block)), across)
        x, floor = (place * stride)[:, None] + np.arange(len(samples)), -_ROW * down[:, None]
        boxes(axes, x.mean(axis=1), floor + _TOP_CCF / 2, (len(samples), _TOP_CCF + 0.12), STRIPE)
        strokes(
            axes,
            [x[:, :1] - 0.5, x[:, -1:] + 0.5],
            [floor + np.array([0, 0.5, 1])] * 2,
            color=RULE,
            lw=0.5,
        )
        for group, centres, base in zip(block.tolist(), x, floor[:, 0], strict=True):
            members = np.flatnonzero(phylogeny.group_of == group)
            for chosen, colour in ((~flagged[members], colours[group]), (flagged[members], None)):
                shown = members[chosen][:: max(1, -(-int(chosen.sum()) // dots))]
                if len(shown):
                    xs = centres[:, None] + (np.arange(1, len(shown) + 1) * 0.618 % 1 - 0.5) * 0.62
                    ys = base + own_ccf(shown)
                    if colour:
                        style = {
                            "color": colour,
                            "lw": min(3, column / 4),
                            "solid_capstyle": "round",
                        }
                        strokes(axes, [xs, xs + 0.01], [ys, ys], **style)
                    else:
                        axes.plot(xs.ravel(), ys.ravel(), "x", color=VERMILION, ms=3, mew=0.6)
            title = f"{group_name(group)} ({outline.sizes[group]:,})"
            axes.text(centres[0] - 0.5, base + _TOP_CCF + 0.13, title, weight="bold", size=10)
        cells = np.ix_(block, samples)
        ccf, error, fitted = fit.ccf[cells], 2 * fit.ccf_error[cells], floor + outline.shares[cells]
        ends = [
            floor + np.clip(ccf + side * np.maximum(error, 0.015), -0.015, _TOP_CCF)
            for side in (-1, 1)
        ]
        strokes(axes, [x, x], ends, color=INK, lw=min(2.0, column / 6))
        for chosen, colour, thickness in (
            (~marked[block], INK, 0.8),
            (marked[block], VERMILION, 2),
        ):
            strokes(
                axes,
                [x[chosen] - 0.42, x[chosen] + 0.42],
                [fitted[chosen]] * 2,
                color=colour,
                lw=thickness,
            )
        rows = np.unique(floor)
        axes.set_yticks(np.add.outer(rows, [0, 1]).ravel(), ["0", "1"] * len(rows), size=10)
        axes.set_xticks(x[:across].ravel(), names * len(x[:across]), size=size, **TURNED)
        axes.set(xlim=(-0.5, across * stride - 0.5), ylim=(rows[0] - 0.1, _ROW - 0.1), ylabel="CCF")
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    key = [
        (Line2D([], [], ls="", marker="o", ms=3, color=GREY), "mutation"),
        (Line2D([], [], ls="", marker="|", mew=2, ms=9, color=INK), "cluster ± 2 errors"),
        (Line2D([], [], lw=0.8, color=INK), "tree"),
        (Line2D([], [], lw=2, color=VERMILION), "tree, far from the cluster"),
        (Line2D([], [], ls="", marker="x", ms=4, color=VERMILION), "flagged mutation"),
    ]
    plot.key(
        56,
        14,
        [each for each, on in zip(key, [1, 1, 1, marked.any(), flagged.any()], strict=True) if on],
    )
    return plot.svg("The fit of each cluster")

"""Each cluster's fit: the CCFs of its mutations, beside the cluster's own and the tree's."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mubpipe._arrays import Bools, Floats, Ints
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
_MISFIT_ERRORS, _MISFIT_SHARE = 3.0, 0.1
_MISFIT_SHADE = "#ffe9b8"

#: Higher CCFs are drawn at this one.
_TOP_CCF = 1.5
#: The height of a row of panels, in CCF and in pixels.
_ROW, _ROW_HEIGHT = 2.05, 108.0
#: About this many dots are drawn, however large the patient.
_MAX_DOTS = 10_000
#: The sample names are repeated after this many rows.
_ROWS_FOR_EACH_AXIS = 10


def misfits(outline: Outline, fit: Frequencies) -> Bools:
    """Groups x samples: where the tree's CCF is far from the measured one."""
    gap = np.abs(fit.ccf - outline.shares)
    return np.asarray(gap > np.maximum(_MISFIT_ERRORS * fit.ccf_error, _MISFIT_SHARE))


@plot_style()
def fit_svg(outline: Outline, fit: Frequencies, vaf: Floats) -> str:
    """A panel for each cluster, with a column for each sample."""
    return _FitPlot(outline, fit, vaf).svg()


class _FitPlot:
    """Many panels share one `Axes`, and labels are plain text: axes and ticks are slow to make."""

    def __init__(self, outline: Outline, fit: Frequencies, vaf: Floats) -> None:
        self.outline, self.fit, self.vaf = outline, fit, vaf
        self.samples = np.array([sample for site in by_site(outline) for sample in site.samples])
        self.names = [shortened(outline.phylogeny.samples[s], 32) for s in self.samples]
        self.colours, self.marked = group_colours(outline), misfits(outline, fit)
        self.flagged = np.array([flag is not None for flag in fit.flags])
        count, groups, room = len(self.samples), len(outline.parent), PAGE_WIDTH - 70
        self.dots = int(np.clip(_MAX_DOTS / (groups * count), 5, 150))
        #: The width of a sample, in pixels, and of a panel and its gap, in samples.
        self.column = max(8.0, min(room / (count + 2), max(20.0, 96 / count)))
        self.stride = count + 14 / self.column
        self.across = int(np.clip(room // (self.stride * self.column), 1, groups))
        self.font_size = min(10.0, 0.85 * self.column)

    def svg(self) -> str:
        groups = np.array(list(self.outline.preorder()))
        blocks = np.split(groups, range(0, len(groups), self.across * _ROWS_FOR_EACH_AXIS)[1:])
        heights = [_ROW_HEIGHT * -(-len(block) // self.across) for block in blocks]
        below, top = longest(self.names, self.font_size) + 16, 30.0
        width = self.across * self.stride * self.column
        plot = Plot(max(width + 70, 680), top + sum(heights) + below * len(blocks))
        for block, height in zip(blocks, heights, strict=True):
            self._draw_panels(plot.axes(50, top, width, height), block)
            plot.text(14, top + height / 2, "CCF", **TURNED | {"ha": "center"})
            top += height + below
        key = [
            (Line2D([], [], ls="", marker="o", ms=3, color=GREY), "mutation"),
            (Line2D([], [], ls="", marker="|", mew=2, ms=9, color=INK), "cluster ± 2 errors"),
            (Line2D([], [], lw=0.8, color=INK), "tree"),
        ]
        if self.marked.any():
            key.append((Line2D([], [], lw=2, color=VERMILION), "tree, far from the cluster"))
        if self.flagged.any():
            key.append((Line2D([], [], ls="", marker="x", ms=4, color=INK), "flagged mutation"))
        plot.key(50, 14, key)
        return plot.svg("The fit of each cluster")

    def _draw_panels(self, axes: Axes, groups: Ints) -> None:
        down, place = np.divmod(np.arange(len(groups)), self.across)
        x = (place * self.stride)[:, None] + np.arange(len(self.samples))
        floor = -_ROW * down[:, None]
        size = (len(self.samples), _TOP_CCF + 0.12)
        boxes(axes, x.mean(axis=1), floor + _TOP_CCF / 2, size, STRIPE)
        row, sample = np.nonzero(self.marked[np.ix_(groups, self.samples)])
        boxes(axes, x[row, sample], floor[row, 0] + _TOP_CCF / 2, (1, size[1]), _MISFIT_SHADE)
        levels = floor + np.array([0, 0.5, 1])
        strokes(axes, [x[:, :1] - 0.5, x[:, -1:] + 0.5], [levels, levels], color=RULE, lw=0.5)
        for group, centres, base in zip(groups.tolist(), x, floor[:, 0], strict=True):
            self._draw_mutations(axes, group, centres, base)
            title = f"{group_name(group)} ({self.outline.sizes[group]:,})"
            axes.text(centres[0] - 0.5, base + _TOP_CCF + 0.13, title, weight="bold", size=10)
        self._draw_clusters(axes, groups, x, floor)

        for base in np.unique(floor):
            for level in (0, 1):
                left = -0.5 - 4 / self.column
                axes.text(left, base + level, str(level), ha="right", va="center", size=10)
        for centres, base in zip(x[-self.across :], floor[-self.across :, 0], strict=True):
            for centre, name in zip(centres, self.names, strict=True):
                axes.text(centre, base - 0.16, name, size=self.font_size, **TURNED)
        axes.set(xlim=(-0.5, self.across * self.stride - 0.5), ylim=(floor.min() - 0.1, _ROW - 0.1))
        axes.set_axis_off()

    def _draw_mutations(self, axes: Axes, group: int, centres: Floats, base: float) -> None:
        members = self.outline.phylogeny.group_of == group
        for flagged in (False, True):
            chosen = np.flatnonzero(members & (self.flagged == flagged))
            if not len(chosen):
                continue
            shown = chosen[:: -(-len(chosen) // self.dots)]
            cells = np.ix_(self.samples, shown)
            x = centres[:, None] + (np.arange(3, len(shown) + 3) * 0.618 % 1 - 0.5) * 0.62
            with np.errstate(divide="ignore", invalid="ignore"):
                y = base + np.minimum(self.vaf[cells] / self.fit.var_read_prob[cells], _TOP_CCF)
            if flagged:
                axes.plot(x.ravel(), y.ravel(), "x", color=INK, ms=3.5, mew=0.6)
            else:
                size, colour = min(3, self.column / 4), self.colours[group]
                strokes(axes, [x, x + 0.01], [y, y], color=colour, lw=size, solid_capstyle="round")

    def _draw_clusters(self, axes: Axes, groups: Ints, x: Floats, floor: Floats) -> None:
        cells = np.ix_(groups, self.samples)
        ccf, reach = self.fit.ccf[cells], np.maximum(2 * self.fit.ccf_error[cells], 0.015)
        ends = [floor + np.clip(end, -0.015, _TOP_CCF) for end in (ccf - reach, ccf + reach)]
        strokes(axes, [x, x], ends, color=INK, lw=min(2.0, self.column / 6))
        fitted, marked = floor + self.outline.shares[cells], self.marked[cells]
        for chosen, colour, thickness in ((~marked, INK, 0.8), (marked, VERMILION, 2)):
            sides = [x[chosen] - 0.42, x[chosen] + 0.42]
            strokes(axes, sides, [fitted[chosen]] * 2, color=colour, lw=thickness)

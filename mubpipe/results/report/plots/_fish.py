"""The fish plot: each clone's share of the cancer cells over time, inside its parent's."""

from collections.abc import Sequence

import numpy as np

from mubpipe._arrays import Floats
from mubpipe.results.draw import (
    GERMLINE,
    PAGE_WIDTH,
    Outline,
    SampleSet,
    group_colours,
    group_name,
    shortened,
)
from mubpipe.results.report.plots._plot import TURNED, Plot, longest, plot_style

_HEIGHT = 280.0
#: The tumour's growth before the first time is drawn this many intervals long.
_LEAD = 0.7


def bands(outline: Outline, shares: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Groups x places: the lower edge and the height of each band, at times 0, 1, ... and between.

    What is interpolated is a group's share of its parent, so bands always nest. Before the first
    time, each starts later than its parent.
    """
    times = np.arange(shares.shape[1])
    eased = np.floor(x) + _ease(x % 1)
    depth = np.zeros(len(shares) + 1)
    for group in outline.preorder():
        depth[group] = depth[outline.parent[group]] + 1
    onset = (depth - 1) / depth[:-1][shares[:, 0] > 0].max(initial=1)
    whole = np.vstack([shares, np.ones(len(times))])
    low, height = np.zeros((len(whole), len(x))), np.ones((len(whole), len(x)))
    for parent in (GERMLINE, *outline.preorder()):
        children = outline.children[parent]
        for child in children:
            part = np.divide(
                whole[child], whole[parent], np.zeros(len(times)), where=whole[parent] > 0
            )
            grown = _ease((x / _LEAD + 1 - onset[child]) / max(1 - onset[child], 0.01))
            height[child] = (
                height[parent] * np.interp(eased, times, part) * np.where(x < 0, grown, 1)
            )
        gap = (height[parent] - height[children].sum(axis=0)) / (len(children) + 1)
        edge = low[parent] + gap
        for child in reversed(children):
            low[child], edge = edge, edge + height[child] + gap
    return low[:-1], height[:-1]


def _ease(progress: Floats) -> Floats:
    return np.asarray((1 - np.cos(np.pi * progress.clip(0, 1))) / 2)


@plot_style()
def fish_svg(outline: Outline, times: Sequence[SampleSet], shares: Floats) -> str:
    """`shares` is groups x times."""
    steps = max(6, 96 // len(times))
    x = np.concatenate(
        [np.linspace(-_LEAD, 0, 48), np.arange(1, steps * (len(times) - 1) + 1) / steps]
    )
    x = np.append(x, x[-1] + 0.15)
    low, height = bands(outline, shares, x)
    names = [shortened(time.name or "", 24) for time in times]
    width = min(PAGE_WIDTH - 130, max(560, 190 * (x[-1] - x[0])))
    interval = width / (x[-1] - x[0])
    upright = longest(names) + 8 < min(interval, 120)
    colours, drawn = group_colours(outline), [g for g in outline.preorder() if shares[g].any()]
    across = int(width // 56)
    below = (26 if upright else longest(names) + 14) + 28
    plot = Plot(width + 110, _HEIGHT + below + 16 + 18 * -(-len(drawn) // across))
    axes = plot.axes(56, 12, width, _HEIGHT)
    for group in drawn:
        top, seen = low[group] + height[group], np.convolve(height[group], [1, 1, 1], "same") > 0
        band = axes.fill_between(x, 100 * low[group], 100 * top, seen, color=colours[group], lw=0)
        plot.tip(band, group_name(group))
    for start in range(0, len(drawn), across):
        key = [
            (colours[group], group_name(group)) for group in sorted(drawn)[start : start + across]
        ]
        plot.key(56, 16 + _HEIGHT + below + 18 * start // across, key)
    axes.vlines(range(len(times)), 0, 100, color="w", linewidth=0.8, linestyle=(0, (3, 3)))
    every = int(14 // interval) + 1
    axes.set_xticks(range(0, len(names), every), names[::every], **({} if upright else TURNED))
    axes.set(xlim=(x[0], x[-1]), ylim=(0, 100), yticks=range(0, 101, 25), ylabel="Cancer cells (%)")
    plot.text(56 + width / 2, _HEIGHT + below - 14, "Time", ha="center")
    return plot.svg("Clones over time")

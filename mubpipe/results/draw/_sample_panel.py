"""The right half of a tree's figure: a column for each sample, grouped by site."""

from itertools import groupby

import numpy as np

from mubpipe._arrays import Floats
from mubpipe.results.draw._canvas import Canvas
from mubpipe.results.draw._fonts import FONT_SIZE, text_width
from mubpipe.results.draw._outline import Outline, group_name, shortened
from mubpipe.results.draw._palette import INK, MUTED, ink_on
from mubpipe.results.draw._samples import SampleSet, by_site

#: The room that the scale of the bars takes, to their left.
SCALE_WIDTH = 62.0

_SITE_GAP = 9.0
#: More bars than this go on further lines, so that their names stay readable.
_MAX_BARS = 48


class SamplePanel:
    """Places are measured from the panel's left edge, which is known only once the tree fits."""

    def __init__(self, outline: Outline, sites: list[SampleSet], column: float) -> None:
        self.outline, self.sites, self.column = outline, sites, column
        self.samples = [sample for site in self.sites for sample in site.samples]
        self.names = [shortened(outline.phylogeny.samples[s], 32) for s in self.samples]
        gap = min(_SITE_GAP, self.column / 2)
        sizes = [len(site.samples) for site in self.sites]
        self.centres: Floats = (np.arange(len(self.samples)) + 0.5) * self.column
        self.centres += gap * np.repeat(np.arange(len(sizes)), sizes)
        self.width = float(self.centres[-1]) + self.column / 2

        self.font_size = min(FONT_SIZE, self.column * 0.86)
        longest = max(text_width(name, self.font_size) for name in self.names)
        self.upright = longest <= self.column - 2
        self.names_height = 20.0 if self.upright else longest + 12

        self.site_names = [shortened(site.name or "", 24) for site in self.sites]
        widths = [text_width(name, bold=True) for name in self.site_names]
        self.sites_upright = all(
            width <= size * self.column + gap - 2 for width, size in zip(widths, sizes, strict=True)
        )
        self.sites_height = (
            0.0 if not any(widths) else 22 if self.sites_upright else max(widths) + 12
        )

    def draw_sites(self, canvas: Canvas, left: float, bottom: float) -> None:
        start = 0
        for site, name in zip(self.sites, self.site_names, strict=True):
            first, last = left + self.centres[[start, start + len(site.samples) - 1]]
            start += len(site.samples)
            if name:
                half, middle = self.column * 0.43, (first + last) / 2
                with canvas.group(site.name, data_site=site.name):
                    canvas.line(first - half, bottom - 5, last + half, bottom - 5, INK)
                    if self.sites_upright:
                        canvas.text(middle, bottom - 14, name, "middle", font_weight="bold")
                    else:
                        size = min(FONT_SIZE, self.column * 1.2)
                        canvas.turned_text(
                            middle, bottom - 9, name, font_weight="bold", font_size=size
                        )

    def draw_names(self, canvas: Canvas, left: float, edge: float, *, below: bool) -> None:
        """The names stand on `edge`, or hang from it."""
        side, size = 1 if below else -1, self.font_size
        for sample, name, x in zip(self.samples, self.names, left + self.centres, strict=True):
            with canvas.group(self.outline.phylogeny.samples[sample]):
                if self.upright:
                    canvas.text(x, edge + 10 * side, name, "middle", font_size=size)
                else:
                    anchor = "end" if below else None
                    canvas.turned_text(x, edge + 5 * side, name, anchor, font_size=size)

    def draw_bars(
        self,
        canvas: Canvas,
        box: tuple[float, float, float],
        proportion: Floats,
        colours: list[str],
    ) -> None:
        """Each sample's clones, in the order of the tree. `box` is the left, top and height."""
        left, top, height = box
        bottom, width = top + height, self.column * 0.86
        canvas.line(left - 5, top, left - 5, bottom, MUTED, stroke_width=0.8)
        for percent in range(0, 101, 25):
            y = bottom - height * percent / 100
            canvas.line(left - 8, y, left - 5, y, MUTED, stroke_width=0.8)
            canvas.note(left - 11, y, str(percent), "end")
        canvas.turned_text(left - 44, top + height / 2, "Cancer cells (%)", "middle")
        order = self.outline.rows()[::-1]
        for sample, x in zip(self.samples, left + self.centres, strict=True):
            y = bottom
            for group in (g for g in order if proportion[g, sample] > 0):
                share, name = proportion[group, sample], group_name(group)
                y -= (length := height * share)
                with canvas.group(
                    f"{name} in {self.outline.phylogeny.samples[sample]}: {share:.1%}"
                ):
                    edge = "#fff" if length > 2 else None
                    canvas.rect(
                        x - width / 2,
                        y,
                        width,
                        length,
                        colours[group],
                        stroke=edge,
                        stroke_width=0.5,
                    )
                    if length >= 12 and text_width(name, 9) <= width - 1:
                        ink = ink_on(colours[group])
                        canvas.text(x, y + length / 2, name, "middle", font_size=9, fill=ink)
        self.draw_names(canvas, left, bottom, below=True)


def sample_panels(outline: Outline) -> list[SamplePanel]:
    """One panel for the presence model's grid, or one for each line of bars."""
    sites, count = by_site(outline), len(outline.phylogeny.samples)
    if outline.phylogeny.frequencies is None:
        return [SamplePanel(outline, sites, min(22.0, max(9.0, 620 / count)))]
    each = -(-count // -(-count // _MAX_BARS))
    named = [(site.name, sample) for site in sites for sample in site.samples]
    panels = []
    for start in range(0, count, each):
        runs = groupby(named[start : start + each], key=lambda pair: pair[0])
        line = [SampleSet(name, [sample for _, sample in run]) for name, run in runs]
        panels.append(SamplePanel(outline, line, min(44.0, 540 / each)))
    return panels

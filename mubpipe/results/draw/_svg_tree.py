"""The tree as a figure: a phylogram with a row for each group, beside the clones of each sample.

Those are stacked proportions under the frequency model, and a grid of dots under presence. A group
has its row to itself, so no label can collide with a branch or with another label.
"""

from collections.abc import Collection, Mapping
from functools import partial
from itertools import pairwise

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._phylogeny import Phylogeny
from mubpipe._wording import counted
from mubpipe.results.draw._branch_labels import LINE_HEIGHT, BranchLabel, branch_labels
from mubpipe.results.draw._canvas import PAGE_WIDTH, Canvas
from mubpipe.results.draw._legend import draw_branch, draw_break, draw_legend
from mubpipe.results.draw._outline import GERMLINE, Outline, group_name, group_word, shortened
from mubpipe.results.draw._palette import GREY, INK, MUTED, RULE, STRIPE, group_colours
from mubpipe.results.draw._sample_panel import SCALE_WIDTH, sample_panels

#: Larger trees are drawn condensed.
MAX_TREE_ROWS = 1000

_MARGIN = 12.0
_ROOT_X = 70.0
_TREE_WIDTH = 480.0
_ROWS_FOR_EACH_HEADER = 50
_CONDENSED_HEIGHT = 620.0
#: A line of bars is as high as the tree, within these limits. Each further line adds half.
_BAR_HEIGHTS = (220.0, 480.0)


def tree_svg(
    phylogeny: Phylogeny,
    highlight: Collection[str] = (),
    *,
    recurrence: Mapping[str, int] | None = None,
    condensed: bool = False,
) -> str:
    """A standalone SVG.

    The genes in `highlight` are named, or if it is empty, the others by falling `recurrence`.
    A `condensed` tree fits one page, and labels only its longest branches.
    """
    outline = Outline(phylogeny)
    if not outline.parent:
        canvas = Canvas()
        message = "No mutation is present in any sample, so the tree is the germline alone."
        canvas.note(_MARGIN, 18, message)
        return canvas.svg(0, 36, message)
    condensed = condensed or len(outline.parent) > MAX_TREE_ROWS
    labels = branch_labels(outline, highlight, recurrence or {}, wrap=not condensed)
    return _TreeFigure(outline, labels, condensed).draw()


class _TreeFigure:
    def __init__(self, outline: Outline, labels: list[BranchLabel], condensed: bool) -> None:
        self.outline = outline
        self.labels = labels
        self.condensed = condensed
        self.canvas = Canvas()
        self.rows = outline.rows()
        self.colours = group_colours(outline)
        self.fit = outline.phylogeny.frequencies
        self.panels = sample_panels(outline)
        self.panel = max(self.panels, key=lambda panel: panel.width)
        self.top = _MARGIN + max(self.panels[0].sites_height, 26 if self.fit else 0)
        self._place_rows()
        self._place_branches()

    def _least_height(self) -> float:
        """From the top of the first bars to the foot of the last."""
        between = sum(a.names_height + b.sites_height + _MARGIN for a, b in pairwise(self.panels))
        return _BAR_HEIGHTS[0] * (len(self.panels) + 1) / 2 + between

    def _place_rows(self) -> None:
        groups = len(self.labels)
        self.pitch = 26.0 if groups <= 8 else 21.0 if groups <= 30 else 15.0
        if self.fit:
            self.pitch = max(self.pitch, min(self._least_height() / groups, 56))
        if self.condensed:
            self.pitch = min(self.pitch, _CONDENSED_HEIGHT / len(self.rows))
        blocks = 1 if self.condensed else max(1, round(groups / _ROWS_FOR_EACH_HEADER))
        self.header_ys: list[float] = []
        self.y = [0.0] * (groups + 1)
        self.heights = [self.pitch + LINE_HEIGHT * (len(label.lines) - 1) for label in self.labels]
        y = self.top
        for place, group in enumerate(self.rows):
            if not self.fit and place % -(-len(self.rows) // blocks) == 0:
                y += max(self.panel.names_height, 22)
                self.header_ys.append(y)
            self.y[group] = y + self.heights[group] / 2
            y += self.heights[group]
        self.bottom = y
        roots = [self.y[root] for root in self.outline.children[GERMLINE]]
        self.y[GERMLINE] = (min(roots) + max(roots)) / 2

    def _place_branches(self) -> None:
        """Take the largest scale at which the tree and its labels fit beside the samples."""
        outline = self.outline
        gap = SCALE_WIDTH if self.fit else 0.0
        room = PAGE_WIDTH - 2 * _MARGIN - gap - self.panel.width
        room = max(340.0, min(620.0 if self.fit else 780.0, room))
        depth, distance = [0] * len(self.y), [0] * len(self.y)
        self.lengths = self._drawn_lengths()
        for group, parent in enumerate(outline.parent):
            depth[group] = depth[parent] + 1
            distance[group] = distance[parent] + self.lengths[group]
        self.shortest = min(
            7.0 if self.condensed else 14.0 if self.fit else 10.0, _TREE_WIDTH / max(depth)
        )
        self.scale = min(_TREE_WIDTH / max(distance), 60.0)
        self.x = [_ROOT_X] * len(self.y)
        while True:
            for group, parent in enumerate(outline.parent):
                length = max(self.shortest, self.scale * self.lengths[group])
                self.x[group] = self.x[parent] + length
            self.label_places = self._place_labels()
            ends = [x + self.labels[g].width + 10 for g, (x, _) in self.label_places.items()]
            self.grid_x = max([*ends, max(self.x) + 12])
            if self.grid_x <= room or self.scale * max(distance) < 160:
                break
            self.scale *= 0.9
        self.grid_x += gap
        self.right = self.grid_x + self.panel.width

    def _drawn_lengths(self) -> list[int]:
        """In mutations. A first cluster that is longer than all that follows it is cut short."""
        lengths, parents = list(self.outline.sizes), self.outline.parent
        if self.fit and not self.condensed:
            reach = [0] * (len(parents) + 1)
            for group in reversed(range(len(parents))):
                reach[parents[group]] = max(reach[parents[group]], reach[group] + lengths[group])
            first, *others = self.outline.children[GERMLINE]
            if not others and 0 < reach[first] < lengths[first]:
                lengths[first] = reach[first] // 2 + 1
        return lengths

    def _place_labels(self) -> dict[int, tuple[float, float]]:
        """A condensed tree labels only long or marked branches, clear of the rows around them."""
        if not self.condensed:
            return {group: (self.x[group] + 10, self.y[group]) for group in self.rows}
        sizes, places = self.outline.sizes, dict[int, tuple[float, float]]()
        xs, ys = np.array(self.x), np.array(self.y)
        for group in sorted(self.rows, key=lambda g: (not self.labels[g].marked, -sizes[g]))[:20]:
            y = self.y[group]
            if all(abs(y - other) >= LINE_HEIGHT for _, other in places.values()):
                places[group] = (float(xs[abs(ys - y) < LINE_HEIGHT / 2].max()) + 7, y)
        return places

    def draw(self) -> str:
        bottom = self._draw_bars(self.fit.proportion) if self.fit else self._draw_grid()
        self._draw_forks()
        for group in self.rows:
            self._draw_group(group)
        self.canvas.dot(_ROOT_X, self.y[GERMLINE], 3.5, INK)
        self.canvas.note(_ROOT_X - 8, self.y[GERMLINE], "germline", "end")

        stretched = self.scale * min(self.outline.sizes) < self.shortest
        legend = partial(
            draw_legend,
            outline=self.outline,
            scale=self.scale,
            shortest=self.shortest if stretched else None,
            condensed=self.condensed,
        )
        legend(trial := Canvas(), corner=(_MARGIN, 0))
        beside_samples = trial.right < self.grid_x - SCALE_WIDTH / 2
        top = self.bottom if beside_samples else max(self.bottom, bottom)
        bottom = max(bottom, legend(self.canvas, corner=(_MARGIN, top + 20)))
        phylogeny = self.outline.phylogeny
        title = shortened(phylogeny.patient_id, int(self.grid_x / 15))
        self.canvas.heading(_MARGIN, _MARGIN + 6, title)
        return self.canvas.svg(
            self.right + _MARGIN,
            bottom + _MARGIN,
            f"Phylogeny of {phylogeny.patient_id}: "
            f"{counted(len(self.labels), group_word(phylogeny))} "
            f"in {counted(len(phylogeny.samples), 'sample')}",
        )

    def _draw_bars(self, proportion: Floats) -> float:
        """Returns the lower edge, as `_draw_grid` does."""
        lines, top = len(self.panels), self.top - self.panels[0].sites_height
        spare = max(self.bottom - self.top - self._least_height(), 0)
        height = min((_BAR_HEIGHTS[0] * (lines + 1) / 2 + spare) / lines, _BAR_HEIGHTS[1])
        for panel in self.panels:
            top += panel.sites_height
            panel.draw_sites(self.canvas, self.grid_x, top)
            panel.draw_bars(self.canvas, (self.grid_x, top, height), proportion, self.colours)
            top += height + panel.names_height + _MARGIN
        return top - _MARGIN

    def _draw_grid(self) -> float:
        canvas = self.canvas
        self.panel.draw_sites(canvas, self.grid_x, self.top)
        if not self.condensed:
            for group in self.rows[::2]:
                top, left = self.y[group] - self.heights[group] / 2, self.x[group]
                canvas.rect(left, top, self.right - left, self.heights[group], STRIPE)
        ends = [y - self.panel.names_height for y in self.header_ys[1:]] + [self.bottom]
        for top, end in zip(self.header_ys, ends, strict=True):
            self.panel.draw_names(canvas, self.grid_x, top, below=False)
            for x in () if self.condensed else self.grid_x + self.panel.centres:
                canvas.line(x, top, x, end, RULE, stroke_width=0.5)
        return self.bottom

    def _draw_forks(self) -> None:
        for group in (GERMLINE, *self.rows):
            if children := self.outline.children[group]:
                ys = [self.y[member] for member in (group, *children)]
                x, width = self.x[group], 0.6 if self.condensed else 1.5 if self.fit else 1.0
                self.canvas.line(x, min(ys), x, max(ys), MUTED, stroke_width=width)

    def _draw_group(self, group: int) -> None:
        outline, canvas = self.outline, self.canvas
        x, y, parent = self.x[group], self.y[group], outline.parent[group]
        colour = self.colours[group]
        edges = outline.phylogeny.edge_support
        support = None if edges is None else edges[group]
        present = outline.phylogeny.supports[group, self.panel.samples]
        clones = outline.clones[group, self.panel.samples]
        tip = (
            f"{group_name(group)}, below {group_name(parent)}: "
            f"{counted(outline.sizes[group], 'mutation')} in {counted(present.sum(), 'sample')}, "
            f"a clone in {clones.sum()}"
        )
        with canvas.group(tip, data_group=group, data_support=support):
            if group in self.label_places:
                label_x, _ = self.label_places[group]
                self.labels[group].draw(canvas, label_x, y)
                if label_x > x + 11:
                    canvas.line(x, y, label_x - 2, y, INK, stroke_width=0.5, stroke_dasharray="1 2")
            if self.condensed:
                width = min(3.0, max(1.3, self.pitch * 0.6))
                canvas.line(self.x[parent], y, x, y, colour, stroke_width=width)
            else:
                draw_branch(canvas, self.x[parent], x, y, colour, support, 5 if self.fit else 3.4)
            if self.lengths[group] < outline.sizes[group]:
                draw_break(canvas, (self.x[parent] + x) / 2, y)
            if not self.fit:
                centres = self.grid_x + self.panel.centres
                self._draw_grid_row(centres[clones], centres[present & ~clones], y, colour)

    def _draw_grid_row(self, clones: Floats, carried: Floats, y: float, colour: str) -> None:
        canvas, column = self.canvas, self.panel.column
        if not self.condensed:
            radius = min(column, self.pitch, 15) * 0.4
            canvas.dots(carried.tolist(), y, min(2, radius * 0.45), GREY)
            canvas.dots(clones.tolist(), y, radius, colour)
            return
        length = column - 1.5
        for centres, stroke in ((carried, RULE), (clones, colour)):
            if path := "".join(f"M{x - length / 2:.1f} {y:.2f}h{length:.1f}" for x in centres):
                canvas.add("path", d=path, stroke=stroke, stroke_width=max(self.pitch, 0.3))

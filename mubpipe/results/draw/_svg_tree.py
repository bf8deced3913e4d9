"""The tree as a figure: a phylogram with a row for each group, beside a grid of its clones.

A group has its row to itself, so no label can collide with a branch or with another label.
"""

from collections.abc import Collection, Mapping

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._phylogeny import Phylogeny
from mubpipe._wording import counted
from mubpipe.results.draw._branch_labels import LINE_HEIGHT, BranchLabel, branch_labels
from mubpipe.results.draw._canvas import PAGE_WIDTH, Canvas, text_width
from mubpipe.results.draw._legend import LEGEND_WIDTH, draw_branch, draw_legend
from mubpipe.results.draw._outline import GERMLINE, Outline, group_name, shortened
from mubpipe.results.draw._palette import GREY, INK, KIND_COLOURS, MUTED, RULE, STRIPE

#: Larger trees are drawn condensed.
MAX_TREE_ROWS = 1000

_MARGIN = 12.0
_ROOT_X = 66.0
_TREE_WIDTH = 480.0
_ROWS_FOR_EACH_HEADER = 50
_CONDENSED_HEIGHT = 620.0


def tree_svg(
    phylogeny: Phylogeny,
    highlight: Collection[str] = (),
    *,
    recurrence: Mapping[str, int] | None = None,
    condensed: bool = False,
) -> str:
    """A standalone SVG.

    Genes in `highlight` are marked; others are named as room allows, by falling `recurrence`.
    A `condensed` tree fits one page, and labels only its longest branches.
    """
    outline = Outline(phylogeny)
    if not outline.parent:
        canvas = Canvas()
        message = "No mutation is present in any sample, so the tree is the germline alone."
        canvas.note(_MARGIN, 18, message)
        return canvas.svg(text_width(message) + 2 * _MARGIN, 36, message)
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
        self.samples = outline.sample_order()
        self.names = [shortened(outline.phylogeny.samples[s], 28) for s in self.samples]
        self.column = min(22.0, max(9.0, 620 / len(self.samples)))
        widest = max(map(text_width, self.names))
        self.upright = widest <= self.column - 2
        self.header = 22.0 if self.upright else widest + 14
        self._place_rows()
        self._place_branches()

    def _place_rows(self) -> None:
        groups = len(self.labels)
        self.pitch = 26.0 if groups <= 8 else 21.0 if groups <= 30 else 15.0
        if self.condensed:
            self.pitch = min(self.pitch, _CONDENSED_HEIGHT / len(self.rows))
        blocks = 1 if self.condensed else max(1, round(groups / _ROWS_FOR_EACH_HEADER))
        self.header_ys: list[float] = []
        self.y = [0.0] * (groups + 1)
        self.heights = [self.pitch + LINE_HEIGHT * (len(label.lines) - 1) for label in self.labels]
        y = _MARGIN
        for place, group in enumerate(self.rows):
            if place % -(-len(self.rows) // blocks) == 0:
                y += self.header
                self.header_ys.append(y)
            self.y[group] = y + self.heights[group] / 2
            y += self.heights[group]
        self.bottom = y
        roots = [self.y[root] for root in self.outline.children[GERMLINE]]
        self.y[GERMLINE] = (min(roots) + max(roots)) / 2

    def _place_branches(self) -> None:
        """Take the largest scale at which the tree and its labels fit beside the grid."""
        outline = self.outline
        room = max(340.0, min(780.0, PAGE_WIDTH - 2 * _MARGIN - self.column * len(self.samples)))
        depth, distance = [0] * len(self.y), [0] * len(self.y)
        for group, parent in enumerate(outline.parent):
            depth[group] = depth[parent] + 1
            distance[group] = distance[parent] + outline.sizes[group]
        self.shortest = min(7.0 if self.condensed else 10.0, _TREE_WIDTH / max(depth))
        self.scale = min(_TREE_WIDTH / max(distance), 60.0)
        self.x = [_ROOT_X] * len(self.y)
        while True:
            for group, parent in enumerate(outline.parent):
                length = max(self.shortest, self.scale * outline.sizes[group])
                self.x[group] = self.x[parent] + length
            self.label_places = self._place_labels()
            ends = [x + self.labels[g].width + 10 for g, (x, _) in self.label_places.items()]
            self.grid_x = max([*ends, max(self.x) + 12])
            if self.grid_x <= room or self.scale * max(distance) < 200:
                break
            self.scale *= 0.9
        self.right = self.grid_x + self.column * len(self.samples)

    def _place_labels(self) -> dict[int, tuple[float, float]]:
        """A condensed tree labels only long or marked branches, clear of the rows around them."""
        if not self.condensed:
            return {group: (self.x[group] + 9, self.y[group]) for group in self.rows}
        sizes, places = self.outline.sizes, dict[int, tuple[float, float]]()
        xs, ys = np.array(self.x), np.array(self.y)
        for group in sorted(self.rows, key=lambda g: (not self.labels[g].marked, -sizes[g]))[:20]:
            y = self.y[group]
            if all(abs(y - other) >= LINE_HEIGHT for _, other in places.values()):
                places[group] = (float(xs[abs(ys - y) < LINE_HEIGHT / 2].max()) + 7, y)
        return places

    def draw(self) -> str:
        self._draw_grid()
        self._draw_forks()
        for group in self.rows:
            self._draw_group(group)
        self.canvas.dot(_ROOT_X, self.y[GERMLINE], 3.5, INK)
        self.canvas.note(_ROOT_X - 8, self.y[GERMLINE], "germline", "end")

        stretched = self.scale * min(self.outline.sizes) < self.shortest
        bottom = draw_legend(
            self.canvas,
            self.outline,
            (_MARGIN, self.bottom + 24),
            scale=self.scale,
            shortest=self.shortest if stretched else None,
            condensed=self.condensed,
        )
        phylogeny = self.outline.phylogeny
        title = shortened(phylogeny.patient_id, int(self.grid_x / 10))
        self.canvas.heading(_MARGIN, _MARGIN + 6, title)
        return self.canvas.svg(
            max(self.right, LEGEND_WIDTH) + _MARGIN,
            bottom + _MARGIN,
            f"Phylogeny of {phylogeny.patient_id}: {counted(len(self.labels), 'group')} "
            f"in {counted(len(self.samples), 'sample')}",
        )

    def _draw_grid(self) -> None:
        canvas = self.canvas
        if not self.condensed:
            for group in self.rows[::2]:
                top, left = self.y[group] - self.heights[group] / 2, self.x[group]
                canvas.rect(left, top, self.right - left, self.heights[group], STRIPE)
        size = min(11.0, self.column - 0.5)
        ends = [y - self.header for y in self.header_ys[1:]] + [self.bottom]
        for top, end in zip(self.header_ys, ends, strict=True):
            for place, name in enumerate(self.names):
                x = self.grid_x + (place + 0.5) * self.column
                with canvas.group(self.outline.phylogeny.samples[self.samples[place]]):
                    if self.upright:
                        canvas.text(x, top - 9, name, "middle")
                    else:
                        canvas.turned_text(x, top - 5, name, font_size=size)
                if not self.condensed:
                    canvas.line(x, top, x, end, RULE, stroke_width=0.5)

    def _draw_forks(self) -> None:
        for group in (GERMLINE, *self.rows):
            if children := self.outline.children[group]:
                ys = [self.y[member] for member in (group, *children)]
                x, width = self.x[group], 0.6 if self.condensed else 1.0
                self.canvas.line(x, min(ys), x, max(ys), MUTED, stroke_width=width)

    def _draw_group(self, group: int) -> None:
        outline, canvas = self.outline, self.canvas
        x, y, parent = self.x[group], self.y[group], outline.parent[group]
        colour = KIND_COLOURS[outline.kinds[group]]
        edges = outline.phylogeny.edge_support
        support = None if edges is None else edges[group]
        present = outline.phylogeny.supports[group, self.samples]
        clones = outline.clones[group, self.samples]
        centres = self.grid_x + (np.arange(len(self.samples)) + 0.5) * self.column
        tip = (
            f"{group_name(group)}, below {group_name(parent)}: "
            f"{counted(outline.sizes[group], 'mutation')} in {counted(present.sum(), 'sample')}, "
            f"a clone in {clones.sum()}"
        )
        with canvas.group(tip, data_group=group, data_support=support):
            if group in self.label_places:
                label_x, _ = self.label_places[group]
                self.labels[group].draw(canvas, label_x, y)
                if label_x > x + 10:
                    canvas.line(x, y, label_x - 2, y, INK, stroke_width=0.5, stroke_dasharray="1 2")
            if self.condensed:
                width = min(3.0, max(1.3, self.pitch * 0.6))
                canvas.line(self.x[parent], y, x, y, colour, stroke_width=width)
                self._draw_dashes(centres[present & ~clones], y, RULE)
                self._draw_dashes(centres[clones], y, colour)
            else:
                draw_branch(canvas, self.x[parent], x, y, colour, support)
                radius = min(self.column, self.pitch, 15) * 0.4
                canvas.dots(centres[present & ~clones].tolist(), y, min(2, radius * 0.45), GREY)
                canvas.dots(centres[clones].tolist(), y, radius, colour)

    def _draw_dashes(self, centres: Floats, y: float, colour: str) -> None:
        length = self.column - 1.5
        if path := "".join(f"M{x - length / 2:.1f} {y:.2f}h{length:.1f}" for x in centres):
            self.canvas.add("path", d=path, stroke=colour, stroke_width=max(self.pitch, 0.3))

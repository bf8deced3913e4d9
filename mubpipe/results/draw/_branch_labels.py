"""The words beside a branch: its group, its mutation count and its genes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from mubpipe.results.draw._canvas import Canvas, Value
from mubpipe.results.draw._fonts import text_width
from mubpipe.results.draw._outline import Outline, group_name, shortened
from mubpipe.results.draw._palette import MUTED

LINE_HEIGHT = 13.0

_ROOM = 230.0
_MAX_LINES = 8

Role = Literal["name", "note", "gene", "marked"]
_STYLES: dict[Role, dict[str, Value]] = {
    "name": {"font_weight": "bold"},
    "note": {"fill": MUTED},
    "gene": {"font_style": "italic"},
    "marked": {"font_style": "italic", "font_weight": "bold", "class_": "marked"},
}


@dataclass
class BranchLabel:
    lines: list[list[tuple[str, Role]]]

    @property
    def width(self) -> float:
        return max(map(_line_width, self.lines))

    @property
    def marked(self) -> bool:
        return any(role == "marked" for line in self.lines for _, role in line)

    def draw(self, canvas: Canvas, x: float, y: float) -> None:
        y -= LINE_HEIGHT * (len(self.lines) - 1) / 2
        for number, line in enumerate(self.lines):
            words = [(word, _STYLES[role]) for word, role in line]
            canvas.words(x, y + number * LINE_HEIGHT, words)


def branch_labels(
    outline: Outline, highlight: Collection[str], recurrence: Mapping[str, int], *, wrap: bool
) -> list[BranchLabel]:
    """Name the highlighted genes, or if none is given, as many others as fit on a line.

    With `wrap`, highlighted genes take more lines rather than be left out.
    """
    wanted = {gene.casefold() for gene in highlight}
    role: Role = "marked" if wanted else "gene"
    labels = []
    for group, genes in enumerate(outline.genes()):
        genes = [gene for gene in genes if not wanted or gene.casefold() in wanted]
        genes.sort(key=lambda gene: -recurrence.get(gene, 0))
        lines: list[list[tuple[str, Role]]] = [
            [(group_name(group), "name"), (f"({outline.sizes[group]:,})", "note")]
        ]
        for place, gene in enumerate(genes):
            word = shortened(gene, 18)
            crowded = not wrap and place > 0 and role == "gene"
            if crowded or _line_width([*lines[-1], (word, role)]) > _ROOM:
                if not (wrap and role == "marked" and len(lines) < _MAX_LINES):
                    lines[-1].append((f"+{len(genes) - place:,}", "note"))
                    break
                lines.append([])
            lines[-1].append((word, role))
        labels.append(BranchLabel(lines))
    return labels


def _line_width(line: list[tuple[str, Role]]) -> float:
    return sum(
        text_width(f"{word} ", bold="font_weight" in _STYLES[role]) + 2 for word, role in line
    )

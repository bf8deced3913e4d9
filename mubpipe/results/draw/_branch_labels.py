"""The words beside a branch: its group, its mutation count and as many genes as fit."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from mubpipe.results.draw._canvas import Canvas, Value, text_width
from mubpipe.results.draw._outline import Outline, group_name, shortened
from mubpipe.results.draw._palette import MARKER, MUTED

LINE_HEIGHT = 13.0

_ROOM = 250.0
_GAP = 7.0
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
        for line in self.lines:
            left = x
            for word, role in line:
                width = _word_width(word, role)
                if role == "marked":
                    canvas.rect(left - 2, y - 6, width + 3, 12, MARKER, rx=2)
                canvas.text(left, y, word, **_STYLES[role])
                left += width + _GAP
            y += LINE_HEIGHT


def branch_labels(
    outline: Outline, highlight: Collection[str], recurrence: Mapping[str, int], *, wrap: bool
) -> list[BranchLabel]:
    """With `wrap`, highlighted genes take more lines rather than be left out."""
    wanted = {gene.casefold() for gene in highlight}
    labels = []
    for group, genes in enumerate(outline.genes()):
        genes.sort(key=lambda gene: (gene.casefold() not in wanted, -recurrence.get(gene, 0)))
        lines: list[list[tuple[str, Role]]] = [
            [(group_name(group), "name"), (f"({outline.sizes[group]:,})", "note")]
        ]
        for place, gene in enumerate(genes):
            role: Role = "marked" if gene.casefold() in wanted else "gene"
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


def _word_width(word: str, role: Role) -> float:
    return text_width(word) * (1.03 if role in ("name", "marked") else 1.0)


def _line_width(line: list[tuple[str, Role]]) -> float:
    return sum(_word_width(word, role) + _GAP for word, role in line)

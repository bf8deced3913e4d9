"""The words and marks on a tree's branches, and the legend that explains them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from mubpipe._phylogeny import EdgeSupport
from mubpipe._wording import counted
from mubpipe.results.draw._canvas import (
    GREY,
    INK,
    KIND_COLOURS,
    MARKER,
    MUTED,
    RULE,
    Canvas,
    Value,
    round_step,
    text_width,
)
from mubpipe.results.draw._outline import Outline, group_name, shortened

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


LEGEND_WIDTH = 520.0

_LINE = 18.0
_DASHES = {"ambiguous": "4 2.5", "undecided": "1.5 2"}
_SUPPORT_MEANINGS: dict[EdgeSupport, str] = {
    "certain": "in every optimal tree",
    "ambiguous": "another parent is as good",
    "undecided": "undecided",
}


def draw_branch(
    canvas: Canvas, start: float, end: float, y: float, colour: str, support: EdgeSupport | None
) -> None:
    """The node repeats what the dashes say, since a short branch has no room for them."""
    dashes = _DASHES.get(support or "")
    canvas.line(start, y, end, y, colour, stroke_width=2 if dashes else 3, stroke_dasharray=dashes)
    if support == "undecided":
        diamond = f"M{end - 4.5:.1f} {y:.1f}l4.5 -4.5l4.5 4.5l-4.5 4.5z"
        canvas.add("path", d=diamond, fill="#fff", stroke=colour, stroke_width=1.5)
    else:
        canvas.dot(end, y, 3.4, "#fff" if dashes else colour, stroke=colour, stroke_width=1.5)


def draw_legend(
    canvas: Canvas,
    outline: Outline,
    corner: tuple[float, float],
    *,
    scale: float,
    shortest: float | None,
    condensed: bool,
) -> float:
    """`scale` is the length of a mutation, and `shortest` what tiny branches were stretched to.

    Returns the legend's lower edge.
    """
    left, y = corner
    step = max(1, round(round_step(120 / scale, 3)))
    x = left + step * scale
    canvas.add("path", d=f"M{left} {y - 3:.1f}v3H{x:.1f}v-3", fill="none", stroke=INK)
    words = counted(step, "mutation")
    if shortest is not None:
        words += f" (branches under {int(shortest / scale) + 1:,} are stretched)"
    canvas.note(x + 6, y, f"{words}; counts are in brackets")

    y += _LINE
    everywhere = "all samples" if outline.clones.any(axis=0).all() else "all mutated samples"
    meanings = (f"trunk: in {everywhere}", "shared: in some", "private: in one")
    canvas.key(left, y, [(KIND_COLOURS[k], meanings[k]) for k in sorted(set(outline.kinds))])

    y += _LINE
    clone, carried = "a clone in this sample", "carried by a later clone in this sample"
    x = left + text_width(clone) + 30
    if condensed:
        canvas.rect(left, y - 1.5, 10, 3, INK)
        canvas.rect(x, y - 1.5, 10, 3, RULE)
    else:
        canvas.dot(left + 5, y, 5, MUTED)
        canvas.dot(x + 5, y, 2, GREY)
    canvas.note(left + 15, y, clone)
    canvas.note(x + 15, y, carried)

    phylogeny = outline.phylogeny
    if phylogeny.edge_support is not None and not condensed:
        x, y = left, y + _LINE
        for support, meaning in _SUPPORT_MEANINGS.items():
            if support in phylogeny.edge_support:
                draw_branch(canvas, x, x + 24, y, MUTED, support)
                canvas.note(x + 34, y, meaning)
                x += text_width(meaning) + 50
    if phylogeny.status != "optimal":
        y += _LINE
        gap = f"its value is {phylogeny.value:,}, and the lower bound {phylogeny.lower_bound:,}"
        canvas.note(left, y, f"This tree is not proved optimal: {gap}.")
    return y + 6

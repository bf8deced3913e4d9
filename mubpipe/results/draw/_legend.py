"""How a branch shows its support, and the legend that lets a tree figure stand alone."""

from mubpipe._phylogeny import EdgeSupport
from mubpipe._wording import counted
from mubpipe.results.draw._canvas import Canvas, round_step, text_width
from mubpipe.results.draw._outline import Outline
from mubpipe.results.draw._palette import GREY, INK, KIND_COLOURS, MUTED, RULE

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

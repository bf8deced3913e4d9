"""How a branch shows its support, and the legend that lets a tree figure stand alone."""

from mubpipe._phylogeny import EdgeSupport
from mubpipe._wording import counted
from mubpipe.results.draw._canvas import Canvas, round_step
from mubpipe.results.draw._fonts import text_width
from mubpipe.results.draw._outline import Outline, value_text
from mubpipe.results.draw._palette import GREY, INK, KIND_COLOURS, MUTED, RULE

_LINE = 18.0
_DASHES = {"ambiguous": "4 2.5", "undecided": "1.5 2"}
#: Under the presence model, and under the frequency model.
_SUPPORT_MEANINGS: dict[EdgeSupport, tuple[str, str]] = {
    "certain": ("in every optimal tree", "clearly the best parent"),
    "ambiguous": ("another parent is as good", "another parent fits nearly as well"),
    "undecided": ("undecided", "undecided"),
}


def draw_branch(
    canvas: Canvas,
    start: float,
    end: float,
    y: float,
    colour: str,
    support: EdgeSupport | None,
    radius: float = 3.4,
) -> None:
    """The node repeats what the dashes say, since a short branch has no room for them."""
    dashes = _DASHES.get(support or "")
    canvas.line(start, y, end, y, colour, stroke_width=2 if dashes else 3, stroke_dasharray=dashes)
    if support == "undecided":
        r = radius + 1
        diamond = f"M{end - r:.1f} {y:.1f}l{r} -{r}l{r} {r}l-{r} {r}z"
        canvas.add("path", d=diamond, fill="#fff", stroke=colour, stroke_width=1.5)
    else:
        canvas.dot(
            end, y, radius, "#fff" if dashes else colour, stroke=colour, stroke_width=0.45 * radius
        )


def draw_break(canvas: Canvas, x: float, y: float) -> None:
    """The two slashes on a branch that is drawn shorter than it is."""
    canvas.line(x - 2, y + 5, x + 2, y - 5, "#fff", stroke_width=4)
    slashes = f"M{x - 4.5:.1f} {y + 6:.1f}l5 -12m4 0l-5 12"
    canvas.add("path", d=slashes, stroke=INK, class_="break")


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

    phylogeny = outline.phylogeny
    if phylogeny.frequencies is None:
        y = _draw_grid_key(canvas, outline, left, y + _LINE, condensed)
    if phylogeny.edge_support is not None and not condensed:
        x, y = left, y + _LINE
        for support, meanings in _SUPPORT_MEANINGS.items():
            if support in phylogeny.edge_support:
                meaning = meanings[phylogeny.frequencies is not None]
                draw_branch(canvas, x, x + 24, y, MUTED, support)
                canvas.note(x + 34, y, meaning)
                x += text_width(meaning) + 44
    if phylogeny.status != "optimal":
        y += _LINE
        what = "value" if phylogeny.frequencies is None else "cost"
        value, bound = (value_text(phylogeny, n) for n in (phylogeny.value, phylogeny.lower_bound))
        gap = f"its {what} is {value}, and the lower bound {bound}"
        canvas.note(left, y, f"This tree is not proved optimal: {gap}.")
    return y + 6


def _draw_grid_key(
    canvas: Canvas, outline: Outline, left: float, y: float, condensed: bool
) -> float:
    everywhere = "all samples" if outline.clones.any(axis=0).all() else "all mutated samples"
    meanings = (f"trunk: in {everywhere}", "shared: in some", "private: in one")
    canvas.key(left, y, [(KIND_COLOURS[k], meanings[k]) for k in sorted(set(outline.kinds))])

    y += _LINE
    clone, carried = "a clone in this sample", "carried by a later clone in this sample"
    x = left + text_width(clone) + 26
    if condensed:
        canvas.rect(left, y - 1.5, 10, 3, INK)
        canvas.rect(x, y - 1.5, 10, 3, RULE)
    else:
        canvas.dot(left + 5, y, 5, MUTED)
        canvas.dot(x + 5, y, 2, GREY)
    canvas.note(left + 15, y, clone)
    canvas.note(x + 15, y, carried)
    return y

"""The colours of all figures."""

import colorsys
from functools import cache
from itertools import cycle, product

import numpy as np

from mubpipe.results.draw._outline import KINDS, TRUNK, Outline

# All stay apart under the common colour-vision deficiencies. These are from Okabe and Ito.
BLUE, SKY, VERMILION = "#0072b2", "#56b4e9", "#d55e00"
#: Trunk, shared and private. Paul Tol's high-contrast scheme, which also survives grey print.
KIND_COLOURS = ("#004488", "#ddaa33", "#bb5566")
KIND_KEY = tuple(zip(KIND_COLOURS, KINDS, strict=True))
GREY = "#8d98a5"
INK, MUTED, RULE, STRIPE = "#1c2530", "#5b6673", "#cbd2d9", "#f3f5f7"

_TRUNK_GREYS = ("#aab2bb", "#6f7a86", "#d0d5da")
#: Paul Tol's muted scheme, whose nine colours colour-blind readers can tell apart, then some of
#: his vibrant and light ones.
_CLONE_COLOURS = (
    "#cc6677", "#332288", "#ddcc77", "#117733", "#88ccee", "#882255", "#44aa99", "#999933",
    "#aa4499", "#ee7733", "#0077bb", "#ffaabb", "#bbcc33", "#cc3311", "#99ddcc", "#664411",
)  # fmt: skip


def group_colours(outline: Outline) -> list[str]:
    """The colour of each group, and of its clone, in every figure.

    With proportions to show, each has its own: the trunk is grey, and the clearest colours go to
    the most abundant clones. The presence model's many groups are coloured by their kind.
    """
    fit = outline.phylogeny.frequencies
    if fit is None:
        return [KIND_COLOURS[kind] for kind in outline.kinds]
    trunk = [group for group, kind in enumerate(outline.kinds) if kind == TRUNK]
    colours = dict(zip(trunk, _TRUNK_GREYS, strict=False))
    clearest_first = cycle(_clone_colours())
    for group in np.argsort(-fit.proportion.sum(axis=1), kind="stable").tolist():
        if group not in colours:
            colours[group] = next(clearest_first)
    return [colours[group] for group in range(len(colours))]


@cache
def _clone_colours() -> list[str]:
    """The chosen colours, and then always the one that is least like any before it."""
    shades = product(np.arange(36) / 36, (0.3, 0.45, 0.62, 0.8), (0.3, 0.5))
    others = (255 * np.array([colorsys.hls_to_rgb(*shade) for shade in shades])).astype(np.uint8)
    colours = [*_TRUNK_GREYS, *_CLONE_COLOURS]
    distance = np.full(len(others), np.inf)
    for place in range(len(others)):
        apart = others - np.array(list(bytes.fromhex(colours[place][1:])))
        distance = np.minimum(distance, apart**2 @ (3, 4, 2))
        if place == len(colours) - 1:
            colours.append(f"#{others[distance.argmax()].tobytes().hex()}")
    return colours[len(_TRUNK_GREYS) :]


def ink_on(colour: str) -> str:
    """The colour of text that can be read on this one."""
    return INK if np.dot(list(bytes.fromhex(colour[1:])), (0.3, 0.59, 0.11)) > 135 else "#fff"

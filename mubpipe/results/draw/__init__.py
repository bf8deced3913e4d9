"""One tree as text or SVG, and the canvas and palette that all figures share. No files."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.results.draw._canvas import (
        BLUE,
        GREY,
        INK,
        KIND_COLOURS,
        MARKER,
        MUTED,
        PAGE_WIDTH,
        RULE,
        SKY,
        STRIPE,
        VERMILION,
        Canvas,
        round_step,
        text_width,
    )
    from mubpipe.results.draw._outline import (
        GERMLINE,
        KINDS,
        TRUNK,
        Outline,
        branch_kinds,
        counted,
        group_name,
        group_sizes,
        natural_key,
        printable,
        shortened,
    )
    from mubpipe.results.draw._svg_tree import MAX_ROWS, tree_svg
    from mubpipe.results.draw._text_tree import tree_text
else:
    __getattr__ = lazy_names(__name__, __file__)

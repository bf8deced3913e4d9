"""The tree as SVG and as text, the heat map, and the names and colours of all figures. No files."""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.results.draw._canvas import PAGE_WIDTH
    from mubpipe.results.draw._fonts import FONT_FAMILY, FONT_SIZE, text_width
    from mubpipe.results.draw._heat_map import heat_map_svg, tree_order
    from mubpipe.results.draw._outline import GERMLINE, KINDS, TRUNK, Outline, branch_kinds
    from mubpipe.results.draw._outline import group_name, group_word, natural_key, percent
    from mubpipe.results.draw._outline import FOUND_SHARE, printable, shortened, value_text
    from mubpipe.results.draw._palette import BLUE, GREY, INK, KIND_KEY, MUTED, RULE, SKY, STRIPE
    from mubpipe.results.draw._palette import VERMILION, group_colours, ink_on
    from mubpipe.results.draw._samples import SampleSet, by_site, timeline
    from mubpipe.results.draw._svg_tree import MAX_TREE_ROWS, tree_svg
    from mubpipe.results.draw._text_tree import tree_text
else:
    __getattr__ = lazy_names(__name__, __file__)

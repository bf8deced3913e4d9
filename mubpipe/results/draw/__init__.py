"""Every figure, as SVG on one canvas and palette, and the tree as text. No files."""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.results.draw._cohort_plots import MAX_PATIENT_ROWS, PatientStats, cohort_svg
    from mubpipe.results.draw._gene_plots import gene_frequency_svg, gene_order_svg
    from mubpipe.results.draw._heat_map import heat_map_svg, tree_order
    from mubpipe.results.draw._outline import GERMLINE, KINDS, Outline, branch_kinds, group_name
    from mubpipe.results.draw._outline import natural_key, printable, shortened
    from mubpipe.results.draw._svg_tree import MAX_TREE_ROWS, tree_svg
    from mubpipe.results.draw._sweep_plot import MAX_PLOTS, clone_range, sweep_svg
    from mubpipe.results.draw._text_tree import tree_text
else:
    __getattr__ = lazy_names(__name__, __file__)

"""Private. From one patient to its phylogeny: calls cells, then drives the solver."""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.analysis._analysis import Analysis, analyse
    from mubpipe.analysis._calls import call_cells
    from mubpipe.analysis._compiling import compile_once
    from mubpipe.analysis._inputs import in_order_of, is_labelled, patient_from_array, sorted_by_id
    from mubpipe.analysis._support import edge_support
else:
    __getattr__ = lazy_names(__name__, __file__)

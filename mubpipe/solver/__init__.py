"""Private. The Minimum Uncovering Branching solver: no Dask, no Arrow, no input files."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.solver._solve import Job
    from mubpipe.solver._warmup import kernels_cached, warm_up
    from mubpipe.solver.digraph import (
        Bounds,
        Digraph,
        Solution,
        compute_bounds,
        containment_digraph,
        pack,
    )
    from mubpipe.solver.distinct import fewest_distinct
    from mubpipe.solver.ilp import ENTRIES_PER_SECOND, MAX_ENTRIES
    from mubpipe.solver.optima import Evidence, best_fitting, list_optima, misfit, weigh_evidence
    from mubpipe.solver.search import SliceReport, search_slice
else:
    __getattr__ = lazy_names(__name__, __file__)

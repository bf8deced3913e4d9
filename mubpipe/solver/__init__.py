"""Private. Finds and proves the best tree. It imports no Dask, Arrow or click, and reads no input.

Start at `_solve.py`, which names the paper's steps in order.
"""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.solver._solve import UncoveringJob, solve
    from mubpipe.solver._warmup import kernels_cached, warm_up
    from mubpipe.solver.digraph import Bounds, compute_bounds, containment_digraph, pack, unpack
    from mubpipe.solver.frequency import FrequencyJob, on_grid, overfull_cost, tree_cost
    from mubpipe.solver.ilp import ENTRIES_PER_SECOND, MAX_ENTRIES
    from mubpipe.solver.optima import Evidence, best_fitting, list_optima, misfit, weigh_evidence
    from mubpipe.solver.search import Job, SliceReport, Solution, search_slice
else:
    __getattr__ = lazy_names(__name__, __file__)

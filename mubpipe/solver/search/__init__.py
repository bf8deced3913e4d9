"""Private. TODO."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.solver.search._checkpoint import load, save
    from mubpipe.solver.search._frontier import Frontier
    from mubpipe.solver.search._prefix import ANYWHERE, Best, Guesses, Prefix, restriction_of, split
    from mubpipe.solver.search._slices import Assignment, Problem, SliceReport, search_slice
else:
    __getattr__ = lazy_names(__name__, __file__)

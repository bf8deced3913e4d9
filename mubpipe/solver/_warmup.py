"""Compiling the kernels ahead of need, so that no time limit pays for it."""

import numpy as np

from mubpipe.solver._digraph import _refine_colours, containment_digraph
from mubpipe.solver._jit import is_cached
from mubpipe.solver._job import Job


def kernels_cached() -> bool:
    """Whether `warm_up` has only to load machine code, not to compile it."""
    return is_cached(_refine_colours)


def warm_up() -> None:
    matrix = np.array([[1, 1, 0, 1], [1, 0, 1, 1], [0, 1, 1, 1]], dtype=bool)
    digraph = containment_digraph(matrix)
    digraph.arcs()
    Job(digraph).advance(1)

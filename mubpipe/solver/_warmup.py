"""Compiling the kernels ahead of need, so that no time limit pays for it."""

import math

import numpy as np

from mubpipe._jit import is_cached
from mubpipe.solver._solve import Job
from mubpipe.solver.digraph import containment_digraph
from mubpipe.solver.optima import best_fitting, weigh_evidence
from mubpipe.solver.stars import complete, no_stars, place


def kernels_cached() -> bool:
    """Whether `warm_up` has only to load machine code, not to compile it."""
    return is_cached(place)  # The last that it reaches.


def warm_up() -> None:
    """Solve a small instance that W does not settle: all sets of two or more of four samples."""
    sets = (np.arange(16) >> np.arange(4)[:, None] & 1).astype(bool)
    digraph = containment_digraph(sets[:, sets.sum(axis=0) > 1])
    job = Job(digraph, "stars")
    job.advance(math.inf)
    best_fitting(digraph, job.solution().parent, weigh_evidence(digraph, None, 100.0), False)
    part = job.problem.parts[0]
    complete(part, no_stars(), np.full(len(part.bits), -1), math.inf)

"""Compiling the kernels ahead of need, so that no time limit pays for it."""

import math

import numpy as np

from mubpipe._jit import is_marked, leave_mark
from mubpipe.solver._solve import UncoveringJob
from mubpipe.solver.digraph import containment_digraph, split_into_components
from mubpipe.solver.distinct import cheapest_cover
from mubpipe.solver.frequency import FrequencyJob
from mubpipe.solver.optima import best_fitting, weigh_evidence
from mubpipe.solver.search import no_stars
from mubpipe.solver.stars import anneal, complete, place


def kernels_cached() -> bool:
    """Whether `warm_up` has only to load machine code, not to compile it."""
    return is_marked(place)


def warm_up() -> None:
    """Solve a small instance that W does not settle: all sets of two or more of four samples."""
    sets = (np.arange(16) >> np.arange(4)[:, None] & 1).astype(bool)
    digraph = containment_digraph(sets[:, sets.sum(axis=0) > 1])
    job = UncoveringJob(digraph, "stars")
    job.advance(math.inf)
    best_fitting(digraph, job.solution().parent, weigh_evidence(digraph, None, 100.0), False)
    cheapest_cover(digraph.supports, np.zeros(digraph.groups), 1.0, 1, math.inf)
    nothing = np.full(digraph.groups, -1)
    _, _, (component,) = split_into_components(digraph.bits, *digraph.arcs(), 9, nothing > 0)
    complete(component, no_stars(), nothing[component.members], math.inf)
    anneal(component, nothing[component.members], 0, math.inf)
    FrequencyJob(np.array([[1.0], [0.5]]), np.full((2, 1), 0.125)).advance(math.inf)
    leave_mark(place)

"""The two kinds of digraph whose optimum needs no search."""

import numpy as np

from mubpipe._arrays import Ints
from mubpipe.solver.digraph._containment import Order
from mubpipe.solver.digraph._matching import attach_roots


def sinks_number_the_width(supersets: Ints, width: int) -> bool:
    """Whether the maximal groups number the width.

    Theorem 4.2: then α_w = β_ℓ, so an optimal linear branching is optimal. The caller has one
    already, so the theorem's own chain partition is not built.
    """
    return int(np.count_nonzero(supersets == 0)) == width


def branching_of_chains(order: Order, supersets: Ints) -> Ints | None:
    """The optimal branching, if the groups above each group form a chain.

    Each group then joins its smallest superset, and all that can be covered is. The paper cites
    this case from earlier work.
    """
    parent = np.full(len(supersets), -1)
    attach_roots(order, parent)
    return parent if ((supersets == supersets[parent] + 1) | (parent < 0)).all() else None

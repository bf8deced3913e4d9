"""The width, and the paper's chain of bounds α_w ≤ W ≤ β ≤ β_ℓ (Corollary 3.5)."""

import math
from dataclasses import dataclass

import numpy as np

from mubpipe._arrays import Ints
from mubpipe.solver.digraph._containment import Digraph
from mubpipe.solver.digraph._matching import (
    Matching,
    empty_matching,
    match_children,
    tally_antichains,
)
from mubpipe.solver.digraph._reduction import reduce_to_antichain


@dataclass(frozen=True)
class Bounds:
    """What is known of the fewest clones without any search."""

    #: The most groups of which none contains another.
    width: int
    #: α_w, a lower bound: the largest total size of such groups.
    antichain_bound: int
    #: W, a better lower bound: the sum over the samples of the width of the groups they hold.
    row_width_bound: int
    #: β_ℓ, an upper bound: the clones of the best tree that never branches.
    linear_bound: int


def compute_bounds(digraph: Digraph) -> Bounds:
    matching = linear_branching(digraph)
    tops = matching.parent < 0
    reduction = reduce_to_antichain(digraph, matching)
    tally, _ = row_antichains(reduction.digraph, reduction.restrict(matching.parent), math.inf)
    return Bounds(
        width=int(tops.sum()),
        antichain_bound=antichain_bound(reduction.digraph),
        row_width_bound=int(tally.sum()),
        linear_bound=int(digraph.size[tops].sum()),
    )


def linear_branching(digraph: Digraph) -> Matching:
    """An optimal linear branching, which also has as few chains as the width.

    Lemma 4.1: its uncovered pairs are the samples of the chains' tops. So the best one is a
    heaviest matching, and needs no weighted chain partition.
    """
    matching = empty_matching(digraph.groups)
    match_children(digraph.order, matching, 0, math.inf)
    return matching


def row_antichains(digraph: Digraph, linear: Ints, deadline: float) -> tuple[Ints, bool]:
    """Each group's share of W, and whether there was time to count all of it.

    Corollary 3.3: W ≤ β. Theorem 3.1 states the bound by chromatic numbers, and Lemma 3.2 turns
    those into the widths of the samples' principal subgraphs, which are all that is computed here.

    It starts from any `linear` branching. The reduction keeps W and α_w: an antichain stays one
    when each of its groups below N is replaced by the top of its chain.
    """
    tally, scratch = np.zeros(digraph.groups, dtype=np.int64), empty_matching(digraph.groups)
    chains = linear, np.flatnonzero(linear < 0)
    return tally, tally_antichains(
        digraph.order, digraph.holders, *chains, scratch, tally, deadline
    )


def antichain_bound(digraph: Digraph) -> int:
    """α_w, by the weighted Dilworth theorem: the total weight less a maximum flow.

    Proposition 3.4: α_w ≤ W, so it is only reported. SciPy's flow stands in for the almost
    linear one of Theorem 2.1.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    size, n = digraph.size, digraph.groups
    child, parent = digraph.arcs()
    groups = np.arange(n)
    source, sink = 2 * n, 2 * n + 1
    tails = np.concatenate([np.full(n, source), child, n + groups]).astype(np.int32)
    heads = np.concatenate([groups, n + parent, np.full(n, sink)]).astype(np.int32)
    capacity = np.concatenate([size, size[child], size]).astype(np.int32)
    network = csr_array((capacity, (tails, heads)), shape=(sink + 1, sink + 1))
    return int(size.sum() - maximum_flow(network, source, sink).flow_value)

"""The reduction to the heaviest maximum antichain and what lies above it, and the way back."""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe.solver.digraph._containment import Digraph, unpack
from mubpipe.solver.digraph._matching import Matching


class Reduction(NamedTuple):
    """The digraph D[N ∪ V⁺], which has the same uncovering number as the whole."""

    #: Its groups, by their numbers in the whole digraph.
    kept: Ints
    digraph: Digraph
    #: A branching of the whole digraph that is linear, with no crossing arc, below N.
    chains: Ints

    def extend(self, parent: Ints) -> Ints:
        """A branching of the whole digraph with as many uncovered pairs as `parent` has here.

        Lemma 4.3: some optimum has no crossing arc, and is linear below N. The paper builds that
        chain partition afresh, where this takes it from the matching that gave the width.
        """
        whole = self.chains.copy()
        whole[self.kept] = np.where(parent >= 0, self.kept[parent], -1)
        return whole

    def restrict(self, whole: Ints) -> Ints:
        parent = whole[self.kept]
        return np.where(parent >= 0, np.searchsorted(self.kept, parent), -1)


def heaviest_maximum_antichain(matching: Matching) -> tuple[Bools, Bools]:
    """The antichain N and the groups V⁺ above it, from a matching that `match_children` finished.

    This is König's construction: the failed searches marked all that alternating paths reach
    from the chains' tops. That gives the highest maximum antichain, which is the heaviest.
    """
    above = ~unpack(matching.unseen)[: len(matching.parent)]
    reached = (matching.parent < 0) | above[matching.parent]
    return reached & ~above, above


def reduce_to_antichain(digraph: Digraph, matching: Matching) -> Reduction:
    """Keep only a maximum antichain N and what lies above it.

    Lemma 4.4: that keeps β, for any maximum antichain. This takes the heaviest, as Theorem 4.8
    does, so that N is the only one left. It finds N by König's construction, not by the weighted
    flow of Theorem 2.1.
    """
    antichain, above = heaviest_maximum_antichain(matching)
    kept = np.flatnonzero(antichain | above)
    rows = digraph.supports[kept], np.arange(len(kept)), digraph.bits[kept], digraph.size[kept]
    return Reduction(kept, Digraph(*rows), matching.parent)


def most_merges(supersets: Ints, width: int) -> int:
    """How many merges an optimum of the reduced digraph needs. A star of p children makes p − 1.

    Lemma 4.5: some maximal optimum has the minimal groups as its only leaves, and they number the
    width. The paper goes on to limit the number and size of the in-stars apart. Counting merges,
    the leaves less the roots, limits both at once and more tightly.
    """
    return width - int(np.count_nonzero(supersets == 0))


def no_reduction(digraph: Digraph) -> Reduction:
    """The whole digraph, for questions about more than one optimum."""
    everything = np.arange(digraph.groups)
    return Reduction(everything, digraph, everything)

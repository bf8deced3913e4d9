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
        """A branching of the whole digraph with as many uncovered pairs as `parent` has here."""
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
    antichain, above = heaviest_maximum_antichain(matching)
    kept = np.flatnonzero(antichain | above)
    rows = digraph.supports[kept], np.arange(len(kept)), digraph.bits[kept], digraph.size[kept]
    return Reduction(kept, Digraph(*rows), matching.parent)


def no_reduction(digraph: Digraph) -> Reduction:
    """The whole digraph, for questions about more than one optimum."""
    everything = np.arange(digraph.groups)
    return Reduction(everything, digraph, everything)

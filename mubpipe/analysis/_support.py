"""Which edges of a tree are in every optimum, by solving again with each one forbidden."""

import time
from collections.abc import Sequence

import numpy as np

from mubpipe._deadline import fair_turns
from mubpipe._phylogeny import EdgeSupport, Phylogeny
from mubpipe.solver import containment_digraph, solve


def edge_support(
    phylogeny: Phylogeny, groups: Sequence[int], seconds: float
) -> dict[int, EdgeSupport]:
    """The verdict on the edge above each of `groups`, within `seconds` for all of them.

    An unproved tree can have certain edges, which every tree that is as good must have. It has no
    ambiguous ones, because a tree of the same value need not be an optimum.
    """
    if phylogeny.frequencies and phylogeny.edge_support is not None:  # Found with the tree.
        return {group: phylogeny.edge_support[group] for group in groups}
    deadline = time.monotonic() + seconds
    trial = _Trial(phylogeny)
    for group in groups:
        trial.inspect(group, deadline)
    for group, until in fair_turns(groups, lambda group: group in trial.verdicts, deadline):
        trial.forbid(group, until)
    return {group: trial.verdicts.get(group, "undecided") for group in groups}


class _Trial:
    def __init__(self, phylogeny: Phylogeny) -> None:
        self.verdicts: dict[int, EdgeSupport] = {}
        self._tree = phylogeny
        self._replaceable: EdgeSupport = (
            "ambiguous" if phylogeny.status == "optimal" else "undecided"
        )
        self._digraph = containment_digraph(phylogeny.supports.T)
        # The digraph may number the groups otherwise than the phylogeny does.
        self._number = self._digraph.group_of
        self._bits = self._digraph.bits[self._number]
        self._clones = phylogeny.clones()

    def inspect(self, group: int, deadline: float) -> None:
        """Settle an edge that has no alternative, or one that costs nothing."""
        supports, parent = self._tree.supports, self._tree.parent
        if parent[group] < 0:
            self.verdicts[group] = "certain"
            return
        if time.monotonic() > deadline:
            return
        others = ~np.any(self._bits[group] & ~self._bits[:group], axis=1)
        others[parent[group]] = False
        if not others.any():
            self.verdicts[group] = "certain"
            return
        covers = supports[parent == parent[group]].sum(axis=0)
        loss = np.count_nonzero(supports[group] & (covers == 1))
        gain = 0
        if self._tree.objective == "rows":
            gain = (self._clones[:group][others] & supports[group]).sum(axis=1).max()
        if gain >= loss:
            self.verdicts[group] = self._replaceable

    def forbid(self, group: int, deadline: float) -> None:
        tree, number = self._tree, self._number
        arc = int(number[group]), int(number[tree.parent[group]])
        other = solve(
            self._digraph, tree.objective, "auto", deadline, without=arc, enough=tree.value
        )
        if other.lower_bound > tree.value:
            self.verdicts[group] = "certain"
        elif other.value <= tree.value:
            changed = (tree.parent >= 0) & (other.parent[number] != number[tree.parent])
            self.verdicts.update(dict.fromkeys(np.flatnonzero(changed).tolist(), self._replaceable))

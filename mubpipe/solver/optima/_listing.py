"""All the optimal branchings, or the first few, of the whole digraph: the reduction loses some.

Most optima differ from another in the parents of one or two groups, so they are found by such
moves. When those are used up, an integer programme finds an optimum that they do not reach, or
proves that there is none.
"""

import math
import time
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from mubpipe._arrays import Bits, Ints
from mubpipe._branching import uncovered_pairs
from mubpipe.solver.digraph import Digraph, count_arcs, pack, unpack
from mubpipe.solver.distinct import has_clone
from mubpipe.solver.ilp import MAX_ENTRIES, ArcProgramme, affordable
from mubpipe.solver.search import Solution

#: Moves of two groups are looked for only if a table of all pairs has at most this many words.
MAX_PAIR_WORDS = 4_000_000


class Neighbours:
    """The value is a sum over the groups, and a move changes only the terms of the parents."""

    def __init__(self, digraph: Digraph, distinct: bool) -> None:
        self._digraph, self._distinct = digraph, distinct
        self.child, self.parent = digraph.arcs()
        self._child_bits = digraph.bits[self.child]
        self._holds = unpack(digraph.bits)

    def single(self, tree: Ints) -> Iterator[Ints]:
        """One group takes another parent."""
        _, _, loss, gain = self._prices(tree)
        for arc in np.flatnonzero(gain == loss[self.child]).tolist():
            yield _changed(tree, {self.child[arc]: self.parent[arc]})

    def double(self, tree: Ints) -> Iterator[Ints]:
        """A group u takes the place of a group w, which takes u's old place or a third one."""
        bits, groups = self._digraph.bits, len(tree)
        if groups * bits.size > MAX_PAIR_WORDS:
            return
        before, without, loss, gain = self._prices(tree)
        fits = np.zeros((groups, groups + 1), bool)
        fits[self.child, self.parent] = True
        fits = fits[:, tree] & (tree[:, None] != tree)
        replace = self._cost(without & ~bits[:, None]) - before[tree]
        swaps = np.triu(fits & fits.T & (replace + replace.T == 0))
        for u, w in np.argwhere(swaps).tolist():
            yield _changed(tree, {u: tree[w], w: tree[u]})

        best = np.full(groups, -1)
        np.maximum.at(best, self.child, gain)
        first = np.searchsorted(self.child, np.arange(groups + 1))
        for u, w in np.argwhere(fits & (loss[:, None] + replace == best)).tolist():
            arcs = slice(first[w], first[w + 1])
            for third in self.parent[arcs][gain[arcs] == best[w]].tolist():
                if third not in (tree[u], tree[w]):
                    yield _changed(tree, {u: tree[w], w: third})

    def core(self, tree: Ints) -> Ints:
        """The tree less the arcs that its value does not need.

        If the tree is optimal, so is each branching with those arcs, and single moves lead to it.
        """
        core = tree.copy()
        if self._distinct:
            core[has_clone(self._digraph, tree)[tree]] = -1
        holders = self._holders(core)
        spare = (core >= 0) & ~(self._holds & (holders[core] == 1)).any(axis=1)
        for u in np.flatnonzero(spare)[::-1].tolist():
            if (holders[core[u], self._holds[u]] > 1).all():
                holders[core[u]] -= self._holds[u]
                core[u] = -1
        return core

    def _prices(self, tree: Ints) -> tuple[Ints, Bits, Ints, Ints]:
        """Each group's term; what its parent would have uncovered without it, and at what loss;
        and what each arc would gain, or -1 for those in the tree."""
        uncovered = uncovered_pairs(self._digraph.bits, tree)
        terms = self._cost(uncovered)
        without = uncovered[tree] | pack(self._holds & (self._holders(tree)[tree] == 1))
        gain = terms[self.parent] - self._cost(uncovered[self.parent] & ~self._child_bits)
        gain[self.parent == tree[self.child]] = -1
        return terms, without, self._cost(without) - terms[tree], gain

    def _holders(self, tree: Ints) -> Ints:
        """How many children of each group hold each sample. The germline's row is the last."""
        holders = np.zeros((len(tree) + 1, self._holds.shape[1]), np.int64)
        child, sample = np.nonzero(self._holds)
        np.add.at(holders, (tree[child], sample), 1)
        return holders

    def _cost(self, uncovered: Bits) -> Ints:
        clones: Ints = np.bitwise_count(uncovered).sum(axis=-1, dtype=np.int64)
        return np.minimum(clones, 1) if self._distinct else clones


def _changed(tree: Ints, parents: dict[int, int]) -> Ints:
    changed = tree.copy()
    for child, parent in parents.items():
        changed[child] = parent
    return changed


#: The most trees that are listed for one patient.
MAX_OPTIMA = 1000


def list_optima(
    digraph: Digraph,
    solution: Solution,
    objective: str,
    limit: int | Literal["all"],
    seconds: float,
) -> tuple[list[Ints], bool]:
    """Distinct optimal maximal branchings, and whether it is proved that there are no others.

    The first is the solution's own, and the rest follow by how few of its edges they change. If
    the solution is not proved, no branching is known to be optimal.
    """
    if solution.value != solution.lower_bound:
        return [], False
    if count_arcs(digraph.order) * digraph.bits.shape[1] > 4 * MAX_ENTRIES:
        return [solution.parent], False
    wanted = MAX_OPTIMA if limit == "all" else min(limit, MAX_OPTIMA)
    search = _Enumeration(digraph, solution, objective == "distinct", time.monotonic() + seconds)
    trees: list[Ints] = []
    for tree in search.optima():
        if len(trees) == wanted:
            break
        trees.append(tree)
    trees.sort(key=lambda tree: (np.count_nonzero(tree != solution.parent), tree.tolist()))
    return trees, search.exhausted


class _Enumeration:
    def __init__(self, digraph: Digraph, first: Solution, distinct: bool, deadline: float) -> None:
        self._digraph, self._first = digraph, first
        self._distinct, self._deadline = distinct, deadline
        self._moves = Neighbours(digraph, distinct)
        self._programme: ArcProgramme | None = None
        self._cores: set[bytes] = set()
        #: Whether `optima` ended because there are no more.
        self.exhausted = False

    def optima(self) -> Iterator[Ints]:
        choices = np.bincount(self._moves.child)
        branchings = math.prod(choices[choices > 1].tolist())
        found: list[Ints] = []
        seen: set[bytes] = set()
        candidates: Iterable[Ints] = [self._first.parent.astype(np.int64)]
        # How many of the trees found have had their single moves tried, their double moves tried,
        # and been ruled out of the programme. Each step waits until the cheaper ones are used up.
        singles = doubles = forbidden = 0
        while True:
            for tree in candidates:
                if tree.tobytes() not in seen:
                    seen.add(tree.tobytes())
                    found.append(tree)
                    yield tree
            self.exhausted = len(found) == branchings
            if self.exhausted or time.monotonic() > self._deadline:
                return
            if singles < len(found):
                candidates, singles = self._moves.single(found[singles]), singles + 1
            elif doubles < len(found):
                candidates, doubles = self._moves.double(found[doubles]), doubles + 1
            elif (another := self._another(found[forbidden:])) is not None:
                candidates, forbidden = [another], len(found)
            else:
                return

    def _another(self, new: list[Ints]) -> Ints | None:
        """An optimum that single moves reach neither from these trees nor from the earlier ones."""
        moves = self._moves
        if self._programme is None:
            if not affordable(self._digraph, moves.child, self._deadline):
                return None
            self._programme = ArcProgramme(
                self._digraph, moves.child, moves.parent, distinct=self._distinct, maximal=True
            )
            self._programme.require_value(self._first.value, self._first.value)
        for tree in new:
            if time.monotonic() > self._deadline:
                return None
            core = moves.core(tree)
            if core.tobytes() not in self._cores:
                self._cores.add(core.tobytes())
                children = np.flatnonzero(core >= 0)
                self._programme.forbid(children, core[children])
        found, bound = self._programme.solve(self._deadline)
        self.exhausted = math.isinf(bound)
        return found

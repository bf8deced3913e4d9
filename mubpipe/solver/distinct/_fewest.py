"""The fewest distinct clones: a branching in which the most groups are covered by their children.

The reduction is not valid here. A greedy cover often meets a counting bound, a packing of
in-stars settles nearly all the rest, and the integer programme over arcs has the last word.
"""

import time
from contextlib import suppress

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe._branching import uncovered_pairs
from mubpipe._deadline import OutOfTime
from mubpipe.solver.digraph import Digraph, Presolve, attach_roots, count_arcs
from mubpipe.solver.distinct._covers import CoverPacking
from mubpipe.solver.ilp import MAX_ENTRIES, ArcProgramme, affordable
from mubpipe.solver.search import Solution

Arc = tuple[int, int]


def has_clone(digraph: Digraph, parent: Ints) -> Bools:
    """The groups with an uncovered sample."""
    return np.asarray(uncovered_pairs(digraph.bits, parent).any(axis=1))


def distinct_count(digraph: Digraph, parent: Ints) -> int:
    return int(has_clone(digraph, parent).sum())


def fewest_distinct(
    digraph: Digraph,
    method: str,
    seconds: float,
    *,
    without: Arc | None = None,
    enough: int | None = None,
) -> Solution:
    """Exact unless time runs out, or `method` is `linear`, which stops after the greedy cover.

    `without` forbids one arc, whose child must have another possible parent. `enough` stops the
    search once the value is at most that, or the lower bound is above it.
    """
    deadline = time.monotonic() + seconds
    known = Presolve(digraph, method, without)
    with suppress(OutOfTime):
        known.find_linear_branching(deadline)
    parent, coverable = _greedy_cover(digraph, without, deadline)
    # Each leaf has a clone, and a tree has no fewer leaves than the width. A covered group uses
    # up two children.
    bound = max(known.width or 0, digraph.groups - min(int(coverable.sum()), digraph.groups // 2))
    with suppress(OutOfTime):
        known.bound_by_row_widths(deadline)

    search = _Attempt(digraph, parent, bound, enough, deadline)
    if method != "linear" and search.is_open() and count_arcs(digraph.order) <= 4 * MAX_ENTRIES:
        child, centre = digraph.arcs()
        useful = coverable[centre]
        if without:
            useful &= (child != without[0]) | (centre != without[1])
        if method != "ilp":
            search.pack_covers(child[useful], centre[useful])
        if search.is_open():
            search.solve_programme(child[useful], centre[useful])

    parent = _made_maximal(digraph, search.parent, without, deadline)
    bounds = known.width, known.row_width_bound, known.linear_bound
    return Solution(parent, distinct_count(digraph, parent), search.bound, search.method, *bounds)


class _Attempt:
    """The best branching so far, which need not be maximal, and the best lower bound."""

    def __init__(
        self, digraph: Digraph, parent: Ints, bound: int, enough: int | None, deadline: float
    ) -> None:
        self._digraph, self._enough, self._deadline = digraph, enough, deadline
        self.parent, self.value = parent, distinct_count(digraph, parent)
        self.bound, self.method = bound, "greedy"

    def is_open(self) -> bool:
        goal = self.bound if self._enough is None else self._enough
        return self.bound <= goal < self.value and time.monotonic() < self._deadline

    def pack_covers(self, child: Ints, centre: Ints) -> None:
        self.method, groups = "stars", self._digraph.groups
        packing = CoverPacking(self._digraph, child, centre, self.parent)
        while self.is_open() and not packing.converged:
            # Half of the time is kept back for turning the covers into a tree.
            halfway = (time.monotonic() + self._deadline) / 2
            covered = packing.upper_bound(groups - self._decisive_bound(), halfway)
            self.bound = max(self.bound, groups - covered)
            if self.is_open():
                self._offer(packing.best_branching(self._deadline))

    def solve_programme(self, child: Ints, centre: Ints) -> None:
        if not affordable(self._digraph, child, self._deadline):
            return
        self.method = "ilp"
        programme = ArcProgramme(self._digraph, child, centre, distinct=True, maximal=False)
        if self._enough is None:
            programme.start_from(self.parent, has_clone(self._digraph, self.parent))
        else:
            programme.require_value(self.bound, self._enough)
        found, proved = programme.solve(self._deadline)
        # With `enough`, the programme saw only the values up to it.
        self.bound = max(self.bound, int(min(proved, self._decisive_bound())))
        if found is not None:
            self._offer(found)

    def _decisive_bound(self) -> int:
        return self.value if self._enough is None else self._enough + 1

    def _offer(self, parent: Ints) -> None:
        if (value := distinct_count(self._digraph, parent)) < self.value:
            self.parent, self.value = parent, value


def _greedy_cover(digraph: Digraph, without: Arc | None, deadline: float) -> tuple[Ints, Bools]:
    """Cover what can be covered, smallest first, since small groups have the fewest choices.

    Also says which groups are the union of their subsets, or were not reached in time.
    """
    bits, groups = digraph.bits, digraph.groups
    parent, coverable = np.full(groups, -1), np.ones(groups, bool)
    for v in reversed(range(groups)):
        if time.monotonic() > deadline:
            break
        below = v + 1 + np.flatnonzero(~(bits[v + 1 :] & ~bits[v]).any(axis=1))
        if without and without[1] == v:
            below = below[below != without[0]]
        coverable[v] = (np.bitwise_or.reduce(bits[below]) == bits[v]).all()
        free = below[parent[below] < 0]
        if coverable[v] and (np.bitwise_or.reduce(bits[free]) == bits[v]).all():
            left = bits[v].copy()
            while left.any():
                u = free[np.bitwise_count(bits[free] & left).sum(axis=1).argmax()]
                parent[u] = v
                left &= ~bits[u]
    return parent, coverable


def _made_maximal(digraph: Digraph, parent: Ints, without: Arc | None, deadline: float) -> Ints:
    """Keep the covers, and put every other group where it saves the most clones."""
    bits = digraph.bits
    parent = np.where(has_clone(digraph, parent)[parent], -1, parent)
    uncovered = uncovered_pairs(digraph.bits, parent)
    for u in np.flatnonzero(parent < 0).tolist():
        restricted = without is not None and without[0] == u
        if not restricted and time.monotonic() > deadline:
            continue
        above = np.flatnonzero(~(bits[u] & ~bits[:u]).any(axis=1))[::-1]
        if without and restricted:
            above = above[above != without[1]]
        if len(above):
            parent[u] = above[np.bitwise_count(uncovered[above] & bits[u]).sum(axis=1).argmax()]
            uncovered[parent[u]] &= ~bits[u]
    attach_roots(digraph.order, parent)
    return parent

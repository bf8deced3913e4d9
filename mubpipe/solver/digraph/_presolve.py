"""The polynomial steps that come before any search, and that settle most patients."""

import numpy as np

from mubpipe._arrays import Ints
from mubpipe._branching import count_uncovered
from mubpipe._deadline import OutOfTime, check
from mubpipe.solver.digraph._bounds import row_antichains
from mubpipe.solver.digraph._components import Component, split_into_components
from mubpipe.solver.digraph._containment import ONE, Digraph, Order, arcs_of, count_supersets
from mubpipe.solver.digraph._coverage import moves_of
from mubpipe.solver.digraph._local_search import improve
from mubpipe.solver.digraph._matching import attach_roots, empty_matching, match_children
from mubpipe.solver.digraph._reduction import most_merges, no_reduction, reduce_to_antichain

#: The search holds several words for each arc. Past this many, it is left to local search.
MAX_ARCS = 8_000_000


class Presolve:
    """Each step leaves a valid tree and bound, and is not repeated once it has ended."""

    def __init__(self, digraph: Digraph, method: str, without: tuple[int, int] | None) -> None:
        self._digraph, self._asked, self._without = digraph, method, without
        self._matching, self._matched = empty_matching(digraph.groups), 0
        self._supersets = count_supersets(digraph.order)
        self.reduction = no_reduction(digraph)
        self.method = "linear" if method == "auto" else method
        self.width: int | None = None
        self.row_width_bound: int | None = None
        self.linear_bound: int | None = None
        # Each sample of a maximal group has a clone under it.
        self.lower_bound = int(digraph.size[self._supersets == 0].sum())

    def value_of(self, parent: Ints) -> int:
        return count_uncovered(self._digraph.bits, parent)

    def find_linear_branching(self, deadline: float) -> None:
        digraph, matching = self._digraph, self._matching
        if self.width is None:
            self._matched = match_children(digraph.order, matching, self._matched, deadline)
            linear = matching.parent.copy()
            self.parent = linear if self._asked == "linear" else self._maximal(linear)
            if self._matched < digraph.groups:
                raise OutOfTime
            tops = matching.parent < 0
            self.width, self.linear_bound = int(tops.sum()), int(digraph.size[tops].sum())

    def reduce_to_antichain(self) -> None:
        """The reduction keeps one optimum, which might use a forbidden arc, so then it is off."""
        if not self._without:
            self.reduction = reduce_to_antichain(self._digraph, self._matching)

    def bound_by_row_widths(self, deadline: float) -> None:
        if self.row_width_bound is None:
            linear = self.reduction.restrict(self._matching.parent)
            #: Each reduced group's share of W.
            self.tally, whole = row_antichains(self.reduction.digraph, linear, deadline)
            self.lower_bound = max(self.lower_bound, int(self.tally.sum()))
            if not whole:
                raise OutOfTime
            self.row_width_bound = int(self.tally.sum())

    def solve_special_cases(self) -> bool:
        """Returns whether that was the end."""
        if self._asked != "auto" or self._without:
            return self._asked == "linear"
        if sinks_number_the_width(self._supersets, self.width or 0):
            self.method = "sinks"
        elif (parent := branching_of_chains(self._digraph.order, self._supersets)) is not None:
            self.parent, self.method, self.lower_bound = parent, "chains", self.value_of(parent)
        return self.method in ("sinks", "chains")

    def search_locally(self, deadline: float) -> bool:
        """Returns whether that was the end: the tree meets W, or there are too many arcs."""
        bits, order = self.reduction.digraph.bits, self.reduction.digraph.order
        too_many = count_supersets(order).sum() > MAX_ARCS
        nearest = MAX_ARCS // len(bits) // 2 if too_many else len(bits)
        self._arcs = arcs_of(self._allowed(order), nearest)
        linear = self.reduction.restrict(self._maximal(self._matching.parent.copy()))
        #: The best branching of the reduced digraph.
        self.start, _ = improve(moves_of(bits, np.zeros_like(bits), *self._arcs), linear, deadline)
        self.parent = self.extend(self.start)
        check(deadline)
        proved = self.value_of(self.parent) == self.lower_bound and self._asked != "ilp"
        if proved or too_many:
            self.method = "bounds" if self._asked == "auto" else self._asked
            del self._arcs
        return bool(proved or too_many)

    def split_into_components(self) -> tuple[Ints, int, list[Component]]:
        bits, (child, centre) = self.reduction.digraph.bits, self._arcs
        del self._arcs
        barred = np.zeros(len(bits), dtype=bool)
        merges = most_merges(self._supersets, self.width or 0)
        if self._without:  # The limit on merges rests on exchanges that might use that arc.
            barred[self._without[0]], merges = True, len(bits)
        return split_into_components(bits, child, centre, merges, barred)

    def extend(self, reduced: Ints) -> Ints:
        """A maximal branching of the whole digraph, from one of the reduced digraph."""
        return self._maximal(self.reduction.extend(reduced))

    def _allowed(self, order: Order) -> Order:
        if self._without is None:
            return order
        (u, v), above = self._without, order.above.copy()
        above[order.start[u] + v // 64] &= ~(ONE << np.uint64(v % 64))
        return Order(order.start, above)

    def _maximal(self, parent: Ints) -> Ints:
        if self._without and parent[self._without[0]] == self._without[1]:
            parent[self._without[0]] = -1
        attach_roots(self._allowed(self._digraph.order), parent)
        return parent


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

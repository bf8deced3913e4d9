"""The polynomial steps that come before any search, and that settle most patients."""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bits, Bools, Ints
from mubpipe._deadline import OutOfTime, check
from mubpipe.solver.digraph import (
    ONE,
    Digraph,
    Order,
    arcs_of,
    attach_roots,
    branching_of_chains,
    count_arcs,
    count_supersets,
    count_uncovered,
    empty_matching,
    improve,
    match_children,
    moves_of,
    no_reduction,
    reduce_to_antichain,
    row_antichains,
    sinks_number_the_width,
)

#: The search holds several words for each arc. Past this many, it is left to local search.
MAX_ARCS = 8_000_000


class Choice(NamedTuple):
    """The reduced digraph, when it takes a search to settle it."""

    names: Ints
    bits: Bits
    child: Ints
    centre: Ints
    merges: int
    barred: Bools
    #: The best branching so far, and each group's share of W.
    parent: Ints
    tally: Ints


class Opening:
    """Each stage leaves a valid tree and bound, and is not repeated once it has ended."""

    def __init__(self, digraph: Digraph, method: str, without: tuple[int, int] | None) -> None:
        self._digraph, self._asked, self._without = digraph, method, without
        self._matching, self._matched = empty_matching(digraph.groups), 0
        self._tally: Ints | None = None
        self._supersets = count_supersets(digraph.order)
        self.method = "linear" if method == "auto" else method
        self.is_final = False
        self.width: int | None = None
        self.row_width_bound: int | None = None
        self.linear_bound: int | None = None
        # Each sample of a maximal group has a clone under it.
        self.lower_bound = int(digraph.size[self._supersets == 0].sum())

    @property
    def value(self) -> int:
        return self.value_of(self.parent)

    def value_of(self, parent: Ints) -> int:
        return count_uncovered(self._digraph.bits, parent)

    def whole(self, reduced: Ints) -> Ints:
        """A maximal branching of the whole digraph, from one of the reduced digraph."""
        return self._maximal(self._reduction.extend(reduced))

    def run(self, deadline: float) -> Choice | None:
        """What is left to search, if anything."""
        if self.width is None:
            self._find_chains(deadline)
        if self._tally is None:
            tally, whole = row_antichains(self._reduction.digraph, deadline)
            self.lower_bound = max(self.lower_bound, int(tally.sum()))
            if not whole:
                raise OutOfTime
            self._tally, self.row_width_bound = tally, int(tally.sum())
        self.is_final = self._asked == "linear" or self._is_special_case()
        return None if self.is_final else self._search_locally(self._tally, deadline)

    def _find_chains(self, deadline: float) -> None:
        digraph, matching = self._digraph, self._matching
        self._matched = match_children(digraph.order, matching, self._matched, deadline)
        linear = matching.parent.copy()
        self.parent = linear if self._asked == "linear" else self._maximal(linear)
        if self._matched < digraph.groups:
            raise OutOfTime
        tops = matching.parent < 0
        self.width, self.linear_bound = int(tops.sum()), int(digraph.size[tops].sum())
        self._reduction = (
            no_reduction(digraph) if self._without else reduce_to_antichain(digraph, matching)
        )

    def _is_special_case(self) -> bool:
        if self._asked != "auto" or self._without:
            return False
        if sinks_number_the_width(self._supersets, self.width or 0):
            self.method = "sinks"
        elif (parent := branching_of_chains(self._digraph.order, self._supersets)) is not None:
            self.parent, self.method, self.lower_bound = parent, "chains", self.value_of(parent)
        return self.method in ("sinks", "chains")

    def _search_locally(self, tally: Ints, deadline: float) -> Choice | None:
        names, reduced, _ = self._reduction
        bits, order = reduced.bits, reduced.order
        arcs = count_arcs(order)
        nearest = len(names) if arcs <= MAX_ARCS else MAX_ARCS // len(names) // 2
        child, centre = arcs_of(self._allowed(order), nearest)
        linear = self._reduction.restrict(self._maximal(self._matching.parent.copy()))
        parent, _ = improve(moves_of(bits, np.zeros_like(bits), child, centre), linear, deadline)
        self.parent = self.whole(parent)
        check(deadline)
        proved = self.value == self.lower_bound and self._asked != "ilp"
        if proved or arcs > MAX_ARCS:
            self.method, self.is_final = "bounds" if self._asked == "auto" else self._asked, True
            return None
        barred = np.zeros(len(names), dtype=bool)
        merges = (self.width or 0) - int(np.count_nonzero(self._supersets == 0))
        if self._without:  # The limit on merges rests on exchanges that might use that arc.
            barred[self._without[0]], merges = True, len(names)
        return Choice(names, bits, child, centre, merges, barred, parent, tally)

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

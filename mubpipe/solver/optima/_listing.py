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

from mubpipe._arrays import Ints
from mubpipe.solver.digraph import Digraph, count_arcs
from mubpipe.solver.ilp import MAX_ENTRIES, ArcProgramme, affordable
from mubpipe.solver.optima._neighbours import Neighbours
from mubpipe.solver.search import Solution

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

"""The most groups that disjoint in-stars can cover, by column generation.

For any prices π ≥ 0 on the children, the number of covered groups is at most

    Σ π(u) + Σ_v max(0, 1 − the least π(S) over the sets S of children whose union is v).

The best prices are the duals of the LP that packs such covers. That bound is nearly always the
optimum, and the covers met on the way nearly always hold a packing that reaches it.
"""

import math
import time
from typing import Any

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._jit import kernel
from mubpipe.solver.digraph import CoverSpace, Digraph, best_cover, cover_space, pack, unpack
from mubpipe.solver.ilp import new_highs, run_highs

_TOLERANCE = 1e-6
#: The nodes that one centre's search may use. More are allowed once these find nothing new.
_NODE_LIMITS = (300, 3_000, 30_000, 300_000)
_STEPS_PER_NODE = 300
#: Prices are rounded down to this, which leaves room for exact sums over every sample.
_GRID = 2.0**-36


class CoverPacking:
    """Uses only the arcs (child, centre), and starts from the covers in the branching `start`."""

    def __init__(self, digraph: Digraph, child: Ints, centre: Ints, start: Ints) -> None:
        self._groups = groups = digraph.groups
        self._holds = unpack(digraph.bits)
        order = np.argsort(centre, kind="stable")
        centres, firsts = np.unique(centre[order], return_index=True)
        self._below = dict(zip(centres.tolist(), np.split(child[order], firsts)[1:], strict=True))
        self._covers: list[tuple[int, list[int]]] = []
        self._node_limits = list(_NODE_LIMITS)
        #: Whether more time would lower the bound no further.
        self.converged = False
        # One row for each child, then one for each centre.
        self._highs = new_highs()
        nothing = np.zeros(2 * groups, np.int32)
        limits = np.full(2 * groups, -math.inf), np.ones(2 * groups)
        self._highs.addRows(2 * groups, *limits, 0, nothing, nothing[:0], np.zeros(0))
        for v in np.unique(start[start >= 0]).tolist():
            self._add(v, np.flatnonzero(start == v).tolist(), np.zeros(groups))

    def upper_bound(self, goal: int, deadline: float) -> int:
        """Generate covers until the bound is at most `goal`, or can fall no further."""
        bound, limits = len(self._below), self._node_limits
        packed, duals = 0.0, np.zeros(2 * self._groups)
        while not self.converged and bound > goal and time.monotonic() < deadline:
            if self._covers:
                # Duals from the middle of the optimal face take far fewer rounds than a vertex's.
                solution = self._run(deadline, solver="ipm", run_crossover="off", presolve="off")
                if time.monotonic() > deadline or not solution.dual_valid:
                    self.converged = time.monotonic() <= deadline
                    break
                packed, duals = sum(solution.col_value), np.maximum(-np.array(solution.row_dual), 0)
            prices, known = duals[: self._groups], len(self._covers)
            total = float(prices.sum())
            for v, below in self._below.items():
                budget = 1 - duals[self._groups + v] - _TOLERANCE
                least = 0.0
                if time.monotonic() < deadline:
                    holds = self._holds[below][:, self._holds[v]]
                    cover, least = cheapest_cover(holds, prices[below], budget, limits[0], deadline)
                    if cover:
                        self._add(v, below[cover].tolist(), prices)
                total += max(0.0, 1 - least)
            bound = min(bound, math.floor(total + _TOLERANCE))
            if len(self._covers) == known and time.monotonic() < deadline:
                del limits[0]
            self.converged = not limits or bound <= packed + _TOLERANCE
        return bound

    def best_branching(self, deadline: float) -> Ints:
        """The most covers, of those generated, that share no child and no centre."""
        parent, count = np.full(self._groups, -1), len(self._covers)
        if count:
            solution = self._run(deadline, whole=True)
            chosen = np.array(solution.col_value if solution.value_valid else []) > 0.5
            for column in np.flatnonzero(chosen).tolist():
                v, children = self._covers[column]
                parent[children] = v
        return parent

    def _add(self, v: int, children: list[int], prices: Floats) -> None:
        """Add a cover, less the children that it can spare, the dearest first."""
        holders, needed = self._holds[children].sum(axis=0), []
        for u in sorted(children, key=lambda u: (prices[u], u), reverse=True):
            if (holders[self._holds[u]] > 1).all():
                holders -= self._holds[u]
            else:
                needed.append(u)
        self._covers.append((v, needed))
        rows = np.array([*needed, self._groups + v], np.int32)
        self._highs.addCol(-1, 0, math.inf, len(rows), rows, np.ones(len(rows)))

    def _run(self, deadline: float, whole: bool = False, **options: object) -> Any:
        """Solve a copy, since for an LP the time limit counts all the runs of one instance."""
        import highspy

        highs = new_highs()
        for name, value in options.items():
            highs.setOptionValue(name, value)
        model = self._highs.getLp()
        if whole:
            model.integrality_ = [highspy.HighsVarType.kInteger] * model.num_col_
        highs.passModel(model)
        run_highs(highs, deadline)
        return highs.getSolution()


def cheapest_cover(
    holds: Bools, prices: Floats, budget: float, nodes: int, deadline: float
) -> tuple[list[int], float]:
    """Rows of `holds` that cover its columns for less than `budget`, and a bound on any such price.

    The rows are the cheapest unless the nodes run out, and empty if none were found. The budget
    is at most 1, so a cover within it is worth more than any set that misses a column.
    """
    rows, columns = np.flatnonzero(prices < budget), holds.shape[1]
    if not holds[rows].any(axis=0).all():
        return [], budget
    if time.monotonic() > deadline:
        return [], 0.0
    bits = pack(holds[rows])
    space = cover_space(len(rows), bits.shape[1], wide=columns)
    space.bits[:], space.covered[0] = bits, 0
    space.price[:], limit = (np.floor(each / _GRID) * _GRID for each in (prices[rows], budget))
    size, ceiling = _search_covers(space, columns - limit, nodes * _STEPS_PER_NODE)
    return rows[space.best[: max(size, 0)]].tolist(), max(columns - ceiling, 0.0)


@kernel
def _search_covers(space: CoverSpace, known: float, effort: int) -> tuple[int, float]:
    size, _, ceiling, _ = best_cover(space, len(space.price), known, effort)
    return size, ceiling

"""The integer programme over arcs, on HiGHS.

A binary x for each arc, and a y for each pair (r, v), with y + Σ x(u, v) ≥ 1 over the children u
that hold r. The least Σ y is sought. For the `distinct` objective, a group's pairs share one y.
"""

import math
import time

import numpy as np

from mubpipe._arrays import Bits, Bools, Ints
from mubpipe._deadline import OutOfTime
from mubpipe.solver.digraph import Component, Digraph, unpack
from mubpipe.solver.ilp._highs import new_highs, run_highs
from mubpipe.solver.search import ANYWHERE, Incumbent, SearchState

#: HiGHS does not look at the clock while it sets up, and needs several hundred bytes for each
#: entry of the matrix. So a programme must fit both of these.
MAX_ENTRIES = 3_000_000
ENTRIES_PER_SECOND = 200_000


def affordable(digraph: Digraph | Component, child: Ints, deadline: float) -> bool:
    """Whether a programme on arcs with these children can be started in the time that is left."""
    entries = int(digraph.size[child].sum()) + 2 * len(child)
    return entries < min(MAX_ENTRIES, ENTRIES_PER_SECOND * (deadline - time.monotonic()))


class ArcProgramme:
    """Chooses at most one of the given arcs for each child, or exactly one if `maximal`.

    The pairs in `covered` need no child.
    """

    def __init__(
        self,
        digraph: Digraph | Component,
        child: Ints,
        parent: Ints,
        *,
        distinct: bool,
        maximal: bool,
        covered: Bits | None = None,
    ) -> None:
        import highspy
        from scipy.sparse import csc_array

        groups, arcs = len(digraph.bits), len(child)
        self._groups, self._child, self._parent = groups, child, parent
        # Not `supports`: the canonical order of the samples makes the search repeatable.
        needed = digraph.bits if covered is None else digraph.bits & ~covered
        needs = unpack(needed)
        group_of_pair = np.nonzero(needs)[0]
        pairs = len(group_of_pair)
        pair_row = groups + np.cumsum(needs).reshape(needs.shape) - 1
        arc, sample = np.nonzero(unpack(digraph.bits[child] & needed[parent]))
        self._costs = groups if distinct else pairs
        x, y = np.arange(arcs), arcs + (group_of_pair if distinct else np.arange(pairs))
        rows = [child, pair_row[parent[arc], sample], groups + np.arange(pairs)]
        columns = [x, arc, y]
        values = [np.ones(len(each)) for each in rows]
        lower = [maximal * (np.bincount(child, minlength=groups) > 0), np.ones(pairs)]
        if distinct:
            # A covered group has at least two children, and more if they are small.
            largest = np.ones(groups, np.int64)
            np.maximum.at(largest, parent, digraph.size[child])
            fewest = np.maximum(2, -(-digraph.size // largest))
            rows += [groups + pairs + parent, groups + pairs + np.arange(groups)]
            columns += [x, arcs + np.arange(groups)]
            values += [np.ones(arcs), fewest]
            lower.append(fewest)

        row_lower = np.concatenate(lower).astype(float)
        height, width = len(row_lower), arcs + self._costs
        places = np.concatenate(rows), np.concatenate(columns)
        matrix = csc_array((np.concatenate(values), places), shape=(height, width))
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = height, width
        model.col_cost_ = np.repeat([0.0, 1.0], [arcs, self._costs])
        model.col_lower_, model.col_upper_ = np.zeros(width), np.ones(width)
        model.row_lower_ = row_lower
        model.row_upper_ = np.repeat([1.0, math.inf], [groups, height - groups])
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        model.integrality_ = [highspy.HighsVarType.kInteger] * width
        self._highs = new_highs()
        self._highs.passModel(model)

    def start_from(self, branching: Ints, uncovered: Bools) -> None:
        """Give the search a first solution. `uncovered` is its y."""
        values = np.concatenate([branching[self._child] == self._parent, uncovered]).astype(float)
        self._highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)

    def require_value(self, least: int, most: int) -> None:
        """Accept any branching whose value is in this range, and no other."""
        self._add_row(len(self._child) + np.arange(self._costs), least, most)
        self._highs.setOptionValue("mip_max_improving_sols", 1)

    def forbid(self, children: Ints, parents: Ints) -> None:
        """Rule out every branching with all of these arcs. Needs the programme's arcs sorted."""
        keys = children * self._groups + parents
        arcs = np.searchsorted(self._child * self._groups + self._parent, keys)
        self._add_row(arcs, -math.inf, len(arcs) - 1)

    def solve(self, deadline: float) -> tuple[Ints | None, float]:
        """The best branching found, and a lower bound, which is infinite if none exists."""
        import highspy

        run_highs(self._highs, deadline)
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None, math.inf
        info = self._highs.getInfo()
        bound = math.ceil(info.mip_dual_bound - 1e-6) if math.isfinite(info.mip_dual_bound) else 0
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None, bound
        chosen = np.asarray(self._highs.getSolution().col_value[: len(self._child)]) > 0.5
        found = np.full(self._groups, -1)
        found[self._child[chosen]] = self._parent[chosen]
        return found, bound

    def _add_row(self, columns: Ints, lower: float, upper: float) -> None:
        ones = np.ones(len(columns))
        self._highs.addRow(lower, upper, len(columns), columns.astype(np.int32), ones)


def solve_by_ilp(component: Component, state: SearchState, deadline: float) -> bool:
    """Prove the component's optimum. Returns False if HiGHS cannot even set the programme up."""
    child, centre, base = component.child, component.centre, component.base
    if not affordable(component, child, deadline):
        return False
    programme = ArcProgramme(component, child, centre, distinct=False, maximal=True, covered=base)
    parent, bound = programme.solve(deadline)
    state.root_bound = max(state.root_bound, int(bound))
    if parent is not None and component.value_of(parent) <= bound:
        state.incumbent = Incumbent(int(bound), (), parent)
        return True
    state.incumbent = state.incumbent._replace(guesses=ANYWHERE)
    if parent is not None:
        found = Incumbent(component.value_of(parent), ANYWHERE, parent)
        state.incumbent = state.incumbent.or_better(found)
    raise OutOfTime

"""The integer programme over arcs, solved by HiGHS."""

import math
import time

import numpy as np

from mubpipe._arrays import Bits, Ints


def solve_ilp(
    bits: Bits, child: Ints, parent: Ints, start: Ints, deadline: float
) -> tuple[Ints, int]:
    """The best branching found on the arcs (child, parent), and a lower bound on its value.

    A binary x for each arc, with at most one leaving each group; a y for each pair (r, v), with
    y + Σ x(u, v) ≥ 1 over the children u that hold r; the least Σ y. `start` is a branching.
    """
    import highspy

    holds = np.unpackbits(bits.view(np.uint8), axis=1, bitorder="little").view(bool)
    groups, arcs, pairs = len(bits), len(child), int(holds.sum())
    pair = np.cumsum(holds).reshape(holds.shape) - 1
    arc, sample = np.nonzero(holds[child])
    covers = groups + pair[parent[arc], sample]
    ends = np.cumsum(np.bincount(arc, minlength=arcs))
    index = np.insert(covers, np.append(0, ends[:-1]), child)

    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = arcs + pairs, groups + pairs
    model.col_cost_ = np.repeat([0.0, 1.0], [arcs, pairs])
    model.col_lower_, model.col_upper_ = np.zeros(arcs + pairs), np.ones(arcs + pairs)
    model.row_lower_ = np.repeat([0.0, 1.0], [groups, pairs])
    model.row_upper_ = np.repeat([1.0, math.inf], [groups, pairs])
    model.a_matrix_.start_ = np.concatenate(
        [[0], ends + np.arange(1, arcs + 1), len(index) + np.arange(1, pairs + 1)]
    )
    model.a_matrix_.index_ = np.concatenate([index, groups + np.arange(pairs)])
    model.a_matrix_.value_ = np.ones(len(index) + pairs)
    model.integrality_ = [highspy.HighsVarType.kInteger] * (arcs + pairs)

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
    highs.passModel(model)
    highs.run()
    info = highs.getInfo()
    bound = math.ceil(max(info.mip_dual_bound, 0) - 1e-6)
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return start, bound
    chosen = np.asarray(highs.getSolution().col_value[:arcs]) > 0.5
    found = np.full(groups, -1)
    found[child[chosen]] = parent[chosen]
    return found, bound

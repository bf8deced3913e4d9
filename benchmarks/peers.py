"""The solvers to beat: MIPUP's integer programme as published, and after the reduction."""

import math
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe.solver.digraph._bounds import linear_branching
from mubpipe.solver.digraph._containment import containment_digraph
from mubpipe.solver.digraph._reduction import reduce_to_antichain


class Answer(NamedTuple):
    #: None if time ran out before there was a tree.
    value: int | None
    lower_bound: int
    parent: Ints | None


class _Model(NamedTuple):
    """A binary x for each arc, then a binary y for each pair (r, v)."""

    groups: int
    child: Ints
    parent: Ints
    #: For each non-maximal group, its arcs: exactly one is chosen.
    choices: list[Ints]
    #: For each pair, its y and the arcs that cover it: at least one is chosen.
    covers: list[Ints]

    def branching(self, chosen: Bools) -> Ints:
        parent = np.full(self.groups, -1)
        parent[self.child[chosen]] = self.parent[chosen]
        return parent


def _model(matrix: Bools, reduce: bool) -> _Model:
    digraph = containment_digraph(matrix)
    if reduce:
        digraph = reduce_to_antichain(digraph, linear_branching(digraph)).digraph
    child, parent = digraph.arcs()
    choices = np.split(np.arange(len(child)), np.flatnonzero(np.diff(child)) + 1)
    covers: list[Ints] = []
    for v, support in enumerate(digraph.supports):
        arcs = np.flatnonzero(parent == v)
        for holds in digraph.supports[child[arcs]].T[support]:
            covers.append(np.append(arcs[holds], len(child) + len(covers)))
    return _Model(digraph.groups, child, parent, choices if len(child) else [], covers)


def mipup_highs(matrix: Bools, seconds: float, reduce: bool = False) -> Answer:
    """On HiGHS, with one thread and no optimality tolerance."""
    import highspy

    model = _model(matrix, reduce)
    rows, arcs = model.choices + model.covers, len(model.child)
    columns = arcs + len(model.covers)
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = columns, len(rows)
    lp.col_cost_ = np.repeat([0.0, 1.0], [arcs, len(model.covers)])
    lp.col_lower_, lp.col_upper_ = np.zeros(columns), np.ones(columns)
    lp.row_lower_ = np.ones(len(rows))
    lp.row_upper_ = np.repeat([1.0, math.inf], [len(model.choices), len(model.covers)])
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = np.cumsum([0, *map(len, rows)])
    lp.a_matrix_.index_ = index = np.concatenate(rows)
    lp.a_matrix_.value_ = np.ones(len(index))
    lp.integrality_ = [highspy.HighsVarType.kInteger] * columns
    highspy.Highs.resetGlobalScheduler(True)  # Or an earlier run fixes the thread count.
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": float(seconds)}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(lp)
    highs.run()
    info = highs.getInfo()
    bound = math.ceil(max(info.mip_dual_bound, 0) - 1e-6)
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(None, bound, None)
    chosen = np.asarray(highs.getSolution().col_value[:arcs]) > 0.5
    return Answer(round(info.objective_function_value), bound, model.branching(chosen))


def reduced_highs(matrix: Bools, seconds: float) -> Answer:
    return mipup_highs(matrix, seconds, reduce=True)


def reduced_cpsat(matrix: Bools, seconds: float) -> Answer:
    """On CP-SAT's portfolio of eight. It cannot share a process with highspy."""
    from ortools.sat.python import cp_model

    model = _model(matrix, reduce=True)
    arcs = len(model.child)
    programme = cp_model.CpModel()
    variables = [programme.new_bool_var("") for _ in range(arcs + len(model.covers))]
    for row in model.choices:
        programme.add_exactly_one([variables[i] for i in row.tolist()])
    for row in model.covers:
        programme.add_bool_or([variables[i] for i in row.tolist()])
    programme.minimize(cp_model.LinearExpr.sum(variables[arcs:]))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 8
    solver.parameters.max_time_in_seconds = seconds
    if solver.solve(programme) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, 0, None)
    chosen = np.array([solver.value(x) for x in variables[:arcs]], dtype=bool)
    bound = math.ceil(solver.best_objective_bound - 1e-6)
    return Answer(round(solver.objective_value), bound, model.branching(chosen))

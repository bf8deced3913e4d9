"""How close a tree is to the true one, over pairs of mutations."""

from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe._branching import count_uncovered
from mubpipe.solver.digraph._containment import Digraph

_ANSWERED = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)


class Scores(NamedTuple):
    """AD is ancestor-descendant, over ordered pairs. DL is different-lineage."""

    ad_precision: float
    ad_recall: float
    dl_precision: float
    dl_recall: float


def ancestry(parent: Ints) -> Bools:
    """Whether the row's node is a proper ancestor of the column's. Parents come first."""
    above = np.zeros((len(parent), len(parent)), dtype=bool)
    for node in np.flatnonzero(parent >= 0):
        above[:, node] = above[:, parent[node]]
        above[parent[node], node] = True
    return above


def _apart(above: Bools) -> Bools:
    return ~(above | above.T | np.eye(len(above), dtype=bool))


def pairs_and_order(
    true_parent: Ints, clone_of: Ints, parent: Ints, group_of: Ints
) -> tuple[float, float]:
    """The share of pairs of mutations whose relation is right, and the same across true clones.

    A pair is in one clone, one above the other either way, or on separate branches. A mutation of
    clone -1 has no truth and does not count. One of group -1 is wrong in all its pairs.
    """
    shared = np.zeros((len(true_parent), len(parent) + 1))
    np.add.at(shared, (clone_of[clone_of >= 0], group_of[clone_of >= 0]), 1)
    size, shared = shared.sum(axis=1), shared[:, :-1]
    truly, above = ancestry(true_parent), ancestry(parent)
    ordered = 2 * (shared @ above @ shared.T)[truly].sum()
    ordered += (shared @ _apart(above) @ shared.T)[_apart(truly)].sum()
    together, count = (shared**2).sum() - shared.sum(), size.sum()
    across = count**2 - (size**2).sum()
    return (ordered + together) / (count * (count - 1)), ordered / across if across else np.nan


@dataclass(frozen=True)
class Truth:
    """Pairs of mutations, counted for each pair of groups. Dropped mutations are in no group."""

    pairs: Ints
    ancestral: Ints
    apart: Ints
    all_ancestral: int
    all_apart: int

    @classmethod
    def of(cls, true_parent: Ints, clone_of: Ints, group_of: Ints) -> "Truth":
        shared = np.zeros((len(true_parent), group_of.max() + 2), dtype=np.int64)
        np.add.at(shared, (clone_of, group_of), 1)
        clone_size, shared = shared.sum(axis=1), shared[:, :-1]
        above = ancestry(true_parent)
        return cls(
            pairs=np.outer(shared.sum(axis=0), shared.sum(axis=0)),
            ancestral=shared.T @ above @ shared,
            apart=shared.T @ _apart(above) @ shared,
            all_ancestral=int(clone_size @ above @ clone_size),
            all_apart=int(clone_size @ _apart(above) @ clone_size),
        )

    def scores(self, parent: Ints) -> Scores:
        """A share of no pairs is NaN."""
        above = ancestry(parent)
        ancestral, apart = self.ancestral[above].sum(), self.apart[_apart(above)].sum()
        shares = (
            (ancestral, self.pairs[above].sum()),
            (ancestral, self.all_ancestral),
            (apart, self.pairs[_apart(above)].sum()),
            (apart, self.all_apart),
        )
        return Scores(*(float(right / of) if of else np.nan for right, of in shares))

    def errors(self, parent: Ints) -> Ints:
        """Ancestries that the tree wrongly claims or misses, for each pair of groups."""
        return np.where(ancestry(parent), self.pairs - self.ancestral, self.ancestral)


def avoidable_errors(truth: Truth, digraph: Digraph, parent: Ints) -> int:
    """The errors of an optimal tree that some other optimum does not make.

    No one tree need avoid them all, so each pair of groups is asked about by itself.
    """
    errors, claimed = truth.errors(parent), ancestry(parent)
    optima = _Optima(digraph, count_uncovered(digraph.bits, parent))
    avoidable = np.zeros_like(claimed)
    for u, v in zip(*digraph.arcs(), strict=True):
        if errors[v, u] and not avoidable[v, u]:
            other = optima.find(u, v, below=not claimed[v, u])
            if other is not None:
                avoidable |= ancestry(other) != claimed
    return int(errors[avoidable].sum())


class _Optima:
    """MIPUP's integer programme, with one unit of flow that climbs the chosen arcs."""

    def __init__(self, digraph: Digraph, value: int) -> None:
        self._child, self._parent = child, parent = digraph.arcs()
        self._groups, self._value = digraph.groups, value
        self._model = model = highspy.Highs()
        model.silent()
        model.setOptionValue("mip_rel_gap", 0.0)
        model.setOptionValue("objective_bound", value + 0.5)
        self._chosen, flow = model.addBinaries(len(child)), model.addVariables(len(child), ub=1)
        model.addConstrs(flow <= self._chosen)
        #: For each group, the rows of what flows into it and, unless it is a root, out less in.
        self._inflow, self._balance = {}, {}
        for v in range(digraph.groups):
            for r in np.flatnonzero(digraph.supports[v]):
                covers = self._chosen[np.flatnonzero((parent == v) & digraph.supports[child, r])]
                model.addConstr(model.qsum([model.addBinary(obj=1), *covers]) >= 1)
            leaving, entering = np.flatnonzero(child == v), np.flatnonzero(parent == v)
            if len(entering):
                self._inflow[v] = model.addConstr(model.qsum(flow[entering]) <= 1).index
            if len(leaving):
                model.addConstr(model.qsum(self._chosen[leaving]) == 1)
                balance = model.qsum([*flow[leaving], *(-1 * each for each in flow[entering])])
                self._balance[v] = model.addConstr(balance == 0).index

    def find(self, u: int, v: int, below: bool) -> Ints | None:
        """An optimum in which u is, or is not, below v."""
        model = self._model
        model.changeRowBounds(self._balance[u], 1, 1)
        model.changeRowBounds(self._inflow[v], float(below), float(below))
        model.run()
        status, tree = model.getModelStatus(), None
        if status not in _ANSWERED:
            raise RuntimeError(f"HiGHS ended with {status}")
        if status == _ANSWERED[0] and round(model.getObjectiveValue()) == self._value:
            arcs = model.vals(self._chosen) > 0.5
            tree = np.full(self._groups, -1)
            tree[self._child[arcs]] = self._parent[arcs]
        model.changeRowBounds(self._balance[u], 0, 0)
        model.changeRowBounds(self._inflow[v], 0, 1)
        return tree

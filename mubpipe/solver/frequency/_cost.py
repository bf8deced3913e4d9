"""The cost of an in-star over frequencies, and a local search for a cheap tree.

In each sample, z is the centre's CCF less its children's, in standard errors. A centre pays for a
clone of its own where z is above 0, and for being overfull where z is below 0. docs/frequency.md
states the cost. All costs are whole thousandths.
"""

import math
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._jit import inner, kernel

#: CCFs and errors are multiples of this, so that their sums are exact in any order.
GRID = 2.0**-20
#: λ, the cost of a clone: that of one uncovered pair in the paper.
CLONE = 1000.0
#: Past this z, an overfull star's cost grows only linearly, since an error can be gross. Any
#: slower, and it would pay to heap all misfits on one centre, which also weakens the bound.
_GROSS = 4.0
#: Each child pays this for each unit of its parent's mean CCF, so ties go to the lower parent.
_TOLL = 300.0


class Clusters(NamedTuple):
    """Centres x samples. The last row is the germline, which is in every cell and no child."""

    ccf: Floats
    #: The squared error as a centre, and as a child, which is 0 where the child is absent.
    variance: Floats
    child_variance: Floats
    #: What each centre charges for a child.
    toll: Floats


def on_grid(values: Floats) -> Floats:
    """Rounded up to multiples of `GRID`."""
    return np.asarray(np.ceil(values / GRID) * GRID)


def clusters_of(ccf: Floats, error: Floats) -> Clusters:
    """From groups x samples, with the groups in descending order of total CCF."""
    ones = np.ones((1, ccf.shape[1]))
    ccf, variance = np.vstack([ccf, ones]), np.vstack([error**2, GRID**2 * ones])
    toll = np.floor(_TOLL * ccf.sum(axis=1) / max(ccf.shape[1], 1) + 0.5)
    return Clusters(ccf, variance, np.where(ccf > 0, variance, 0.0), toll)


def arcs_of(groups: int) -> Bools:
    """Children x centres: a group may join any earlier one, or the germline."""
    return np.hstack([np.tri(groups, k=-1, dtype=bool), np.ones((groups, 1), dtype=bool)])


@inner
def sample_cost(gap: float, variance: float) -> float:
    """The cost of one sample, in which a centre's CCF exceeds its children's by `gap`."""
    half_square = 500.0 * gap * gap / variance
    if gap >= 0:
        half_square = min(half_square, CLONE)
    elif half_square > 500.0 * _GROSS**2:
        half_square = 1000.0 * _GROSS * (-gap / math.sqrt(variance) - _GROSS / 2)
    return float(math.floor(half_square + 0.5))


@kernel
def star_costs(c: Clusters, centre: Ints, start: Ints, member: Ints, costs: Floats) -> None:
    """The cost of each star. The children of star i are `member[start[i]:start[i + 1]]`."""
    for i in range(len(centre)):
        v = centre[i]
        costs[i] = c.toll[v] * (start[i + 1] - start[i])
        for r in range(c.ccf.shape[1]):
            gap, variance = c.ccf[v, r], c.variance[v, r]
            for j in range(start[i], start[i + 1]):
                gap -= c.ccf[member[j], r]
                variance += c.child_variance[member[j], r]
            costs[i] += sample_cost(gap, variance)


class _Tree(NamedTuple):
    """Centres x samples: each star's gap and its variance. The germline is centre -1."""

    parent: Ints
    gap: Floats
    variance: Floats


def _tree_of(c: Clusters, parent: Ints) -> _Tree:
    gap, variance = c.ccf.copy(), c.variance.copy()
    np.subtract.at(gap, parent, c.ccf[:-1])
    np.add.at(variance, parent, c.child_variance[:-1])
    return _Tree(parent.copy(), gap, variance)


def improve(c: Clusters, allowed: Bools, parent: Ints) -> tuple[int, Ints]:
    """A tree on the allowed arcs that no move of one or two groups improves, and its cost."""
    usable = allowed[np.arange(len(parent)), parent]
    last = allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)
    tree = _tree_of(c, np.where(usable, parent, np.where(allowed[:, -1], -1, last)))
    return int(_improve(c, allowed, tree)), tree.parent


def tree_cost(ccf: Floats, error: Floats, parent: Ints) -> int:
    """The cost of a tree, counted afresh."""
    centre, costs = parent % (len(ccf) + 1), np.empty(len(ccf) + 1)
    start = np.append(0, np.cumsum(np.bincount(centre, minlength=len(costs))))
    members = np.argsort(centre, kind="stable")
    star_costs(clusters_of(ccf, error), np.arange(len(costs)), start, members, costs)
    return int(costs.sum())


def overfull_cost(ccf: Floats, error: Floats, start: Ints) -> tuple[float, Ints]:
    """How overfull the tree that local search finds is, and that tree.

    Past `_GROSS` this grows as a logarithm, so that it counts conflicts more than it sizes them.
    """
    clusters = clusters_of(on_grid(ccf), on_grid(error))
    parent = improve(clusters, arcs_of(len(ccf)), start)[1]
    tree = _tree_of(clusters, parent)
    z = np.maximum(-tree.gap, 0) / np.sqrt(tree.variance)
    gross = _GROSS**2 * (1 + 2 * np.log(np.maximum(z / _GROSS, 1)))
    return float(500 * np.minimum(z**2, gross).sum()), parent


@inner
def _move(c: Clusters, tree: _Tree, u: int, target: int) -> float:
    """Put u under `target`, and return the change in cost."""
    change = c.toll[target] - c.toll[tree.parent[u]]
    for v, sign in ((tree.parent[u], -1.0), (target, 1.0)):
        for r in range(c.ccf.shape[1]):
            if c.ccf[u, r] > 0:
                change -= sample_cost(tree.gap[v, r], tree.variance[v, r])
                tree.gap[v, r] -= sign * c.ccf[u, r]
                tree.variance[v, r] += sign * c.child_variance[u, r]
                change += sample_cost(tree.gap[v, r], tree.variance[v, r])
    tree.parent[u] = target
    return float(change)


@inner
def _try_move(c: Clusters, allowed: Bools, tree: _Tree, u: int, v: int, paired: bool) -> bool:
    """Move u to v if that gains, alone or with a child of v that makes room or takes u's place."""
    parent, old = tree.parent, tree.parent[u]
    change = _move(c, tree, u, v)
    if change < 0:
        return True
    for w in range(len(parent) if paired else 0):
        if parent[w] == v and w != u:
            for target in (u, old):
                if allowed[w, target]:
                    if change + _move(c, tree, w, target) < 0:
                        return True
                    _move(c, tree, w, v)
    _move(c, tree, u, old)
    return False


@kernel
def _improve(c: Clusters, allowed: Bools, tree: _Tree) -> float:
    groups, paired = len(tree.parent), False
    while True:
        gained = False
        for u in range(groups):
            for v in range(u - 1, -2, -1):
                if allowed[u, v] and v != tree.parent[u]:
                    gained |= _try_move(c, allowed, tree, u, v, paired)
        if paired and not gained:
            break
        paired = not gained
    cost = 0.0
    for v in range(groups + 1):
        cost += c.toll[tree.parent[v]] if v < groups else 0.0
        for r in range(c.ccf.shape[1]):
            cost += sample_cost(tree.gap[v, r], tree.variance[v, r])
    return cost

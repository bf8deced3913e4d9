"""Pricing: the star of one centre whose cost is least, net of its children's prices.

Children that are in one sample only do not interact with those of other samples. So the search is
depth first over the other children, and at each node every sample takes the best set of its own.
"""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._jit import clock, inner, kernel
from mubpipe.solver.frequency._cost import Clusters, sample_cost

#: A sample's private children past this many are searched with the shared ones.
_MOST_PRIVATE = 4


class _Private(NamedTuple):
    """For each sample: its private children, and the sums over each subset of them."""

    children: Ints
    subsets: Ints
    ccf: Floats
    variance: Floats
    credit: Floats
    #: The subset that gave the last bound.
    chosen: Ints


class _Path(NamedTuple):
    """At depth d, the first d shared children are decided. Matrices are depths x samples."""

    shared: Ints
    taken: Bools
    gap: Floats
    variance: Floats
    credit: Floats
    #: Sums over the children that are not yet decided. Only positive credits count.
    rest_ccf: Floats
    rest_variance: Floats
    rest_credit: Floats


class Priced(NamedTuple):
    """For each centre: the best star found, its net cost, and whether no star is cheaper."""

    star: Bools
    cost: Floats
    exact: Bools


def price_centres(
    c: Clusters, allowed: Bools, price: Floats, nodes: int, deadline: float
) -> Priced:
    """Search each centre for up to `nodes` nodes. A child with one possible parent is taken."""
    centres, samples = c.ccf.shape
    priced = Priced(
        np.zeros((centres, centres - 1), bool), np.zeros(centres), np.zeros(centres, bool)
    )
    counts, chosen = np.zeros((2, samples), np.int64)
    children = np.zeros((samples, _MOST_PRIVATE), np.int64)
    sums = np.zeros((3, samples, 1 << _MOST_PRIVATE))
    private = _Private(children, counts, sums[0], sums[1], sums[2], chosen)
    gap, variance, rest_ccf, rest_variance = np.zeros((4, centres, samples))
    credit, rest_credit = np.zeros((2, centres))
    shared, taken = np.zeros(centres, np.int64), np.zeros(centres, bool)
    path = _Path(shared, taken, gap, variance, credit, rest_ccf, rest_variance, rest_credit)
    present = c.ccf[:-1] > 0
    only = np.where(present.sum(axis=1) == 1, present.argmax(axis=1), -1)
    forced = allowed.sum(axis=1) == 1
    _price_all(c, allowed, forced, only, price, private, path, priced, nodes, deadline)
    return priced


@kernel
def _price_all(
    c: Clusters,
    allowed: Bools,
    forced: Bools,
    only: Ints,
    price: Floats,
    private: _Private,
    path: _Path,
    priced: Priced,
    nodes: int,
    deadline: float,
) -> None:
    for v in range(len(c.ccf)):
        count = 0
        path.credit[0] = 0.0
        for r in range(c.ccf.shape[1]):
            path.gap[0, r], path.variance[0, r] = c.ccf[v, r], c.variance[v, r]
            private.subsets[r] = 1
        for u in range(len(price)):
            if not allowed[u, v]:
                continue
            if forced[u]:
                _descend(c, path, 0, 0, u, price[u] - c.toll[v])
            elif only[u] >= 0 and private.subsets[only[u]] < 1 << _MOST_PRIVATE:
                _add_private(c, private, u, only[u], price[u] - c.toll[v])
            else:
                path.shared[count] = u
                count += 1
        _sum_the_rest(c, path, count, price, c.toll[v])
        star = priced.star[v]
        priced.cost[v], priced.exact[v] = _search(
            c, private, path, count, price, c.toll[v], star, nodes, deadline
        )
        for u in range(len(price)):
            star[u] |= forced[u] and allowed[u, v]


@inner
def _add_private(c: Clusters, p: _Private, u: int, r: int, credit: float) -> None:
    half, place = p.subsets[r], 0
    while 1 << place < half:
        place += 1
    p.children[r, place], p.subsets[r] = u, 2 * half
    for j in range(half):
        p.ccf[r, half + j] = p.ccf[r, j] + c.ccf[u, r]
        p.variance[r, half + j] = p.variance[r, j] + c.child_variance[u, r]
        p.credit[r, half + j] = p.credit[r, j] + credit


@inner
def _sum_the_rest(c: Clusters, path: _Path, count: int, price: Floats, toll: float) -> None:
    path.rest_credit[count] = 0.0
    for r in range(c.ccf.shape[1]):
        path.rest_ccf[count, r] = path.rest_variance[count, r] = 0.0
    for d in range(count - 1, -1, -1):
        u = path.shared[d]
        path.rest_credit[d] = path.rest_credit[d + 1] + max(price[u] - toll, 0.0)
        for r in range(c.ccf.shape[1]):
            path.rest_ccf[d, r] = path.rest_ccf[d + 1, r] + c.ccf[u, r]
            path.rest_variance[d, r] = path.rest_variance[d + 1, r] + c.child_variance[u, r]


@inner
def _descend(c: Clusters, path: _Path, depth: int, to: int, u: int, credit: float) -> None:
    """Fill depth `to` from `depth`, with child u added unless it is -1."""
    share = 1.0 if u >= 0 else 0.0
    path.credit[to] = path.credit[depth] + share * credit
    for r in range(c.ccf.shape[1]):
        path.gap[to, r] = path.gap[depth, r] - share * c.ccf[u, r]
        path.variance[to, r] = path.variance[depth, r] + share * c.child_variance[u, r]


@inner
def _bound(p: _Private, path: _Path, depth: int) -> float:
    """No star below this node costs less. With every child decided, it is the star's cost.

    Each sample is taken to get just as much of the undecided children as suits it, and all of
    their variance.
    """
    bound = -path.credit[depth] - path.rest_credit[depth]
    for r in range(len(p.subsets)):
        least = np.inf
        for j in range(p.subsets[r]):
            gap = path.gap[depth, r] - p.ccf[r, j]
            gap = min(gap, max(gap - path.rest_ccf[depth, r], 0.0))
            variance = path.variance[depth, r] + p.variance[r, j] + path.rest_variance[depth, r]
            cost = sample_cost(gap, variance) - p.credit[r, j]
            if cost < least:
                least, p.chosen[r] = cost, j
        bound += least
    return float(bound)


@inner
def _search(
    c: Clusters,
    private: _Private,
    path: _Path,
    count: int,
    price: Floats,
    toll: float,
    star: Bools,
    nodes: int,
    deadline: float,
) -> tuple[float, bool]:
    """Leave the best star in `star`. Returns its net cost, and whether the search was finished.

    A child is first tried in the star if its price exceeds the toll, and otherwise first left out.
    """
    best, depth, visited = np.inf, 0, 0
    while True:
        visited += 1
        if visited > nodes + count or (visited & 4095 == 0 and clock() > deadline):
            return best, False
        bound = _bound(private, path, depth)
        if bound < best and depth < count:
            path.taken[depth] = price[path.shared[depth]] > toll
        else:
            if bound < best:
                best = bound
                _note_star(private, path, count, star)
            depth -= 1
            while depth >= 0 and path.taken[depth] != (price[path.shared[depth]] > toll):
                depth -= 1
            if depth < 0:
                return best, True
            path.taken[depth] = not path.taken[depth]
        u = path.shared[depth]
        _descend(c, path, depth, depth + 1, u if path.taken[depth] else -1, price[u] - toll)
        depth += 1


@inner
def _note_star(p: _Private, path: _Path, count: int, star: Bools) -> None:
    for d in range(count):
        star[path.shared[d]] = path.taken[d]
    for r in range(len(p.subsets)):
        place = 0
        while 1 << place < p.subsets[r]:
            star[p.children[r, place]] = p.chosen[r] >> place & 1
            place += 1

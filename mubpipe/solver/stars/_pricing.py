"""Pricing: every centre's best star at given prices, and the bound that follows.

Let each centre choose its star freely, paying a price for each child. Whatever the prices, the
value can be no less than

    Σ |v|  −  Σ price(u)  −  Σ_v max_S ( |∪S| − price(S) ).

The kernels work with a child's `credit`, which is |u| − price(u). A star is then worth its
children's credits less their overlap.
"""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Floats, Ints
from mubpipe._jit import clock, inner, kernel, popcount, variable
from mubpipe.solver.digraph import (
    GRID,
    MAX_STAR,
    NO_GRAPH,
    CoverSpace,
    Graph,
    best_cover,
    best_vertex_cover,
    cover_space,
    empty_graph,
)
from mubpipe.solver.stars._column_pool import Choices, ColumnPool, remember, worth_of

#: The worth of no star at all, at a centre that must take a child.
INFEASIBLE = -(2.0**30)
#: A vertex cover gets about a tenth of a second at once. If it were cut short, the prices would
#: move on to where it is no longer one, and the general search takes a hundred times as long.
_VERTEX_COVER_EFFORT = 12_000_000


class PricingSpace(NamedTuple):
    cover: CoverSpace
    graph: Graph
    #: The group behind each candidate of the cover search.
    candidate: Ints
    #: For each centre: the slot of its best star (-1 for none), and that star's worth.
    pick: Ints
    worth: Floats


def pricing_space(choices: Choices) -> PricingSpace:
    groups, words = choices.bits.shape
    most = int((choices.start[1:] - choices.start[:-1]).max())
    scratch = np.empty(most, dtype=np.int64), np.empty(groups, dtype=np.int64), np.empty(groups)
    return PricingSpace(cover_space(most, words), empty_graph(min(most, MAX_STAR)), *scratch)


@kernel
def price_centres(
    choices: Choices,
    pool: ColumnPool,
    space: PricingSpace,
    credit: Floats,
    tick: int,
    effort: int,
    deadline: float,
) -> tuple[float, float, int]:
    """Pool each centre's best star, smallest first. Returns the bound, its gap, and the work.

    The bound is without its constant, and is -inf if the deadline passed. The gap is what it lost
    to searches that ran out of `effort`. By the dominance rule (docs/method.md), a replaceable
    child's credit is raised to the worth of its own star. At `tick` 0 that worth is added to it.
    """
    bound = pricing_gap = 0.0
    work = checked = 0
    for v in range(len(credit) - 1, -1, -1):
        pick, worth = variable(-1), INFEASIBLE if choices.needs_child[v] else 0.0
        for q in range(pool.slots[v]):
            if pool.share[v, q] > 0:
                pool.last_used[v, q] = tick + pool.share[v, q]
            pooled = worth_of(pool, credit, v, q)
            if pooled > worth:
                pick, worth = q, pooled
        ceiling = worth
        if pool.room[v]:
            size, worth, ceiling, cost = _best_star(choices, space, credit, v, worth, effort)
            if size > 0:
                pick = remember(choices, pool, v, space.cover.best, size)
            work += cost
            if work > checked + 100_000:
                checked = work
                if clock() > deadline:
                    return -np.inf, 0.0, work
        if pick >= 0:
            pool.last_used[v, pick] = tick + 1
        space.pick[v], space.worth[v] = pick, worth
        bound -= ceiling
        pricing_gap += ceiling - worth
        if choices.movable[v]:
            wanted = credit[v] if tick else credit[v] + worth
            floor = max(worth, 0.0) if choices.replaceable[v] else 0.0
            credit[v] = np.floor(min(max(wanted, floor), choices.size[v]) / GRID) * GRID
            bound -= choices.size[v] - credit[v]
    return bound, pricing_gap, work


@inner
def _best_star(
    choices: Choices, space: PricingSpace, credit: Floats, v: int, worth: float, effort: int
) -> tuple[int, float, float, int]:
    """Look for a star of v that beats `worth`, and answer as `best_cover` does.

    A dominated child is tried only as an only child: its own star does as well beside others.
    """
    cover, words = space.cover, choices.bits.shape[1]
    count, single = variable(0), -1
    for arc in range(choices.start[v], choices.start[v + 1]):
        u = choices.child[arc]
        value = credit[u]
        if value > worth:
            for w in range(words):
                value -= popcount(choices.bits[u, w] & choices.base[v, w])
            if value > worth:
                single, worth = u, value
        dominated = choices.replaceable[u] and credit[u] <= space.worth[u]
        if not choices.alone[arc] and not dominated:
            space.candidate[count], cover.price[count] = u, choices.size[u] - credit[u]
            for w in range(words):
                cover.bits[count, w] = choices.bits[u, w]
            count += 1
    size, ceiling, work = variable(-1), worth, 0
    if worth > 0:  # Otherwise no child gains, and a set gains no more than its best member.
        for w in range(words):
            cover.covered[0, w] = choices.base[v, w]
        steps = max(effort, _VERTEX_COVER_EFFORT)
        size, worth, ceiling, work = best_vertex_cover(cover, space.graph, count, worth, steps)
        if size == NO_GRAPH:
            size, worth, ceiling, work = best_cover(cover, count, worth, effort)
    for j in range(size):
        cover.best[j] = space.candidate[cover.best[j]]
    if size < 0 <= single:
        size, cover.best[0] = 1, single
    return size, worth, ceiling, work + (choices.start[v + 1] - choices.start[v]) // 2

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
from mubpipe._jit import clock, inner, popcount, variable
from mubpipe.solver.digraph import GRID, CoverSpace, best_cover
from mubpipe.solver.stars._column_pool import Choices, ColumnPool, remember

#: The worth of no star at all, at a centre that must take a child.
_INFEASIBLE = -(2.0**30)


class Multipliers(NamedTuple):
    """The Lagrange multipliers, and what the centres chose at them. One entry for each group."""

    credit: Floats
    #: The mean credit over the last round, at which the bound is taken.
    mean: Floats
    direction: Floats
    #: As a centre: the slot of its best star (-1 for none), and that star's worth.
    pick: Ints
    worth: Floats
    #: As a child: how many stars took it, and by how much its credit had to be raised.
    takers: Ints
    lift: Floats
    #: Scratch: the group behind each candidate of the cover search.
    candidate: Ints


class Sweep(NamedTuple):
    """How one pass over the centres is made. It proves a bound only if `every` is 1."""

    #: One centre in so many is priced, with this many steps. The rest choose from the pool.
    every: int
    effort: int
    #: Whether the worth of each group's own star is added to its credit, as at the very start.
    add_worth: bool


@inner
def sweep_centres(
    choices: Choices,
    pool: ColumnPool,
    cover: CoverSpace,
    m: Multipliers,
    credit: Floats,
    sweep: Sweep,
    tick: int,
    deadline: float,
) -> tuple[float, float, int]:
    """Let every centre choose, smallest first. Returns the bound, its pricing gap, and the work.

    The bound is without its constant, and is -inf if the deadline passed. By the dominance rule
    (docs/method.md), a replaceable child's credit is raised to the worth of its own star.
    """
    bound = pricing_gap = 0.0
    work = checked = 0
    turn = -tick % sweep.every
    for v in range(len(credit) - 1, -1, -1):
        pick, worth = variable(-1), _INFEASIBLE if choices.needs_child[v] else 0.0
        for q in range(pool.slots[v]):
            value, first = -pool.overlap[v, q], pool.offset[v] + q * pool.room[v]
            for j in range(first, first + pool.length[v, q]):
                value += credit[pool.member[j]]
            if value > worth:
                pick, worth = q, value
        work += 1 + pool.slots[v]
        ceiling = worth
        turn = turn - 1 if turn else sweep.every - 1
        if pool.room[v] and (turn == 0 or worth == _INFEASIBLE):
            size, worth, ceiling, cost = _best_star(
                choices, cover, m, credit, v, worth, sweep.effort
            )
            if size > 0:
                pick = remember(choices, pool, v, cover.best, size)
            work += cost
            if work > checked + 100_000:
                checked = work
                if clock() > deadline:
                    return -np.inf, 0.0, work
        m.pick[v], m.worth[v], m.takers[v] = pick, worth, 0
        if pick >= 0:
            pool.last_used[v, pick] = tick
        bound -= ceiling
        pricing_gap += ceiling - worth
        if choices.movable[v]:
            wanted = credit[v] + worth if sweep.add_worth else credit[v]
            floor = max(worth, 0.0) if choices.replaceable[v] else 0.0
            m.lift[v] = floor - max(wanted, 0.0)
            credit[v] = np.floor(min(max(wanted, floor), choices.size[v]) / GRID) * GRID
            bound -= choices.size[v] - credit[v]
    return bound, pricing_gap, work


@inner
def _best_star(
    choices: Choices,
    cover: CoverSpace,
    m: Multipliers,
    credit: Floats,
    v: int,
    worth: float,
    effort: int,
) -> tuple[int, float, float, int]:
    """Look for a star of v that beats `worth`, and answer as `best_cover` does.

    A dominated child is tried only as an only child: its own star does as well beside others.
    """
    words = choices.bits.shape[1]
    count, single = variable(0), -1
    for arc in range(choices.start[v], choices.start[v + 1]):
        u = choices.child[arc]
        value = credit[u]
        if value > worth:
            for w in range(words):
                value -= popcount(choices.bits[u, w] & choices.base[v, w])
            if value > worth:
                single, worth = u, value
        dominated = choices.replaceable[u] and credit[u] <= m.worth[u]
        if not choices.alone[arc] and not dominated:
            m.candidate[count], cover.price[count] = u, choices.size[u] - credit[u]
            for w in range(words):
                cover.bits[count, w] = choices.bits[u, w]
            count += 1
    size, ceiling, work = variable(-1), worth, 0
    if worth > 0:  # Otherwise no child gains, and a set gains no more than its best member.
        for w in range(words):
            cover.covered[0, w] = choices.base[v, w]
        size, worth, ceiling, work = best_cover(cover, count, worth, effort)
    for j in range(size):
        cover.best[j] = m.candidate[cover.best[j]]
    if size < 0 <= single:
        size, cover.best[0] = 1, single
    return size, worth, ceiling, work + (choices.start[v + 1] - choices.start[v]) // 2

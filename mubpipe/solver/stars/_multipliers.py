"""The method of multipliers, which solves the linear relaxation over the pooled stars.

Each centre spreads a share of 1 over its stars. A child's credit is its `anchor`, plus a penalty
for being taken less than once in all, or minus one for being taken more often. Centre by centre,
share moves from the worst star in use to the best, until the two are worth the same. After each
pass the anchors follow the credits. So the shares and the credits approach their optima together.

A centre's `rest` is 1 less its shares. If positive, it is the share of having no star. If negative,
the group stands in for itself that many times more, each time by one of its stars. That is the
dominance rule (docs/method.md) as a column, and it lets prices climb a long chain at once.
"""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._jit import inlined, kernel
from mubpipe.solver.stars._column_pool import Choices, ColumnPool, worth_of
from mubpipe.solver.stars._pricing import INFEASIBLE

#: The penalty for each sample of a child. More would enforce the limits sooner, but would make
#: the credits swing, and pricing would then find stars that are of no lasting use.
_PENALTY = 0.2
#: How much of the way to the credits the anchors go after a pass.
_FOLLOW = 0.4
#: Smaller differences of worth, and smaller shares, count as none.
_TOLERANCE = 1e-4
#: In the place of a slot: the centre's `rest`.
_REST = -1


class Multipliers(NamedTuple):
    """One entry for each group. Only `anchor` lasts from one climb to the next."""

    anchor: Floats
    #: The credit, before and after it is kept between 0 and the child's size.
    raw: Floats
    credit: Floats
    rest: Floats
    #: Scratch: 2 for the children of one star, and otherwise 0.
    mark: Floats


@kernel
def climb(
    choices: Choices, pool: ColumnPool, m: Multipliers, passes: int, habit: float
) -> tuple[float, float]:
    """Improve the shares and the anchors.

    Returns the shares' value without the constant, and how far they break the children's limits.
    A `habit` makes a star worth that much more for its share, which drives the shares to 0 or 1.
    """
    groups = len(m.anchor)
    for v in range(groups):
        m.raw[v], m.rest[v] = m.anchor[v], 1.0
        _take(choices, m, v, -1.0)
    for v in range(groups):
        for q in range(pool.slots[v]):
            share, pool.share[v, q] = pool.share[v, q], 0.0
            m.rest[v] -= share
            _add_share(choices, pool, m, v, q, share)
        _take(choices, m, v, min(m.rest[v], 0.0))
    for _ in range(passes):
        for v in range(groups - 1, -1, -1):
            if pool.slots[v]:
                _move_share(choices, pool, m, v, habit)
        for v in range(groups):
            step = _FOLLOW * (m.credit[v] - m.anchor[v])
            m.anchor[v] += step
            m.raw[v] += step
            m.credit[v] = min(max(m.raw[v], 0.0), choices.size[v])
    value = violation = 0.0
    for v in range(groups):
        if choices.movable[v]:
            value -= choices.size[v] - m.credit[v] + min(m.rest[v], 0.0) * m.credit[v]
            violation += abs(m.credit[v] - m.anchor[v]) / choices.size[v]
        for q in range(pool.slots[v]):
            value -= pool.share[v, q] * worth_of(pool, m.credit, v, q)
    return value, violation / (_PENALTY * (1 - _FOLLOW))


@inlined
def _move_share(choices: Choices, pool: ColumnPool, m: Multipliers, v: int, habit: float) -> None:
    """One pairwise Frank-Wolfe step, with an exact line search."""
    rest, nothing = m.rest[v], INFEASIBLE if choices.needs_child[v] else 0.0
    may_stand_in = choices.movable[v] and choices.replaceable[v]
    stand_in = m.credit[v] + habit if may_stand_in else -INFEASIBLE
    best, high = _REST, stand_in if rest < -_TOLERANCE else nothing
    worst, low = _REST, nothing if rest > _TOLERANCE else stand_in
    for q in range(pool.slots[v]):
        worth = worth_of(pool, m.credit, v, q) + habit * pool.share[v, q]
        if worth > high:
            best, high = q, worth
        if worth < low and pool.share[v, q] > 0:
            worst, low = q, worth
    if high - low < _TOLERANCE or best == worst:
        return
    curvature, most = _distance(choices, pool, m, v, best, worst), np.inf
    if worst != _REST:
        most = pool.share[v, worst]
    elif rest > _TOLERANCE:
        most = rest
    else:
        curvature += choices.size[v]
    if best == _REST and rest < -_TOLERANCE:
        curvature, most = curvature + choices.size[v], min(most, -rest)
    amount = min((high - low) / (_PENALTY * curvature), most)
    _add_share(choices, pool, m, v, best, amount)
    _add_share(choices, pool, m, v, worst, -amount)


@inlined
def _distance(choices: Choices, pool: ColumnPool, m: Multipliers, v: int, a: int, b: int) -> float:
    """The total size of the children that are in just one of two stars."""
    total, first = 0.0, pool.offset[v] + a * pool.room[v]
    end = first if a == _REST else first + pool.length[v, a]
    for j in range(first, end):
        m.mark[pool.member[j]] = 2.0
        total += choices.size[pool.member[j]]
    other = pool.offset[v] + b * pool.room[v]
    for j in range(other, other if b == _REST else other + pool.length[v, b]):
        total += choices.size[pool.member[j]] * (1 - m.mark[pool.member[j]])
    for j in range(first, end):
        m.mark[pool.member[j]] = 0.0
    return total


@inlined
def _add_share(
    choices: Choices, pool: ColumnPool, m: Multipliers, v: int, slot: int, amount: float
) -> None:
    if slot == _REST:
        _take(choices, m, v, min(m.rest[v] + amount, 0.0) - min(m.rest[v], 0.0))
        m.rest[v] += amount
    else:
        pool.share[v, slot] += amount
        first = pool.offset[v] + slot * pool.room[v]
        for j in range(first, first + pool.length[v, slot]):
            _take(choices, m, pool.member[j], amount)


@inlined
def _take(choices: Choices, m: Multipliers, u: int, amount: float) -> None:
    m.raw[u] -= amount * _PENALTY * choices.size[u]
    m.credit[u] = min(max(m.raw[u], 0.0), choices.size[u])

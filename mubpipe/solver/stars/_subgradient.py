"""The kernels of the star relaxation: the bound at given prices, and steps to better prices.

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
from mubpipe.solver.stars._column_pool import SLOTS, Choices, Pool, remember
from mubpipe.solver.stars._cover_search import GRID, Cover, best_cover

#: How fast the direction follows the slope, and the slope's own weight in a step.
_FOLLOW = 0.1
_SLOPE = 0.3
#: The weight of earlier rounds in a star's share.
_FADE = 0.3
_INFEASIBLE = 2.0**30


class Ascent(NamedTuple):
    """One entry for each group."""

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
    candidate: Ints


@kernel
def ascend(
    choices: Choices,
    pool: Pool,
    cover: Cover,
    a: Ascent,
    steps: int,
    tick: int,
    every: int,
    stride: float,
    give_back: float,
    effort: int,
    deadline: float,
) -> tuple[float, float, float, int]:
    """Take `steps` subgradient steps, searching each centre afresh at `every`-th of them.

    With no `effort`, not even the mean credits get a full search, so nothing is proved.
    With no steps, `a.mean` is taken as each credit's excess over the worth of its group's star.
    Returns the mean estimate on the way, the proved bound at the mean credits (both without the
    constant), what unfinished searches took off that bound, and the work done.
    """
    groups = len(a.credit)
    estimate, work = 0.0, 0
    for v in range(groups if steps else 0):
        a.mean[v] = 0.0
        for q in range(SLOTS):
            pool.share[v, q] *= _FADE
    for step in range(steps + 1):
        last = step == steps
        credit = a.mean if last else a.credit
        bound, doubt, cost = _sweep(
            choices,
            pool,
            cover,
            a,
            credit,
            tick + step,
            1 if last and effort else every,
            effort if last else effort // 32,
            steps == 0,
            deadline,
        )
        work += cost
        if last or bound == -np.inf:
            break
        estimate += (bound + doubt) / steps
        for v in range(groups):
            a.mean[v] += credit[v] / steps
            if a.pick[v] >= 0:
                pool.share[v, a.pick[v]] += (1 - _FADE) / steps
        _step(choices, pool, a, stride, give_back)
    return estimate, bound, doubt, work


@inner
def _sweep(
    choices: Choices,
    pool: Pool,
    cover: Cover,
    a: Ascent,
    credit: Floats,
    tick: int,
    every: int,
    effort: int,
    stacked: bool,
    deadline: float,
) -> tuple[float, float, int]:
    """Let every centre choose, smallest first. The sum is a bound only if all were searched.

    A replaceable child's credit is raised to the worth of its own star. That costs nothing: any
    centre could take that star's children in its place.
    """
    bound = doubt = 0.0
    work = checked = 0
    turn = -tick % every
    for v in range(len(credit) - 1, -1, -1):
        pick, worth = variable(-1), -_INFEASIBLE if choices.hungry[v] else 0.0
        for q in range(pool.slots[v]):
            value, first = -pool.overlap[v, q], pool.offset[v] + q * pool.room[v]
            for j in range(first, first + pool.length[v, q]):
                value += credit[pool.member[j]]
            if value > worth:
                pick, worth = q, value
        work += 1 + pool.slots[v]
        ceiling = worth
        turn = turn - 1 if turn else every - 1
        if pool.room[v] and (turn == 0 or worth == -_INFEASIBLE):
            pick, worth, ceiling, cost = _search(
                choices, pool, cover, a, credit, v, pick, worth, effort
            )
            work += cost
            if work > checked + 100_000:
                checked = work
                if clock() > deadline:
                    return -np.inf, 0.0, work
        a.pick[v], a.worth[v], a.takers[v] = pick, worth, 0
        if pick >= 0:
            pool.last_used[v, pick] = tick
        bound -= ceiling
        doubt += ceiling - worth
        if choices.movable[v]:
            wanted = credit[v] + worth if stacked else credit[v]
            floor = max(worth, 0.0) if choices.replaceable[v] else 0.0
            a.lift[v] = floor - max(wanted, 0.0)
            credit[v] = np.floor(min(max(wanted, floor), choices.size[v]) / GRID) * GRID
            bound -= choices.size[v] - credit[v]
    return bound, doubt, work


@inner
def _search(
    choices: Choices,
    pool: Pool,
    cover: Cover,
    a: Ascent,
    credit: Floats,
    v: int,
    pick: int,
    worth: float,
    effort: int,
) -> tuple[int, float, float, int]:
    """Look beyond the pool. Returns the best slot, its worth, a ceiling on any star, and work."""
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
        if not choices.alone[arc] and not (choices.replaceable[u] and credit[u] <= a.worth[u]):
            a.candidate[count], cover.price[count] = u, choices.size[u] - credit[u]
            for w in range(words):
                cover.bits[count, w] = choices.bits[u, w]
            count += 1
    found, ceiling, work = variable(-1), worth, 0
    if worth > 0:  # Otherwise no child gains, and a set gains no more than its best member.
        for w in range(words):
            cover.covered[0, w] = choices.base[v, w]
        found, worth, ceiling, work = best_cover(cover, count, worth, effort)
    for j in range(found):
        cover.best[j] = a.candidate[cover.best[j]]
    if found < 0 <= single:
        found, cover.best[0] = 1, single
    if found > 0:
        pick = remember(choices, pool, v, cover.best, found)
    return pick, worth, ceiling, work + (choices.start[v + 1] - choices.start[v]) // 2


@inner
def _step(choices: Choices, pool: Pool, a: Ascent, stride: float, give_back: float) -> None:
    """Raise the credit of the children that no centre took, and lower that of those in demand.

    A lift is also shared out between a group and its star. Giving all the rest of it back is an
    exact projection, which converges. Keeping some is biased, but climbs long chains far sooner.
    """
    for v in range(len(a.credit)):
        if a.pick[v] >= 0:
            count = pool.length[v, a.pick[v]]
            push = max(a.lift[v], 0.0) / (1 + count)
            a.credit[v] -= give_back * push * count
            first = pool.offset[v] + a.pick[v] * pool.room[v]
            for j in range(first, first + count):
                a.takers[pool.member[j]] += 1
                a.credit[pool.member[j]] -= push
        if choices.movable[v]:
            slope = 1.0 - a.takers[v]
            a.direction[v] += _FOLLOW * (slope - a.direction[v])
            a.credit[v] += stride * ((1 - _SLOPE) * a.direction[v] + _SLOPE * slope)

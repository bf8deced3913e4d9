"""Subgradient ascent: steps towards the prices that give the highest bound."""

from typing import NamedTuple

import numpy as np

from mubpipe._jit import inner, kernel
from mubpipe.solver.digraph import CoverSpace
from mubpipe.solver.stars._column_pool import Choices, ColumnPool
from mubpipe.solver.stars._pricing import Multipliers, Sweep, sweep_centres

#: How fast the direction follows the subgradient, and the subgradient's own weight in a step.
_FOLLOW = 0.1
_SLOPE = 0.3
#: The weight of earlier rounds in a star's share.
FADE = 0.3


class Round(NamedTuple):
    steps: int
    #: The sweeps made so far, which says whose turn it is to be priced.
    tick: int
    step_length: float
    #: How much of a lift is taken back. All of it is an exact projection, which converges. Less
    #: is biased, but climbs long chains far sooner.
    give_back: float
    deadline: float


class Ascent(NamedTuple):
    """The outcome of a round. Values are without the relaxation's constant."""

    #: The mean of the values on the way.
    mean_value: float
    #: Of the last sweep: its value, and what unfinished pricing took off that.
    bound: float
    pricing_gap: float
    work: int
    out_of_time: bool


@kernel
def ascend(
    choices: Choices,
    pool: ColumnPool,
    cover: CoverSpace,
    m: Multipliers,
    plan: Round,
    sweep: Sweep,
    last: Sweep,
) -> Ascent:
    """Make a `sweep` and a step, so many times, and then the `last` sweep at the mean credits."""
    mean_value, work = 0.0, 0
    for step in range(plan.steps + 1):
        credit, how = (m.credit, sweep) if step < plan.steps else (m.mean, last)
        bound, pricing_gap, cost = sweep_centres(
            choices, pool, cover, m, credit, how, plan.tick + step, plan.deadline
        )
        work += cost
        if step == plan.steps or bound == -np.inf:
            break
        mean_value += (bound + pricing_gap) / plan.steps
        for v in range(len(credit)):
            m.mean[v] += credit[v] / plan.steps
            if m.pick[v] >= 0:
                pool.share[v, m.pick[v]] += (1 - FADE) / plan.steps
        _step(choices, pool, m, plan)
    return Ascent(mean_value, bound, pricing_gap, work, bound == -np.inf)


@inner
def _step(choices: Choices, pool: ColumnPool, m: Multipliers, plan: Round) -> None:
    """Raise the credit of the children that no centre took, and lower that of those in demand.

    A lift is also shared out between a group and its star.
    """
    for v in range(len(m.credit)):
        if m.pick[v] >= 0:
            count = pool.length[v, m.pick[v]]
            push = max(m.lift[v], 0.0) / (1 + count)
            m.credit[v] -= plan.give_back * push * count
            first = pool.offset[v] + m.pick[v] * pool.room[v]
            for j in range(first, first + count):
                m.takers[pool.member[j]] += 1
                m.credit[pool.member[j]] -= push
        if choices.movable[v]:
            slope = 1.0 - m.takers[v]
            m.direction[v] += _FOLLOW * (slope - m.direction[v])
            m.credit[v] += plan.step_length * ((1 - _SLOPE) * m.direction[v] + _SLOPE * slope)

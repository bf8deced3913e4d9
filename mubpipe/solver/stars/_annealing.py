"""Annealing: a random walk over branchings, which finds the trees that the relaxation hides.

Where the bound is several clones short of the optimum, its favoured stars say little. A search that
starts with a tree one clone too dear is some sixteen times larger, so short walks go before it.
"""

import math

import numpy as np

from mubpipe._arrays import Ints
from mubpipe._deadline import check
from mubpipe._jit import kernel
from mubpipe.solver.digraph import (
    Component,
    Coverage,
    Moves,
    coverage_of,
    gain_with,
    loss_without,
    move,
    recount,
)

#: The words that one walk looks at, which take about as long as four nodes of the search. On a
#: small component it makes no more than so many sweeps for each arc.
_WALK_WORK, _SWEEPS_PER_ARC = 10_000_000, 40
#: The temperature, in clones, is one of these times the cube root of a child's mean size. On
#: `tiles`, a fifth more or less finds the optimum far less often.
_TEMPERATURES = (0.15, 0.14, 0.16)
#: Noise is counted in steps of 1 / _UNIT, and each sweep reads it from one of so many offsets.
_UNIT, _OFFSETS = 256, 1 << 14
#: There are no more walks than this over the arcs. Dives do better on large components.
_WALK_ARCS = 128_000


def walks_worth(component: Component, nodes: float) -> int:
    """How many walks should go before a search of that many nodes: a twentieth of a typical one."""
    return math.floor(min(0.4 * math.sqrt(nodes) - 1, _WALK_ARCS / len(component.child)))


def anneal(component: Component, parent: Ints, turn: int, deadline: float) -> Ints:
    """The best branching on a walk from `parent`. It depends on nothing but `turn`."""
    check(deadline)
    random, arcs = np.random.default_rng(turn), len(component.child)
    size = math.cbrt(component.size[component.child].mean())
    scale = round(_UNIT * _TEMPERATURES[turn % len(_TEMPERATURES)] * size)
    noise = random.gumbel(scale=scale, size=arcs + _OFFSETS).astype(np.int64)
    sweeps = min(_WALK_WORK // (arcs * component.bits.shape[1]), _SWEEPS_PER_ARC * arcs)
    offsets = random.integers(_OFFSETS, size=sweeps)
    best = parent.copy()
    _walk(component.moves, coverage_of(component.moves, parent), noise, offsets, best)
    return best


@kernel
def _walk(m: Moves, c: Coverage, noise: Ints, offsets: Ints, best: Ints) -> None:
    """Give each child in turn its best parent under Gumbel noise, which is Gibbs sampling."""
    recount(m, c)
    behind = 0
    for offset in offsets:
        for u in range(len(best)):
            home = target = c.parent[u]
            loss, gain, highest = loss_without(m, c, u), 0, -(1 << 40)
            for arc in range(m.start[u], m.start[u + 1]):
                v = m.centre[arc]
                covers = loss * (v == home) + gain_with(m, c, u, v)
                if covers * _UNIT + noise[offset + arc] > highest:
                    highest, target, gain = covers * _UNIT + noise[offset + arc], v, covers
            if target != home:
                move(m, c, u, target)
                behind += loss - gain
                if behind < 0:
                    behind = 0
                    for x in range(len(best)):
                        best[x] = c.parent[x]

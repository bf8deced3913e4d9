"""Annealing: a random walk over branchings, which finds the trees that the relaxation hides.

Where the bound is several clones short of the optimum, its favoured stars say little. A search that
starts with a tree one clone too dear is some sixteen times larger, so short walks go before it.
"""

import math
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bits, Ints
from mubpipe._deadline import check
from mubpipe._jit import inlined, kernel, popcount
from mubpipe.solver.digraph import Component, Moves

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


class _Walk(NamedTuple):
    parent: Ints
    best: Ints
    #: The children of each centre, as a linked list.
    first: Ints
    sibling: Ints
    #: The samples that are covered, and those that depend on a single child.
    covered: Bits
    once: Bits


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
    lists, bits = np.full((2, len(parent)), -1), np.empty((2, *component.bits.shape), np.uint64)
    walk = _Walk(parent.copy(), parent.copy(), *lists, *bits)
    _walk(component.moves, walk, noise, offsets)
    return walk.best


@kernel
def _walk(m: Moves, s: _Walk, noise: Ints, offsets: Ints) -> None:
    """Give each child in turn its best parent under Gumbel noise, which is Gibbs sampling."""
    groups, words = m.bits.shape
    for u in range(groups):
        if s.parent[u] >= 0:
            s.sibling[u], s.first[s.parent[u]] = s.first[s.parent[u]], u
    for v in range(groups):
        _recount(m, s, v)
    behind = 0
    for offset in offsets:
        for u in range(groups):
            home = target = s.parent[u]
            loss = gain = 0
            for w in range(words if home >= 0 else 0):
                loss += popcount(m.bits[u, w] & s.once[home, w])
            highest = -(1 << 40)
            for arc in range(m.start[u], m.start[u + 1]):
                v = m.centre[arc]
                covers = loss * (v == home)
                for w in range(words):
                    covers += popcount(m.bits[u, w] & ~s.covered[v, w])
                if covers * _UNIT + noise[offset + arc] > highest:
                    highest, target, gain = covers * _UNIT + noise[offset + arc], v, covers
            if target != home:
                _move(m, s, u, target)
                behind += loss - gain
                if behind < 0:
                    behind = 0
                    for x in range(groups):
                        s.best[x] = s.parent[x]


@inlined
def _move(m: Moves, s: _Walk, u: int, target: int) -> None:
    home = s.parent[u]
    if home >= 0:
        x = s.first[home]
        if x == u:
            s.first[home] = s.sibling[u]
        else:
            while s.sibling[x] != u:
                x = s.sibling[x]
            s.sibling[x] = s.sibling[u]
        _recount(m, s, home)
    s.parent[u], s.sibling[u], s.first[target] = target, s.first[target], u
    _recount(m, s, target)


@inlined
def _recount(m: Moves, s: _Walk, v: int) -> None:
    for w in range(m.bits.shape[1]):
        covered, once, x = m.base[v, w], np.uint64(0), s.first[v]
        while x >= 0:
            once = once & ~m.bits[x, w] | m.bits[x, w] & ~covered
            covered |= m.bits[x, w]
            x = s.sibling[x]
        s.covered[v, w], s.once[v, w] = covered, once

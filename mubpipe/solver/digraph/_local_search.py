"""Local search by chains of exchanges: a child joins a centre and pushes out one that moves on.

On linear branchings these chains are the augmenting paths of a matching. The best chain to each
child is found by label correction, and visits no centre twice, so its gain is exact.
"""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Ints
from mubpipe._jit import clock, inner, kernel, popcount
from mubpipe.solver.digraph._coverage import (
    Coverage,
    Moves,
    coverage_of,
    gain_with,
    loss_without,
    recount,
)

#: Sweeps of label correction before giving up, and the label of a child that has just moved.
_SWEEPS = 6
_MOVED = 1 << 40


class _Chains(NamedTuple):
    #: The gain of the best chain that leaves u without a parent, and the child that pushed u out.
    label: Ints
    pusher: Ints
    #: The last pass in which a centre changed, and the last chain that it was on.
    changed: Ints
    visited: Ints
    waiting: Ints


def improve(moves: Moves, parent: Ints, deadline: float) -> tuple[Ints, int]:
    """A branching that no chain improves, and the samples that its arcs cover beyond `base`."""
    coverage, chains = coverage_of(moves, parent), _Chains(*np.full((5, len(parent)), -1))
    return coverage.parent, _improve(moves, coverage, chains, deadline)


@kernel
def _improve(m: Moves, c: Coverage, s: _Chains, deadline: float) -> int:
    groups = len(m.bits)
    turn = chain = 0
    improved = True
    while improved:
        improved = False
        turn += 1
        gain = _restart(m, c, s)
        for _ in range(_SWEEPS):
            for u in range(groups - 1, -1, -1):
                if s.waiting[u]:
                    s.waiting[u] = 0
                    chain += 1
                    improved |= _extend(m, c, s, u, turn, chain)
                    if chain & 255 == 0 and clock() > deadline:
                        return recount(m, c)
            if improved:
                break
    return gain


@inner
def _restart(m: Moves, c: Coverage, s: _Chains) -> int:
    """Recount, and make each child's chain just its own removal."""
    gain = recount(m, c)
    for u in range(len(m.bits)):
        s.label[u], s.pusher[u], s.waiting[u] = -loss_without(m, c, u), -1, 1
    return gain


@inner
def _extend(m: Moves, c: Coverage, s: _Chains, u: int, turn: int, chain: int) -> bool:
    """Offer u to each centre. Carry out the chain if it gains; otherwise label those pushed out."""
    words = m.bits.shape[1]
    x = origin = u
    while x >= 0:
        v = c.parent[x]
        if s.label[x] == _MOVED:
            return False
        if v >= 0:
            if s.changed[v] == turn or s.visited[v] == chain:
                return False
            s.visited[v] = chain
        origin, x = x, s.pusher[x]
    label = s.label[u]
    best, target = 0, -1
    for arc in range(m.start[u], m.start[u + 1]):
        v = m.centre[arc]
        closes = v == c.parent[origin] and u != origin
        if s.changed[v] == turn or (s.visited[v] == chain and not closes):
            continue
        gain = label + gain_with(m, c, u, v)
        if closes:
            for w in range(words):
                gain += popcount(m.bits[u, w] & m.bits[origin, w] & c.once[v, w])
        if gain > best:
            best, target = gain, v
        x = -1 if closes or best else c.first[v]
        while x >= 0:
            pushed = gain
            for w in range(words):
                pushed -= popcount(m.bits[x, w] & c.once[v, w] & ~m.bits[u, w])
            if pushed > s.label[x]:
                s.label[x], s.pusher[x], s.waiting[x] = pushed, u, 1
            x = c.sibling[x]
    while u >= 0 and best:
        s.changed[target] = turn
        s.label[u] = _MOVED
        target, c.parent[u] = c.parent[u], target
        if target >= 0:
            s.changed[target] = turn
        u = s.pusher[u]
    return best > 0

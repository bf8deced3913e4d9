"""Local search by chains of exchanges: a child joins a centre and pushes out one that moves on.

On linear branchings these chains are the augmenting paths of a matching. The best chain to each
child is found by label correction, and visits no centre twice, so its gain is exact.
"""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bits, Ints
from mubpipe._jit import clock, inner, kernel, popcount

#: Sweeps of label correction before giving up, and the label of a child that has just moved.
_SWEEPS = 6
_MOVED = 1 << 40


class Moves(NamedTuple):
    """The parents open to child u are `centre[start[u]:start[u + 1]]`."""

    bits: Bits
    #: The samples of each centre that are covered whatever the children do.
    base: Bits
    start: Ints
    centre: Ints


class _State(NamedTuple):
    parent: Ints
    #: The children of each centre, as a linked list.
    first: Ints
    sibling: Ints
    #: The samples that are covered, and those that depend on a single child.
    covered: Bits
    once: Bits
    #: The gain of the best chain that leaves u without a parent, and the child that pushed u out.
    label: Ints
    pusher: Ints
    #: The last pass in which a centre changed, and the last chain that it was on.
    changed: Ints
    visited: Ints
    waiting: Ints


def moves_of(bits: Bits, base: Bits, child: Ints, centre: Ints) -> Moves:
    """`child` must be sorted."""
    return Moves(bits, base, np.searchsorted(child, np.arange(len(bits) + 1)), centre)


def improve(moves: Moves, parent: Ints, deadline: float) -> tuple[Ints, int]:
    """A branching that no chain improves, and the samples that its arcs cover beyond `base`."""
    first, sibling, label, pusher, changed, visited, waiting = np.full((7, len(parent)), -1)
    covered, once = np.empty((2, *moves.bits.shape), dtype=np.uint64)
    s = _State(
        parent.copy(), first, sibling, covered, once, label, pusher, changed, visited, waiting
    )
    return s.parent, _improve(moves, s, deadline)


@kernel
def _improve(m: Moves, s: _State, deadline: float) -> int:
    groups = len(m.bits)
    turn = chain = 0
    improved = True
    while improved:
        improved = False
        turn += 1
        gain = _recount(m, s)
        for _ in range(_SWEEPS):
            for u in range(groups - 1, -1, -1):
                if s.waiting[u]:
                    s.waiting[u] = 0
                    chain += 1
                    improved |= _extend(m, s, u, turn, chain)
                    if chain & 255 == 0 and clock() > deadline:
                        return _recount(m, s)
            if improved:
                break
    return gain


@inner
def _recount(m: Moves, s: _State) -> int:
    """Rebuild the state from `parent`, with each child's chain being just its own removal."""
    groups, words = m.bits.shape
    gain = 0
    for v in range(groups):
        s.first[v] = -1
        for w in range(words):
            s.covered[v, w], s.once[v, w] = m.base[v, w], 0
    for u in range(groups):
        v = s.parent[u]
        if v >= 0:
            s.sibling[u], s.first[v] = s.first[v], u
            for w in range(words):
                fresh = m.bits[u, w] & ~s.covered[v, w]
                s.once[v, w] = s.once[v, w] & ~m.bits[u, w] | fresh
                s.covered[v, w] |= fresh
                gain += popcount(fresh)
    for u in range(groups):
        s.label[u], s.pusher[u], s.waiting[u] = 0, -1, 1
        if s.parent[u] >= 0:
            for w in range(words):
                s.label[u] -= popcount(m.bits[u, w] & s.once[s.parent[u], w])
    return gain


@inner
def _extend(m: Moves, s: _State, u: int, turn: int, chain: int) -> bool:
    """Offer u to each centre. Carry out the chain if it gains; otherwise label those pushed out."""
    words = m.bits.shape[1]
    x = origin = u
    while x >= 0:
        v = s.parent[x]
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
        closes = v == s.parent[origin] and u != origin
        if s.changed[v] == turn or (s.visited[v] == chain and not closes):
            continue
        gain = label
        for w in range(words):
            gain += popcount(m.bits[u, w] & ~s.covered[v, w])
        if closes:
            for w in range(words):
                gain += popcount(m.bits[u, w] & m.bits[origin, w] & s.once[v, w])
        if gain > best:
            best, target = gain, v
        x = -1 if closes or best else s.first[v]
        while x >= 0:
            pushed = gain
            for w in range(words):
                pushed -= popcount(m.bits[x, w] & s.once[v, w] & ~m.bits[u, w])
            if pushed > s.label[x]:
                s.label[x], s.pusher[x], s.waiting[x] = pushed, u, 1
            x = s.sibling[x]
    while u >= 0 and best:
        s.changed[target] = turn
        s.label[u] = _MOVED
        target, s.parent[u] = s.parent[u], target
        if target >= 0:
            s.changed[target] = turn
        u = s.pusher[u]
    return best > 0

"""A branching whose children are moved one by one, and the samples that each star covers."""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bits, Ints
from mubpipe._jit import inlined, popcount


class Moves(NamedTuple):
    """The parents open to child u are `centre[start[u]:start[u + 1]]`."""

    bits: Bits
    #: The samples of each centre that are covered whatever the children do.
    base: Bits
    start: Ints
    centre: Ints


class Coverage(NamedTuple):
    parent: Ints
    #: The children of each centre, as a linked list.
    first: Ints
    sibling: Ints
    #: The samples that are covered, and those that depend on a single child.
    covered: Bits
    once: Bits


def moves_of(bits: Bits, base: Bits, child: Ints, centre: Ints) -> Moves:
    """`child` must be sorted."""
    return Moves(bits, base, np.searchsorted(child, np.arange(len(bits) + 1)), centre)


def coverage_of(moves: Moves, parent: Ints) -> Coverage:
    """A copy of a branching, which is ready for use after `recount`."""
    lists, bits = np.full((2, len(parent)), -1), np.empty((2, *moves.bits.shape), np.uint64)
    return Coverage(parent.copy(), *lists, *bits)


@inlined
def recount(m: Moves, c: Coverage) -> int:
    """Rebuild all from `parent`. Returns how many samples the arcs cover beyond `base`."""
    groups, words = m.bits.shape
    for v in range(groups):
        c.first[v] = -1
    for u in range(groups):
        if c.parent[u] >= 0:
            c.sibling[u], c.first[c.parent[u]] = c.first[c.parent[u]], u
    gain = 0
    for v in range(groups):
        _recount_star(m, c, v)
        for w in range(words):
            gain += popcount(c.covered[v, w] & ~m.base[v, w])
    return gain


@inlined
def loss_without(m: Moves, c: Coverage, u: int) -> int:
    """How many samples of u's parent only u covers."""
    loss, v = 0, c.parent[u]
    for w in range(m.bits.shape[1] if v >= 0 else 0):
        loss += popcount(m.bits[u, w] & c.once[v, w])
    return loss


@inlined
def gain_with(m: Moves, c: Coverage, u: int, v: int) -> int:
    """How many of u's samples are uncovered in v."""
    gain = 0
    for w in range(m.bits.shape[1]):
        gain += popcount(m.bits[u, w] & ~c.covered[v, w])
    return gain


@inlined
def move(m: Moves, c: Coverage, u: int, target: int) -> None:
    home = c.parent[u]
    if home >= 0:
        x = c.first[home]
        if x == u:
            c.first[home] = c.sibling[u]
        else:
            while c.sibling[x] != u:
                x = c.sibling[x]
            c.sibling[x] = c.sibling[u]
        _recount_star(m, c, home)
    c.parent[u], c.sibling[u], c.first[target] = target, c.first[target], u
    _recount_star(m, c, target)


@inlined
def _recount_star(m: Moves, c: Coverage, v: int) -> None:
    for w in range(m.bits.shape[1]):
        covered, once, x = m.base[v, w], np.uint64(0), c.first[v]
        while x >= 0:
            once = once & ~m.bits[x, w] | m.bits[x, w] & ~covered
            covered |= m.bits[x, w]
            x = c.sibling[x]
        c.covered[v, w], c.once[v, w] = covered, once

"""Chain partitions, as matchings of children to parents in the containment order."""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bits, Ints
from mubpipe._jit import clock, inner, kernel, lowest_bit
from mubpipe.solver.digraph._containment import ONE, Order, exclude, holds, include, pack


class Matching(NamedTuple):
    """A linear branching, with the scratch space of the search for augmenting paths."""

    parent: Ints
    child: Ints
    childless: Bits
    unseen: Bits
    path: Ints
    cursor: Ints


def empty_matching(groups: int) -> Matching:
    parent, child, path, cursor = np.full((4, groups + 1), -1)
    childless, unseen = np.full((2, groups // 64 + 1), ~np.uint64(0))
    return Matching(parent[:groups], child[:groups], childless, unseen, path, cursor)


def linear_completion(order: Order, stars: Ints, deadline: float) -> Ints:
    """Extend the in-stars in the branching `stars` in the best way that makes no other star.

    Lemma 4.7 finds a linear completion by a perfect matching, and by Lemma 4.6 any completion of
    the right in-stars is optimal. The paper discards a guess that has none. This takes the
    heaviest matching, perfect or not, so that every guess gives a tree.
    """
    m = empty_matching(len(stars))
    m.parent[:] = stars
    taken = np.zeros(64 * len(m.childless), dtype=bool)
    taken[stars[stars >= 0]] = True
    m.childless[:] = m.unseen[:] = ~pack(taken[None])[0]
    match_children(order, m, 0, deadline)
    return m.parent


@inner
def augment(order: Order, m: Matching, u: int) -> bool:
    """Find u a parent, moving other children along if need be.

    Parents that a failed search has seen lead nowhere, now or later, so they stay marked.
    """
    depth = seen = 0
    m.path[0], m.cursor[0] = u, -1
    last = len(m.path) - 1
    while depth >= 0:
        x = m.path[depth]
        first, words = order.start[x], order.start[x + 1] - order.start[x]
        if m.cursor[depth] < 0:
            m.cursor[depth] = words
            for i in range(words - 1, -1, -1):
                free = order.above[first + i] & m.childless[i]
                if free:
                    v = 64 * i + lowest_bit(free)
                    exclude(m.childless, v)
                    for level in range(1, depth + 1):
                        include(m.unseen, m.parent[m.path[level]])
                    for k in range(seen):
                        include(m.unseen, m.cursor[last - k])
                    for level in range(depth, -1, -1):
                        x = m.path[level]
                        m.child[v] = x
                        v, m.parent[x] = m.parent[x], v
                    return True
        i = m.cursor[depth] - 1
        while i >= 0 and not order.above[first + i] & m.unseen[i]:
            i -= 1
        m.cursor[depth] = i + 1
        if i >= 0:
            v = 64 * i + lowest_bit(order.above[first + i] & m.unseen[i])
            exclude(m.unseen, v)
            depth += 1
            m.path[depth], m.cursor[depth] = m.child[v], -1
        else:
            if depth:  # Dead ends are listed from the far end of `cursor`, clear of the path.
                m.cursor[last - seen] = m.parent[x]
                seen += 1
            depth -= 1
    return False


@kernel
def match_children(order: Order, m: Matching, first: int, deadline: float) -> int:
    """Match the roots from `first` on, and return the first that the deadline left untried.

    Arc (u, v) saves |u| whatever v is. The sets of children that can be matched form a matroid,
    so taking the largest first gives both the fewest chains and the least β_ℓ.
    """
    for u in range(first, len(m.parent)):
        if (u - first) & 255 == 255 and clock() > deadline:
            return u
        if m.parent[u] < 0:
            augment(order, m, u)
    return len(m.parent)


@kernel
def tally_antichains(
    order: Order, holders: Bits, linear: Ints, tops: Ints, m: Matching, tally: Ints, deadline: float
) -> bool:
    """Count each group's places in a maximum antichain of each principal subgraph.

    Whatever contains a holder of a sample holds it too, so no search leaves the subgraph, and
    each matching can start from the `linear` branching of the whole. Returns whether there was
    time for every sample.
    """
    steps = 0
    for r in range(len(holders)):
        for i in range(len(m.unseen)):
            m.unseen[i] = m.childless[i] = ~np.uint64(0)
        for i in range(holders.shape[1]):
            word = holders[r, i]
            while word:
                u = 64 * i + lowest_bit(word)
                word &= word - ONE
                v = m.parent[u] = linear[u]
                if v >= 0:
                    m.child[v] = u
                    exclude(m.childless, v)
        for u in tops:
            if holds(holders[r], u):
                augment(order, m, u)
                steps += 1
                if steps & 255 == 0 and clock() > deadline:
                    return False
        for i in range(holders.shape[1]):
            word = holders[r, i] & m.unseen[i]
            while word:
                u = 64 * i + lowest_bit(word)
                word &= word - ONE
                if not holds(m.unseen, m.parent[u]):
                    tally[u] += 1
    return True


@kernel
def attach_roots(order: Order, parent: Ints) -> None:
    """Make a branching maximal, which uncovers nothing: each root joins its smallest superset."""
    for u in range(len(parent)):
        i = order.start[u + 1]
        while parent[u] < 0 and i > order.start[u]:
            i -= 1
            word = order.above[i]
            while word:
                parent[u] = 64 * (i - order.start[u]) + lowest_bit(word)
                word &= word - ONE

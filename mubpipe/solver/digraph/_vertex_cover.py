"""The cover search where it is a weighted vertex cover, because samples have two holders.

The candidates are then vertices and the samples are edges. The candidates that are left out form
an independent set, whose weight is what leaving them out saves.
"""

import numpy as np

from mubpipe._jit import inner, lowest_bit, popcount, variable
from mubpipe.solver.digraph._containment import ONE, holds, include
from mubpipe.solver.digraph._cover_search import CoverSpace
from mubpipe.solver.digraph._independent_set import Graph, heaviest_independent_set

#: With fewer candidates that gain, the general search is quick enough.
_FEWEST_VERTICES = 24
#: At most one sample in so many may have over two holders.
_CROWDED = 8
#: The rows of `CoverSpace.covered` that serve for the samples with so many holders or more.
_ONCE, _TWICE, _THRICE = 1, 2, 3
#: The size that says that this search does not apply.
NO_GRAPH = -2


@inner
def best_vertex_cover(
    c: CoverSpace, g: Graph, count: int, known: float, effort: int
) -> tuple[int, float, float, int]:
    """Answer as `best_cover` does, or with the size `NO_GRAPH`.

    The few samples with over two holders are taken to be covered, which is checked at the end.
    """
    vertices = _list_vertices(c, count) if count >= _FEWEST_VERTICES else variable(0)
    if not _FEWEST_VERTICES <= vertices <= len(g.residual) or not _draw_graph(c, g, vertices):
        return NO_GRAPH, known, known, 0
    words, whole = c.bits.shape[1], 0.0
    for w in range(words):
        whole += popcount(c.covered[_ONCE, w])
    for i in range(vertices):
        whole -= c.price[c.lists.item[i]]
    saved, ceiling, steps = heaviest_independent_set(g, vertices, known - whole, effort)
    if whole + saved <= known:
        return -1, known, whole + ceiling, steps
    size, worth = 0, 0.0
    for i in range(vertices):
        if not holds(g.heaviest, i):
            c.best[size] = c.lists.item[i]
            size, worth = size + 1, worth - c.price[c.lists.item[i]]
    for w in range(words):
        word = np.uint64(0)
        for j in range(size):
            word |= c.bits[c.best[j], w]
        worth += popcount(word & ~c.covered[0, w])
    if worth < whole + saved:
        return NO_GRAPH, known, known, 0
    return size, worth, max(worth, whole + ceiling), steps


@inner
def _list_vertices(c: CoverSpace, count: int) -> int:
    """List the candidates that gain. Returns how many, or 0 if too many samples are crowded."""
    words, vertices, held = c.bits.shape[1], 0, c.covered
    for w in range(words):
        held[_ONCE, w] = held[_TWICE, w] = held[_THRICE, w] = 0
    for i in range(count):
        fresh = 0
        for w in range(words):
            fresh += popcount(c.bits[i, w] & ~held[0, w])
        if fresh > c.price[i]:
            c.lists.item[vertices] = i
            vertices += 1
            for w in range(words):
                word = c.bits[i, w] & ~held[0, w]
                held[_THRICE, w] |= held[_TWICE, w] & word
                held[_TWICE, w] |= held[_ONCE, w] & word
                held[_ONCE, w] |= word
    spare = 0
    for w in range(words):
        spare += popcount(held[_ONCE, w]) - _CROWDED * popcount(held[_THRICE, w])
    return vertices if spare >= 0 else 0


@inner
def _draw_graph(c: CoverSpace, g: Graph, vertices: int) -> bool:
    """Returns whether some best set covers every edge: one end of each must cost 1 at most."""
    held, weight, first_holder = c.covered, g.weight[0], c.duals.start
    for k in range(len(g.changed)):
        g.alive[0, k] = 0
    for w in range(c.bits.shape[1]):
        unseen = ~np.uint64(0)
        for i in range(vertices):
            word = c.bits[c.lists.item[i], w] & held[_ONCE, w]
            if w == 0:
                weight[i] = c.price[c.lists.item[i]]
                for k in range(len(g.changed)):
                    g.neighbours[0, i, k] = 0
            weight[i] -= popcount(word & ~held[_TWICE, w])
            edges = word & held[_TWICE, w] & ~held[_THRICE, w]
            while edges:
                r = lowest_bit(edges)
                edges &= edges - ONE
                if unseen >> np.uint64(r) & ONE:
                    first_holder[r] = i
                else:
                    include(g.neighbours[0, i], first_holder[r])
                    include(g.neighbours[0, first_holder[r]], i)
            unseen &= ~word
    for i in range(vertices):
        if weight[i] > 0:
            include(g.alive[0], i)
        for j in range(i if weight[i] > 1 else 0):
            if weight[j] > 1 and holds(g.neighbours[0, i], j):
                return False
    return True

"""The heaviest independent set of a sparse graph, by branch and reduce, on bitsets.

Dual bounds are weak on such graphs, and the reductions do nearly all of the work.
"""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bits, Floats, Ints
from mubpipe._jit import inner, lowest_bit, popcount, variable
from mubpipe.solver.digraph._containment import ONE, exclude, holds, include

_NONE = -1


class Graph(NamedTuple):
    """One copy for each depth of the search. The caller fills in that of depth 0."""

    neighbours: Bits
    weight: Floats
    alive: Bits
    #: The weight that is already won, the length of `log`, and the vertex that is branched on.
    won: Floats
    logged: Ints
    pivot: Ints
    #: The reductions on the way here, as rows (v, a, b): v is in the set unless a or b is.
    log: Ints
    #: The vertices that may have become reducible, and the heaviest set so far.
    changed: Bits
    heaviest: Bits
    residual: Floats


def empty_graph(vertices: int) -> Graph:
    # Going down a level removes a vertex and at least two neighbours.
    depths, words = vertices // 3 + 2, vertices // 64 + 1
    return Graph(
        neighbours=np.empty((depths, vertices, words), dtype=np.uint64),
        weight=np.empty((depths, vertices)),
        alive=np.empty((depths, words), dtype=np.uint64),
        won=np.empty(depths),
        logged=np.empty(depths, dtype=np.int64),
        pivot=np.empty(depths, dtype=np.int64),
        log=np.empty((vertices, 3), dtype=np.int64),
        changed=np.empty(words, dtype=np.uint64),
        heaviest=np.empty(words, dtype=np.uint64),
        residual=np.empty(vertices),
    )


@inner
def heaviest_independent_set(
    g: Graph, vertices: int, known: float, effort: int
) -> tuple[float, float, int]:
    """Look for a set heavier than `known`, and leave it in `g.heaviest`.

    Returns the best weight found, a weight that no set exceeds, and the steps taken.
    """
    words, depth, steps, ceiling = len(g.changed), variable(0), 0, known
    g.won[0], g.logged[0] = 0.0, 0
    for w in range(words):
        g.changed[w] = g.alive[0, w]
    while True:
        _reduce(g, depth)
        reach, pivot = _bound(g, depth, vertices)
        steps += 2 * vertices
        if reach > known and pivot == _NONE:
            known = reach
            _unfold(g, depth)
        elif reach > known and steps > effort:
            ceiling = max(ceiling, reach)
        elif reach > known:
            g.pivot[depth] = pivot
            g.won[depth + 1], g.logged[depth + 1] = g.won[depth], g.logged[depth]
            for v in range(vertices):
                g.weight[depth + 1, v] = g.weight[depth, v]
                for w in range(words):
                    g.neighbours[depth + 1, v, w] = g.neighbours[depth, v, w]
            for w in range(words):
                g.alive[depth + 1, w] = g.alive[depth, w]
            depth += 1
            _choose(g, depth, pivot)
            continue
        if depth == 0:
            return known, max(ceiling, known), steps
        depth -= 1
        _remove(g, depth, g.pivot[depth])


@inner
def _reduce(g: Graph, depth: int) -> None:
    """Take the vertices that outweigh their neighbours, and fold those with one or two."""
    weight, w = g.weight[depth], 0
    while w < len(g.changed):
        word = g.changed[w] = g.changed[w] & g.alive[depth, w]
        if not word:
            w += 1
            continue
        v = 64 * w + lowest_bit(word)
        g.changed[w] &= word - ONE
        a, b, degree, around, w = variable(_NONE), variable(_NONE), 0, 0.0, 0
        for k in range(len(g.changed)):
            word = g.neighbours[depth, v, k] & g.alive[depth, k]
            while word:
                a, b = 64 * k + lowest_bit(word), a
                word &= word - ONE
                degree, around = degree + 1, around + weight[a]
        if weight[v] >= around:
            _choose(g, depth, v)
        elif degree == 1 or (degree == 2 and weight[v] >= min(weight[a], weight[b])):
            _fold(g, depth, v, a, b)


@inner
def _fold(g: Graph, depth: int, v: int, a: int, b: int) -> None:
    """Win v's weight, and take it off its neighbours. Then let v stand for taking them both."""
    weight, neighbours = g.weight[depth], g.neighbours[depth]
    _win(g, depth, v, a, b)
    both = weight[v]
    for u in (a, b):
        if u != _NONE:
            weight[u] -= weight[v]
            both += min(weight[u], 0.0)
    _remove(g, depth, v)
    if b != _NONE and both > 0 and not holds(neighbours[a], b):
        weight[v] = both
        for u in (a, b):
            exclude(neighbours[u], v)
        for w in range(len(g.changed)):
            word = neighbours[v, w] = (neighbours[a, w] | neighbours[b, w]) & g.alive[depth, w]
            while word:
                include(neighbours[64 * w + lowest_bit(word)], v)
                word &= word - ONE
        include(g.alive[depth], v)
        include(g.changed, v)
    for u in (a, b):
        if u != _NONE and weight[u] <= 0:
            _remove(g, depth, u)


@inner
def _choose(g: Graph, depth: int, v: int) -> None:
    _win(g, depth, v, variable(_NONE), variable(_NONE))
    _remove(g, depth, v)
    for w in range(len(g.changed)):
        word = g.neighbours[depth, v, w] & g.alive[depth, w]
        while word:
            _remove(g, depth, 64 * w + lowest_bit(word))
            word &= word - ONE


@inner
def _win(g: Graph, depth: int, v: int, a: int, b: int) -> None:
    row = g.log[g.logged[depth]]
    row[0], row[1], row[2] = v, a, b
    g.logged[depth] += 1
    g.won[depth] += g.weight[depth, v]


@inner
def _remove(g: Graph, depth: int, v: int) -> None:
    exclude(g.alive[depth], v)
    for w in range(len(g.changed)):
        g.changed[w] |= g.neighbours[depth, v, w]


@inner
def _bound(g: Graph, depth: int, vertices: int) -> tuple[float, int]:
    """The most that a set can weigh, by a greedy packing of edges, and a vertex of most edges."""
    words, reach, pivot, most = len(g.changed), g.won[depth], _NONE, 0
    for v in range(vertices):
        g.residual[v] = g.weight[depth, v]
    for w in range(words):
        left = g.alive[depth, w]
        while left:
            v, degree = 64 * w + lowest_bit(left), 0
            left &= left - ONE
            mine = g.residual[v]
            reach, g.residual[v] = reach + mine, 0.0
            for k in range(words):
                word = g.neighbours[depth, v, k] & g.alive[depth, k]
                degree += popcount(word)
                while word and mine > 0:
                    u = 64 * k + lowest_bit(word)
                    word &= word - ONE
                    shared = min(mine, g.residual[u])
                    mine, g.residual[u] = mine - shared, g.residual[u] - shared
            if degree > most:
                pivot, most = v, degree
    return reach, pivot


@inner
def _unfold(g: Graph, depth: int) -> None:
    """Read the set off the reductions, the last first."""
    chosen = g.heaviest
    for w in range(len(chosen)):
        chosen[w] = 0
    for i in range(g.logged[depth] - 1, -1, -1):
        v, a, b = g.log[i, 0], g.log[i, 1], g.log[i, 2]
        if holds(chosen, v):
            exclude(chosen, v)
            include(chosen, a)
            include(chosen, b)
        elif not holds(chosen, a) and not holds(chosen, b):
            include(chosen, v)

"""Slow and obvious versions of the solver, on sets of samples."""

from itertools import combinations, product

import networkx as nx
import numpy as np
from hypothesis import strategies as st


def matrix_of(sets, samples=None):
    samples = samples or 1 + max(map(max, sets))
    return np.array([[r in each for each in sets] for r in range(samples)], dtype=bool)


@st.composite
def matrices(draw, most=9):
    """Half are arbitrary. The rest are small sets under a few large ones, where choices clash."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    if draw(st.booleans()):
        shape = random.integers(1, 8), random.integers(1, most + 1)
        return random.random(shape) < random.uniform(0.2, 0.8)
    samples, large = random.integers(4, 7), random.integers(2, 4)
    sizes = [*random.integers(samples - 2, samples + 1, large), *[2] * (most - large)]
    return matrix_of([set(random.choice(samples, size, replace=False)) for size in sizes], samples)


def sets_of(supports):
    return [frozenset(np.flatnonzero(row).tolist()) for row in supports]


def digraph_of(matrix):
    graph = nx.DiGraph()
    graph.add_nodes_from(each for each in sets_of(matrix.T) if each)
    graph.add_edges_from((u, v) for u in list(graph) for v in list(graph) if u < v)
    return graph


def uncovered(graph, arcs):
    return sum(len(v.difference(*(u for u, head in arcs if head == v))) for v in graph)


def maximal_branchings(graph):
    return product(*(list(graph.out_edges(u)) for u in graph if graph.out_degree(u)))


def brute_force(matrix):
    graph = digraph_of(matrix)
    return min(uncovered(graph, arcs) for arcs in maximal_branchings(graph))


def width(graph):
    return max(map(len, nx.antichains(graph)))


def linear_number(graph):
    best = sum(map(len, graph))
    for arcs in product(*([None, *graph.out_edges(u)] for u in graph)):
        arcs = [arc for arc in arcs if arc]
        if len({v for _, v in arcs}) == len(arcs):
            best = min(best, uncovered(graph, arcs))
    return best


def heaviest_maximum_antichain(graph):
    return set(max(nx.antichains(graph), key=lambda each: (len(each), sum(map(len, each)))))


def bounded_width_algorithm(matrix):
    """The five steps of the paper's main theorem."""
    whole = digraph_of(matrix)
    antichain = heaviest_maximum_antichain(whole)
    graph = whole.subgraph(antichain.union(*(whole[u] for u in antichain))).copy()
    best = float("inf")
    for stars in independent_in_stars(graph, list(graph), len(antichain), len(antichain), set()):
        completion = linear_completion(graph, stars)
        if completion is not None:
            best = min(best, uncovered(graph, stars + completion))
    return best


def independent_in_stars(graph, centres, count, size, used):
    yield []
    for i, centre in enumerate(centres if count else []):
        free = [u for u in graph.predecessors(centre) if u not in used]
        for children in (c for p in range(2, size + 1) for c in combinations(free, p)):
            later = centres[i + 1 :]
            for rest in independent_in_stars(graph, later, count - 1, size, used | set(children)):
                yield [(u, centre) for u in children] + rest


def linear_completion(graph, stars):
    tails = {u for u in graph if graph.out_degree(u)} - {u for u, _ in stars}
    heads = {v for v in graph if graph.in_degree(v)} - {v for _, v in stars}
    if len(tails) != len(heads):
        return None
    top = [("tail", u) for u in tails]
    sides = nx.Graph(
        (("tail", u), ("head", v)) for u, v in graph.edges if u in tails and v in heads
    )
    sides.add_nodes_from(top)
    matching = nx.bipartite.maximum_matching(sides, top)
    if len(matching) < 2 * len(tails):
        return None
    return [(u, matching["tail", u][1]) for u in tails]


def value_of(digraph, parent):
    """The uncovered pairs of the solver's `parent` array, once it is seen to be a branching."""
    sets = sets_of(digraph.supports)
    arcs = [(sets[u], sets[v]) for u, v in enumerate(parent) if v >= 0]
    assert all(u < v for u, v in arcs)
    return uncovered(sets, arcs)

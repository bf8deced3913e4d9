"""Branch and reduce, against networkx's cliques and against the general cover search."""

import networkx as nx
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mubpipe.solver.digraph._containment import pack, unpack
from mubpipe.solver.digraph._cover_search import best_cover, cover_space
from mubpipe.solver.digraph._independent_set import empty_graph, heaviest_independent_set
from mubpipe.solver.digraph._vertex_cover import NO_GRAPH, best_vertex_cover

NO_LIMIT = 10**12


@pytest.fixture(scope="module")
def search():
    @numba.njit
    def either(space, graph, count, known, effort, general):
        if general:
            return best_cover(space, count, known, effort)
        return best_vertex_cover(space, graph, count, known, effort)

    return either


@pytest.fixture(scope="module")
def heaviest():
    return numba.njit(lambda g, count, known, n: heaviest_independent_set(g, count, known, n))


@settings(max_examples=300)
@given(st.integers(0, 2**32), st.sampled_from([1, 3, 50]), st.sampled_from([0, 600, NO_LIMIT]))
def test_the_heaviest_set_is_the_heaviest_clique_of_the_complement(heaviest, seed, most, effort):
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 28))
    graph = nx.gnm_random_graph(count, int(count * random.uniform(0.8, 3)), seed)
    weight, others = random.integers(1, most + 1, count), nx.complement(graph)
    nx.set_node_attributes(others, dict(enumerate(weight.tolist())), "weight")
    best = nx.max_weight_clique(others)[1]

    # Spread over several words, among vertices that are not alive.
    place, g = random.choice(150, count, replace=False), empty_graph(150)
    adjacent = np.zeros((150, 150), dtype=bool)
    adjacent[np.ix_(place, place)] = nx.to_numpy_array(graph)
    g.neighbours[0], g.weight[0, place], g.heaviest[:] = pack(adjacent), weight, 0
    g.alive[0] = pack(np.isin(np.arange(150), place)[None])[0]
    low, high, _ = heaviest(g, 150, 0.0, effort)
    chosen = unpack(g.heaviest)[place]
    assert not graph.subgraph(np.flatnonzero(chosen)).edges
    assert low <= weight[chosen].sum() <= best <= high
    assert low == high or effort < NO_LIMIT


def test_a_vertex_cover_is_worth_as_much_as_the_best_cover(search):
    """With private, doubled, crowded and covered samples, and prices on both sides of 1."""
    applied = refused = 0
    for seed in range(300):
        random = np.random.default_rng(seed)
        count = int(random.integers(28, 38))
        holders = [2] * 2 * count + random.choice([1, 1, 3, 9], random.integers(8)).tolist()
        rows = [np.isin(np.arange(count), random.choice(count, k, replace=False)) for k in holders]
        holds, base = np.array(rows).T, random.random(len(rows)) < 0.05
        price = random.integers(random.choice([1, 8]), random.choice([9, 9, 10]), count) / 8
        price[random.integers(count)] += random.integers(3)
        space, graph = cover_space(count, pack(holds).shape[1]), empty_graph(count)
        space.bits[:], space.price[:], space.covered[0] = pack(holds), price, pack(base[None])[0]
        best = search(space, graph, count, 0.0, NO_LIMIT, True)[1]
        known, effort = best - random.choice([0, 0.125, 9]), random.choice([0, NO_LIMIT, NO_LIMIT])
        size, low, high, _ = search(space, graph, count, known, effort, False)
        if size == NO_GRAPH:
            refused += 1
            continue
        applied += 1
        star = space.best[: max(size, 0)]
        worth = (holds[star].any(axis=0) & ~base).sum() - price[star].sum()
        assert (known if size < 0 else worth) == low <= best <= high
        assert low == high or effort < NO_LIMIT
    assert applied > 100
    assert refused > 10

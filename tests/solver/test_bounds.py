import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from mubpipe._errors import InputError
from mubpipe._limits import MAX_GROUPS, MAX_SAMPLES
from mubpipe.solver.digraph._bounds import compute_bounds, linear_branching, row_antichains
from mubpipe.solver.digraph._containment import arcs_of, containment_digraph
from mubpipe.solver.digraph._reduction import heaviest_maximum_antichain
from tests.solver import reference
from tests.solver.reference import matrices


@pytest.mark.parametrize("samples", [1, 7, 63, 64, 65, 200])
def test_the_digraph_has_every_containment(samples):
    random = np.random.default_rng(samples)
    matrix = random.random((samples, 1)) + 0.1 * random.random((samples, 200)) < random.random(200)
    digraph, graph = containment_digraph(matrix), reference.digraph_of(matrix)
    sets = reference.sets_of(digraph.supports)
    assert sorted(map(sorted, sets)) == sorted(map(sorted, graph))
    assert {(sets[u], sets[v]) for u, v in zip(*digraph.arcs(), strict=True)} == set(graph.edges)
    assert [sets[g] if g >= 0 else set() for g in digraph.group_of] == reference.sets_of(matrix.T)


def test_the_nearest_arcs_are_the_smallest_parents():
    digraph = containment_digraph(np.tri(300, dtype=bool))
    child, parent = arcs_of(digraph.order, nearest=5)
    assert set(range(294, 299)) <= set(parent[child == 299].tolist()) <= set(range(230, 299))


@given(matrices(most=7))
def test_the_bounds_are_those_of_the_paper(matrix):
    graph, digraph = reference.digraph_of(matrix), containment_digraph(matrix)
    bounds = compute_bounds(digraph)
    principal = (graph.subgraph(v for v in graph if r in v) for r in range(len(matrix)))
    assert bounds.width == reference.width(graph)
    assert bounds.antichain_bound == max(sum(map(len, each)) for each in nx.antichains(graph))
    unreduced, _ = row_antichains(digraph, linear_branching(digraph).parent, np.inf)
    assert bounds.row_width_bound == unreduced.sum()
    assert bounds.row_width_bound == sum(map(reference.width, principal))
    assert bounds.linear_bound == reference.linear_number(graph)
    optimum = reference.brute_force(matrix)
    assert bounds.antichain_bound <= bounds.row_width_bound <= optimum <= bounds.linear_bound


@given(matrices(most=12))
def test_one_matching_gives_the_heaviest_maximum_antichain(matrix):
    graph, digraph = reference.digraph_of(matrix), containment_digraph(matrix)
    sets = reference.sets_of(digraph.supports)
    masks = heaviest_maximum_antichain(linear_branching(digraph))
    antichain, above = ({sets[v] for v in np.flatnonzero(mask)} for mask in masks)
    assert antichain == reference.heaviest_maximum_antichain(graph)
    assert above == {v for u in antichain for v in graph[u]}


@pytest.mark.parametrize("seed", range(4))
def test_large_matchings_agree_with_networkx(seed):
    matrix = np.random.default_rng(seed).random((9, 250)) < 0.5
    graph = reference.digraph_of(matrix)
    sides = nx.Graph(((0, u), (1, v), {"weight": len(u)}) for u, v in graph.edges)
    matching = nx.max_weight_matching(sides)
    bounds = compute_bounds(containment_digraph(matrix))
    assert bounds.width == len(graph) - len(matching)
    saved = sum(sides.edges[edge]["weight"] for edge in matching)
    assert bounds.linear_bound == sum(map(len, graph)) - saved


def test_the_limits_are_named():
    with pytest.raises(InputError, match=f"limit of {MAX_SAMPLES:,}"):
        containment_digraph(np.ones((MAX_SAMPLES + 1, 1), dtype=bool))
    distinct = (np.arange(1, MAX_GROUPS + 2) >> np.arange(20)[:, None] & 1).astype(bool)
    with pytest.raises(InputError, match=f"limit of {MAX_GROUPS:,}"):
        containment_digraph(distinct)

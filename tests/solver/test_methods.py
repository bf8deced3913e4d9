import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import instances
from benchmarks.peers import mipup_highs
from mubpipe._branching import clone_rows, uncovered_pairs
from mubpipe.solver import _solve
from mubpipe.solver._solve import UncoveringJob
from mubpipe.solver.digraph import _presolve
from mubpipe.solver.digraph._bounds import compute_bounds
from mubpipe.solver.digraph._containment import containment_digraph
from tests.solver import reference
from tests.solver.helpers import solved
from tests.solver.reference import matrices, matrix_of

EXACT = ["auto", "stars", "ilp"]


@settings(max_examples=150)
@given(matrices())
def test_every_method_agrees_with_brute_force_and_with_the_paper(matrix):
    optimum = reference.brute_force(matrix)
    assert reference.bounded_width_algorithm(matrix) == optimum
    for method in EXACT:
        digraph, solution = solved(matrix, method)
        assert solution.value == solution.lower_bound == optimum
        assert reference.value_of(digraph, solution.parent) == optimum
        assert set(np.flatnonzero(solution.parent >= 0)) == set(digraph.arcs()[0])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("kind", "shape"),
    [("tumour", (8, 200)), ("funnel", (4, 6)), ("tiles", (12, 6, 9, 22, 4)), ("cubic", (16,))],
)
def test_larger_instances_agree_with_the_published_programme(kind, shape, seed):
    matrix = getattr(instances, kind)(*shape, seed)
    optimum, bound, _ = mipup_highs(matrix, 600)
    for method in EXACT:
        digraph, solution = solved(matrix, method)
        assert solution.value == solution.lower_bound == optimum == bound
        assert reference.value_of(digraph, solution.parent) == optimum


@given(matrices())
def test_linear_gives_the_best_linear_branching(matrix):
    digraph, solution = solved(matrix, "linear")
    bounds = compute_bounds(digraph)
    assert reference.value_of(digraph, solution.parent) == solution.value == bounds.linear_bound
    assert solution.lower_bound == bounds.row_width_bound
    assert np.bincount(solution.parent + 1)[1:].max(initial=0) <= 1


@given(matrices(most=14), st.sampled_from([*EXACT, "linear"]))
def test_the_split_is_conflict_free_and_ors_back_to_the_input(matrix, method):
    digraph, solution = solved(matrix, method)
    clones = uncovered_pairs(digraph.supports, solution.parent)
    split, sample = clone_rows(clones, solution.parent, digraph.group_of)
    assert len(split) == solution.value == uncovered_pairs(digraph.supports, solution.parent).sum()
    assert np.array_equal([split[sample == r].any(axis=0) for r in range(len(matrix))], matrix)
    for a, b in combinations(reference.sets_of(split.T), 2):
        assert a <= b or b <= a or not a & b


@pytest.mark.parametrize(
    ("sets", "method"),
    [
        ([{0}, {1}, {0, 1}, {1, 2}], "sinks"),
        ([{0, 1}, {1, 2}, {0, 2}, {0, 1, 2}], "chains"),
        ([{0}, {1}, {2}, {0, 1}, {1, 2}], "bounds"),
        ([set(each) for size in (2, 3) for each in combinations(range(4), size)], "stars"),
    ],
)
def test_auto_says_what_settled_it(sets, method):
    _, solution = solved(matrix_of(sets))
    assert (solution.method, solution.value) == (method, reference.brute_force(matrix_of(sets)))


@pytest.mark.parametrize("seed", range(3))
def test_a_vertex_cover_is_settled_by_its_first_pricing(seed):
    _, solution = solved(instances.cubic(60, seed))
    assert (solution.method, solution.certificate.bound) == ("stars", solution.value)
    assert solution.value == solved(instances.cubic(60, seed), "ilp")[1].value
    assert solution.value > solution.row_width_bound


@pytest.mark.parametrize(("vertices", "seed"), [(100, 3), (100, 23), (140, 28)])
def test_a_vertex_cover_that_needs_many_nodes_is_not_cut_short(vertices, seed, monkeypatch):
    monkeypatch.delattr("mubpipe.solver.stars._lagrangian.Lagrangian.climb")
    _, solution = solved(instances.cubic(vertices, seed))
    assert (solution.method, solution.lower_bound) == ("stars", solution.value)


def test_auto_turns_to_the_ilp_when_one_star_is_too_hard_to_price(monkeypatch):
    monkeypatch.setattr("mubpipe.solver.stars._lagrangian._EFFORT", 1)
    random = np.random.default_rng(0)
    triples = [np.isin(np.arange(40), random.choice(40, 3, replace=False)) for _ in range(70)]
    _, solution = solved(instances.hitting_set(np.array(triples)))
    assert solution.method == "ilp"
    assert solution.value == solution.lower_bound > solution.row_width_bound


@pytest.mark.parametrize("method", [*EXACT, "linear"])
@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 2)])
def test_no_mutations_need_no_clones(shape, method):
    _, solution = solved(np.zeros(shape, dtype=bool), method)
    assert (solution.value, solution.lower_bound, solution.width) == (0, 0, 0)


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_does_not_depend_on_the_order_of_rows_or_columns(seed):
    matrix = instances.tumour(9, 300, seed) if seed % 2 else instances.tiles(9, 4, 7, 14, 3, seed)
    random = np.random.default_rng(seed)
    rows, columns = random.permutation(matrix.shape[0]), random.permutation(matrix.shape[1])
    digraph, solution = solved(matrix)
    for kept in (np.arange(len(columns)), columns)[: 1 + seed % 2]:
        other, shuffled = solved(matrix[rows][:, kept])
        assert np.array_equal(other.group_of, digraph.group_of[kept])
        assert np.array_equal(shuffled.parent, solution.parent)


def test_independent_parts_add_up():
    block = instances.tiles(12, 6, 9, 22, 4, 0)
    matrix = np.kron(np.eye(4, dtype=bool), block)
    assert len(UncoveringJob(containment_digraph(matrix), "stars").problem) >= 4
    assert solved(matrix, "stars")[1].value == 4 * solved(block, "ilp")[1].value


@given(matrices(), st.integers(0, 99), st.sampled_from(EXACT))
def test_forbidding_an_arc_agrees_with_brute_force(matrix, pick, method):
    digraph, graph = containment_digraph(matrix), reference.digraph_of(matrix)
    child, parent = digraph.arcs()
    optional = np.flatnonzero(np.bincount(child)[child] > 1)
    for arc in optional[pick % max(1, len(optional)) :][:2]:
        u, v = int(child[arc]), int(parent[arc])
        sets = reference.sets_of(digraph.supports)
        allowed = (b for b in reference.maximal_branchings(graph) if (sets[u], sets[v]) not in b)
        optimum = min(reference.uncovered(graph, arcs) for arcs in allowed)
        _, solution = solved(matrix, method, without=(u, v))
        assert solution.parent[u] not in (v, -1)
        assert reference.value_of(digraph, solution.parent) == solution.lower_bound == optimum
        assert solved(matrix, method, without=(u, v), enough=optimum)[1].value == optimum
        _, refuted = solved(matrix, method, without=(u, v), enough=optimum - 1)
        assert refuted.lower_bound == optimum


@pytest.mark.parametrize("method", EXACT)
def test_with_no_time_there_is_a_tree_and_a_bound(method, monkeypatch):
    matrix = instances.tumour(20, 5_000, 0)
    digraph, best = solved(matrix)
    monkeypatch.setattr(_solve, "_HEAD_START", -1.0)
    job = UncoveringJob(digraph, method)
    job.advance(0)
    early = job.solution()
    assert not job.finished
    assert early.width is None
    assert 0 < early.lower_bound <= best.value < early.value
    assert early.value == reference.value_of(digraph, early.parent)
    if method == "auto":
        job.advance(math.inf)
        assert np.array_equal(job.solution().parent, best.parent)


def test_too_many_arcs_leave_an_honest_gap(monkeypatch):
    matrix = instances.tumour(14, 2_000, 0)
    _, best = solved(matrix)
    monkeypatch.setattr(_presolve, "MAX_ARCS", 500)
    digraph, rough = solved(matrix)
    assert rough.lower_bound == best.row_width_bound < best.value <= rough.value
    assert rough.value == reference.value_of(digraph, rough.parent) < rough.linear_bound

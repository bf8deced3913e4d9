import numpy as np
import pytest

import mubpipe
from mubpipe.solver.digraph._containment import containment_digraph
from mubpipe.solver.optima._ties import best_fitting, misfit, weigh_evidence
from tests.analysis.reference import all_optima, sets_of


@pytest.mark.parametrize("objective", ["rows", "distinct"])
def test_the_choice_is_an_optimum_and_nearly_always_the_best_fitting_one(objective):
    best = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        matrix = rng.random((4, 11)) < np.linspace(0.15, 0.95, 11)
        digraph = containment_digraph(matrix)
        evidence = weigh_evidence(digraph, matrix * rng.uniform(0.05, 0.5, matrix.shape), 200)
        _, optima = all_optima(sets_of(digraph.supports), objective)
        misfits = {tree: misfit(digraph, evidence, np.array(tree)) for tree in optima}
        start = max(optima, key=misfits.get)
        chosen = best_fitting(digraph, np.array(start), evidence, objective == "distinct")
        assert misfits[tuple(chosen)] <= misfits[start]
        best.append(misfits[tuple(chosen)] == min(misfits.values()))
    assert np.mean(best) >= 0.9


def test_evidence_is_the_mean_of_the_known_vafs_with_a_standard_error_of_room():
    vaf = np.array([[0.1, 0.3, np.nan, 0.9], [np.nan, np.nan, np.nan, 0.9], [0.02, 0, 0.01, 0.9]])
    digraph = containment_digraph(np.array([[1, 1, 1, 0], [1, 1, 1, 0], [0, 0, 0, 0]], dtype=bool))
    evidence = weigh_evidence(digraph, vaf, 50)
    mean = np.array([0.2, 0.2, 0.01])
    error = np.sqrt(mean * (1 - mean) / (50 * np.array([2, 1, 3])))
    assert evidence.low[0] == pytest.approx(1e5 * (mean - error), abs=1)
    assert evidence.high[0] == pytest.approx(1e5 * (mean + error), abs=1)


def parents(result):
    """For inputs with one mutation in each group: each mutation's parent mutation."""
    mutation_of = {group: mutation for mutation, group in enumerate(result.group_of)}
    return [mutation_of.get(result.parent[group]) for group in result.group_of]


@pytest.mark.parametrize(("first", "second", "expected"), [(0.4, 0.1, 0), (0.1, 0.4, 1)])
def test_a_child_goes_under_the_parent_that_is_frequent_enough(first, second, expected):
    vaf = [[first, second, 0.3], [0.5, 0, 0], [0, 0.5, 0]]
    assert parents(mubpipe.solve(vaf, threshold=0.05)) == [None, None, expected]


@pytest.mark.parametrize("order", [(0.15, 0.35), (0.35, 0.15)])
def test_two_children_swap_parents_although_neither_move_keeps_the_value(order):
    # Sample 0 holds the two parents and the two children, which are told apart by samples 1 and 2.
    vaf = [
        [*order, 0.1, 0.3],
        [0.2, 0.2, 0.1, 0],
        [0.2, 0.2, 0, 0.1],
        [0.5, 0, 0, 0],
        [0, 0.5, 0, 0],
    ]
    expected = [0, 1] if order[0] < order[1] else [1, 0]
    assert parents(mubpipe.solve(vaf, threshold=0.05))[2:] == expected


@pytest.mark.parametrize("high", [0, 1])
def test_a_child_leaves_the_chain_below_the_antichain_if_the_vafs_say_so(high):
    # Groups 0 and 1 are the antichain, and the reduction hangs 2 and 3 from them in any order.
    parents_in_both = [[0.1, 0.1], [0.1, 0.1]]
    parents_in_both[0][high] = parents_in_both[1][1 - high] = 0.4
    vaf = np.zeros((4, 4))
    vaf[:2, :2], vaf[2:, :2], vaf[:2, 2:] = parents_in_both, 0.5 * np.eye(2), 0.3 * np.eye(2)
    assert parents(mubpipe.solve(vaf, threshold=0.05))[2:] == [high, 1 - high]

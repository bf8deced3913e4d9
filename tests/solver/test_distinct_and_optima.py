"""The distinct objective and the lists of optima, against a trial of every maximal branching."""

import itertools
import math
import time

import numpy as np
import pytest

from mubpipe._settings import Settings
from mubpipe.analysis._analysis import analyse
from mubpipe.readers import ReadOptions
from mubpipe.readers._cohort import read_patient
from mubpipe.solver.digraph._containment import containment_digraph
from mubpipe.solver.distinct._covers import cheapest_cover
from mubpipe.solver.distinct._fewest import fewest_distinct
from mubpipe.solver.optima import _listing as _optima
from mubpipe.solver.optima._listing import MAX_OPTIMA, list_optima
from mubpipe.solver.search._job import Solution


def choices(digraph):
    groups = [set(np.flatnonzero(row)) for row in digraph.supports]
    return [[v for v, other in enumerate(groups) if group < other] or [-1] for group in groups]


def value_of(digraph, tree, objective):
    left = [set(np.flatnonzero(row).tolist()) for row in digraph.supports]
    groups = [set(each) for each in left]
    for child, parent in enumerate(tree):
        if parent >= 0:
            left[parent] -= groups[child]
    return sum(map(len if objective == "rows" else bool, left))


def every_tree(digraph, objective):
    return {t: value_of(digraph, t, objective) for t in itertools.product(*choices(digraph))}


def small_digraph(seed):
    """Unions of a few small sets, so that centres compete for their children."""
    rng = np.random.default_rng(seed)
    while True:
        small = rng.random((rng.integers(3, 7), rng.integers(2, 7))) < 0.3
        unions = small @ (rng.random((small.shape[1], rng.integers(1, 7))) < 0.55)
        matrix = np.hstack([small, unions]).repeat(1 if seed % 5 else 20, axis=0)
        digraph = containment_digraph(matrix)
        if 4 <= math.prod(map(len, choices(digraph))) <= 600:
            return digraph


def proved(tree, value):
    return Solution(np.array(tree, np.int64), value, value, "brute force", None, None, None)


@pytest.mark.parametrize("seed", range(160))
def test_fewest_distinct_clones(seed):
    digraph = small_digraph(seed)
    values = every_tree(digraph, "distinct")
    best = min(values.values())
    exact = ("auto", "ilp")[seed % 2]
    solution = fewest_distinct(digraph, exact, 60)
    assert values[tuple(solution.parent)] == solution.value == solution.lower_bound == best

    for method, seconds in (("linear", 60), ("auto", 0)):
        rough = fewest_distinct(digraph, method, seconds)
        assert rough.lower_bound <= best <= rough.value == values[tuple(rough.parent)]

    movable = [u for u, above in enumerate(choices(digraph)) if len(above) > 1]
    child = movable[seed % len(movable)]
    arc = (child, int(solution.parent[child]))
    others = {tree: value for tree, value in values.items() if tree[child] != arc[1]}
    without = fewest_distinct(digraph, exact, 60, without=arc)
    assert others[tuple(without.parent)] == without.lower_bound == min(others.values())
    decided = fewest_distinct(digraph, exact, 60, without=arc, enough=best)
    assert decided.lower_bound <= without.value <= decided.value == others[tuple(decided.parent)]
    assert decided.value == best or decided.lower_bound > best


@pytest.mark.parametrize("seed", range(25))
def test_the_packing_of_stars_agrees_with_the_programme_over_arcs(seed):
    rng = np.random.default_rng(seed)
    digraph = containment_digraph(rng.random((rng.integers(5, 9), 45)) < rng.uniform(0.3, 0.6))
    stars, arcs = (fewest_distinct(digraph, method, 60) for method in ("stars", "ilp"))
    assert stars.lower_bound == value_of(digraph, stars.parent, "distinct") == arcs.lower_bound


@pytest.mark.parametrize("seed", range(100))
def test_the_cheapest_cover(seed):
    rng = np.random.default_rng(seed)
    holds, prices = rng.random((8, 6)) < 0.4, rng.random(8) * (rng.random(8) < 0.9) / 2
    subsets = np.array(list(itertools.product([False, True], repeat=8)))
    least = min([1, *(subsets @ prices)[(subsets @ holds).all(axis=1)]])
    cover, floor = cheapest_cover(holds, prices, 1, 1000, math.inf)
    assert floor == pytest.approx(least) == (prices[cover].sum() if cover else 1)
    assert not cover or holds[cover].any(axis=0).all()
    assert cheapest_cover(holds, prices, 1, 1, math.inf)[1] <= least + 1e-12


@pytest.mark.parametrize("objective", ["rows", "distinct"])
@pytest.mark.parametrize("seed", range(80))
def test_all_optima_are_listed(seed, objective, monkeypatch):
    if seed % 2:  # Leave more for the integer programme to find.
        monkeypatch.setattr(_optima, "MAX_PAIR_WORDS", 0)
    digraph = small_digraph(seed)
    values = every_tree(digraph, objective)
    best = min(values.values())
    optima = sorted(tree for tree, value in values.items() if value == best)
    first = proved(optima[seed % len(optima)], best)

    trees, complete = list_optima(digraph, first, objective, "all", 60)
    assert complete
    assert sorted(map(tuple, trees)) == optima
    changes = [np.count_nonzero(tree != first.parent) for tree in trees]
    assert changes == sorted(changes) and changes[0] == 0

    for limit in {len(optima), max(len(optima) - 1, 1)}:
        trees, complete = list_optima(digraph, first, objective, limit, 60)
        assert len(set(map(tuple, trees)) & set(optima)) == len(trees) == limit
        assert complete == (limit == len(optima))


def test_an_optimum_that_no_move_reaches():
    """Six pairs in a ring of six triples: the two optima are the ring's two directions."""
    ring = [{i, (i + 1) % 6} for i in range(6)] + [{i, (i + 1) % 6, (i + 2) % 6} for i in range(6)]
    digraph = containment_digraph(np.array([[s in group for group in ring] for s in range(6)]))
    values = every_tree(digraph, "rows")
    first = min(values, key=values.get)
    trees, complete = list_optima(digraph, proved(first, values[first]), "rows", "all", 60)
    assert complete and len(trees) == 2
    assert (trees[0] != trees[1]).sum() == 6


def test_the_list_is_capped():
    chain = containment_digraph(np.tri(8, dtype=bool))
    solution = fewest_distinct(chain, "auto", 60)
    for limit in ("all", 5000):
        trees, complete = list_optima(chain, solution, "distinct", limit, 60)
        assert len(set(map(tuple, trees))) == MAX_OPTIMA and not complete


def test_without_time_or_a_proof_nothing_more_is_claimed(monkeypatch):
    chain = containment_digraph(np.tri(4, dtype=bool))
    solution = fewest_distinct(chain, "auto", 60)
    unproved = Solution(solution.parent, 4, 3, "greedy", None, None, None)
    assert list_optima(chain, unproved, "distinct", "all", 60) == ([], False)
    clock = itertools.count(time.monotonic())
    monkeypatch.setattr(_optima.time, "monotonic", lambda: next(clock))
    trees, complete = list_optima(chain, solution, "distinct", "all", 0)
    assert len(trees) == 1 and not complete


@pytest.mark.parametrize("matrix", [np.zeros((2, 3), bool), np.ones((1, 1), bool)])
def test_trivial_trees(matrix):
    digraph = containment_digraph(matrix)
    solution = fewest_distinct(digraph, "auto", 60)
    assert solution.value == solution.lower_bound == digraph.groups
    trees, complete = list_optima(digraph, solution, "distinct", 3, 60)
    assert len(trees) == 1 and complete


def test_the_tree_does_not_depend_on_the_order_of_the_samples():
    rng = np.random.default_rng(1)
    matrix = rng.random((6, 40)) < 0.4
    one, other = (
        fewest_distinct(containment_digraph(each), "auto", 60)
        for each in (matrix, rng.permutation(matrix))
    )
    assert one.method == "stars"
    assert one.parent.tolist() == other.parent.tolist()


def test_real_patients_are_proved(data):
    # The values are those of the programme over arcs.
    for patient_id, threshold, value in (("all_SJETV010", 0.05, 108), ("crc_V750", 0.01, 176)):
        patient = read_patient([data / "cohort.parquet"], ReadOptions(), patient_id)
        found = analyse(patient, Settings(threshold=threshold, objective="distinct"))
        assert found.clones().any(axis=1).sum() == found.value == found.lower_bound == value

from dataclasses import replace

import numpy as np
import pytest

from mubpipe._settings import Settings
from mubpipe.analysis._analysis import analyse
from mubpipe.analysis._inputs import patient_from_array
from mubpipe.analysis._support import edge_support
from tests.analysis.reference import all_optima, sets_of


def solved(seed, **options):
    matrix = np.random.default_rng(seed).random((5, 11)) < np.linspace(0.15, 0.95, 11)
    return analyse(patient_from_array(matrix, "P"), Settings(**options))


def true_support(tree):
    _, optima = all_optima(sets_of(tree.supports), tree.objective)
    return np.where((np.array(optima) == tree.parent).all(axis=0), "certain", "ambiguous").tolist()


@pytest.mark.parametrize("objective", ["rows", "distinct"])
def test_certain_edges_are_those_in_every_optimum(objective):
    for seed in range(25):
        tree = solved(seed, objective=objective, support=True)
        assert tree.edge_support == true_support(tree)


def test_an_edge_gets_the_same_verdict_in_a_task_of_its_own():
    tree = solved(1)
    alone = [edge_support(tree, [group], 60)[group] for group in range(len(tree.parent))]
    assert alone == true_support(tree)


def test_without_time_only_the_roots_are_decided():
    tree = solved(1)
    verdicts = edge_support(tree, range(len(tree.parent)), 0)
    assert list(verdicts.values()) == np.where(tree.parent < 0, "certain", "undecided").tolist()


def test_an_unproved_tree_has_no_ambiguous_edges():
    tree = solved(1)
    verdicts = edge_support(replace(tree, lower_bound=1), range(len(tree.parent)), 60)
    assert "ambiguous" in true_support(tree)
    assert list(verdicts.values()) == [
        v.replace("ambiguous", "undecided") for v in true_support(tree)
    ]

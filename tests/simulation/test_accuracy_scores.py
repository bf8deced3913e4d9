"""The accuracy benchmark counts by groups. Here the same is counted pair by pair."""

from itertools import permutations

import numpy as np
import pytest

from benchmarks.accuracy_scores import Truth, avoidable_errors
from mubpipe.simulation._model import Design, simulate_patient
from mubpipe.solver.digraph._containment import containment_digraph
from tests.analysis.reference import all_optima, sets_of


def relations(parent, node_of):
    def line(node):
        return set() if parent[node] < 0 else {parent[node]} | line(parent[node])

    pairs = list(permutations(np.flatnonzero(node_of >= 0), 2))
    ancestral = {(a, b) for a, b in pairs if node_of[a] in line(node_of[b])}
    apart = {(a, b) for a, b in pairs if node_of[a] != node_of[b]}
    return ancestral, apart - ancestral - {(b, a) for a, b in ancestral}


@pytest.mark.parametrize("index", range(8))
def test_scores_and_avoidable_errors(index):
    tumour = simulate_patient(Design(samples=4, mutations=25, depth=30), index)
    digraph = containment_digraph(tumour.patient().values >= 0.08)
    _, optima = all_optima(sets_of(digraph.supports))
    truth, tree = Truth.of(tumour.parent, tumour.clone_of, digraph.group_of), np.array(optima[0])

    true, found = relations(tumour.parent, tumour.clone_of), relations(tree, digraph.group_of)
    shares = [len(a & b) / len(of) for a, b in zip(found, true, strict=True) for of in (a, b)]
    assert truth.scores(tree) == pytest.approx(shares)
    errors = [relations(each, digraph.group_of)[0] ^ true[0] for each in optima]
    assert avoidable_errors(truth, digraph, tree) == len(errors[0] - set.intersection(*errors))

"""The verifier's own proof of the frequency model, against every tree."""

import math
from itertools import product

import numpy as np
import pytest

from mubpipe.verify import _star_partition
from mubpipe.verify._findings import Undecided
from mubpipe.verify._star_costs import StarCosts
from mubpipe.verify._star_partition import StarPartition


def random_costs(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 7), rng.integers(1, 5)
    ccf = rng.random(shape) ** 2 * (rng.random(shape) < 0.7)
    return StarCosts(ccf[np.argsort(-ccf.sum(axis=1))], rng.uniform(0.005, 0.15, shape))


@pytest.mark.parametrize("seed", range(30))
def test_the_least_cost_is_that_of_brute_force(seed, monkeypatch):
    monkeypatch.setattr(_star_partition, "_BEAM", 1 + seed % 3 * 30)
    costs = random_costs(seed)
    trees = np.array(list(product(*(range(-1, group) for group in range(costs.groups)))))
    values = np.array([costs.of_tree(tree) for tree in trees])
    partition, arcs = StarPartition(costs, trees[0], math.inf), costs.arcs()
    least = values.min()
    assert partition.least_cost(arcs, least - 1) is None
    assert partition.least_cost(arcs, least) == partition.least_cost(arcs, values.max()) == least

    banned = trees[values.argmin(), -1]
    arcs[banned, -1] = False
    others = values[trees[:, -1] != banned]
    assert partition.least_cost(arcs, values.max()) == (others.min() if len(others) else None)


def test_a_bound_that_is_too_low_is_mended_by_branching(monkeypatch):
    costs, solve = random_costs(4), StarPartition._relax
    root = np.full(costs.groups, -1)
    least = StarPartition(costs, root, math.inf).least_cost(costs.arcs(), costs.of_tree(root))

    def weak(self, arcs, most, deadline):
        return solve(self, arcs, most, deadline)[0] - 2000, np.zeros(arcs.shape)

    monkeypatch.setattr(StarPartition, "_relax", weak)
    assert least < costs.of_tree(root)
    assert StarPartition(costs, root, math.inf).least_cost(costs.arcs(), least + 5000) == least


def test_it_stops_at_the_deadline():
    costs = random_costs(0)
    with pytest.raises(Undecided):
        StarPartition(costs, np.full(costs.groups, -1), 0).least_cost(costs.arcs(), 10**6)

"""The method of multipliers and the walks, against a linear programme over all stars."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.instances import tiles, tumour
from mubpipe.solver.search import no_prices
from mubpipe.solver.stars._annealing import anneal
from mubpipe.solver.stars._column_pool import Choices, fill_pool
from mubpipe.solver.stars._lagrangian import Lagrangian, closing
from mubpipe.solver.stars._rounding import stars_of
from tests.solver.test_prefixes import branchings, components_of


def small_components(seed):
    matrix = tumour(6, 60, seed) if seed % 2 else tiles(10, 4, 7, 12, 3, seed)
    return [each for each in components_of(matrix)[1] if np.bincount(each.centre).max() <= 11]


def star_programme(component):
    """The value of the relaxation, with a column for every set of a centre's children."""
    groups, columns, gains = len(component.bits), [], []
    for v in np.unique(component.centre):
        children = component.child[component.centre == v]
        for star in (list(s) for p in range(len(children)) for s in combinations(children, p + 1)):
            union = np.bitwise_or.reduce(component.bits[star])
            gains.append(int(np.bitwise_count(union & ~component.base[v]).sum()))
            columns.append(np.isin(np.arange(2 * groups), [*star, groups + v]))
    solved = linprog(-np.array(gains), np.array(columns).T, np.ones(2 * groups))
    return component.bare_value + solved.fun


def test_the_bound_and_the_estimate_reach_the_linear_programme():
    components = [each for seed in range(24) for each in small_components(seed)]
    assert len(components) > 10
    for component in components:
        nothing = np.full(len(component.bits), -1)
        within, prices = closing(component, nothing, nothing >= 0), no_prices(len(nothing))
        relaxation, value = (
            Lagrangian(component, within, prices, math.inf),
            star_programme(component),
        )
        for _ in range(40):
            relaxation.price()
            relaxation.climb()
        assert value - 0.02 < relaxation.bound <= value + 1e-9
        assert relaxation.estimate == pytest.approx(value, abs=0.02)


def test_a_walk_from_no_arcs_finds_the_optimum_of_a_small_component():
    components = [each for seed in range(0, 40, 2) for each in small_components(seed)]
    components = [each for each in components if len(each.child) <= 20]
    assert len(components) > 5
    for turn, component in enumerate(components):
        nothing = np.full(len(component.bits), -1)
        parent = anneal(component, nothing, turn, math.inf)
        assert np.array_equal(component.share_of(parent_in_digraph(component, parent)), parent)
        assert component.value_of(parent) == min(value for value, *_ in branchings(component))
        assert np.array_equal(parent, anneal(component, nothing, turn, math.inf))


def parent_in_digraph(component, parent):
    whole = np.full(component.members.max() + 1, -1)
    whole[component.members] = np.where(parent >= 0, component.members[parent], -1)
    return whole


def test_a_star_with_more_children_than_a_slot_holds_is_not_pooled():
    bits = np.array([[7], [3], [5], [6], [1]], dtype=np.uint64)
    size, start = np.bitwise_count(bits)[:, 0].astype(float), np.array([0, 4, 4, 4, 4, 4])
    no = np.zeros(5, dtype=bool)
    choices = Choices(bits, size, start, np.arange(1, 5), no[:4], 0 * bits, no, ~no, ~no)
    assert fill_pool(choices, stars_of(np.array([-1, 0, 0, 0, -1]))).slots[0] == 1
    assert fill_pool(choices, stars_of(np.array([-1, 0, 0, 0, 0]))).slots[0] == 0

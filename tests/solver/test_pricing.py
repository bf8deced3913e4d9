from itertools import combinations

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mubpipe.solver.digraph._containment import pack
from mubpipe.solver.digraph._cover_search import GRID, best_cover, cover_space


@pytest.fixture(scope="module")
def search():
    return numba.njit(lambda space, count, effort: best_cover(space, count, 0.0 * count, effort))


@settings(max_examples=120)
@given(st.integers(0, 2**32), st.sampled_from([6, 15, 70, 200]), st.sampled_from([0, 60, 10**9]))
def test_the_best_star_agrees_with_trying_every_set(search, seed, samples, effort):
    random = np.random.default_rng(seed)
    count = random.integers(1, 11)
    holds = random.random((count, samples)) < random.uniform(0.1, 0.5)
    base = random.random(samples) < random.choice([0, 0.2])
    grid = random.choice([GRID, 0.5])
    price = np.floor(holds.sum(axis=1) * random.uniform(0.1, 0.9, count) / grid) * grid

    def worth(star):
        return (holds[list(star)].any(axis=0) & ~base).sum() - price[list(star)].sum()

    best = max(worth(star) for p in range(count + 1) for star in combinations(range(count), p))
    space = cover_space(count, pack(holds).shape[1])
    space.bits[:], space.price[:], space.covered[0] = pack(holds), price, pack(base[None])[0]
    found, low, high, _ = search(space, count, effort)
    assert worth(space.best[: max(found, 0)]) == low <= best <= high
    assert low == high or effort < 10**9


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.sampled_from([8, 12, 14]), st.sampled_from([0, 2000, 10**9]))
def test_many_candidates_agree_with_the_cheapest_way_to_each_union(search, seed, samples, effort):
    """Long lists of small sets, so that nodes at every depth are bounded by dual ascent."""
    random = np.random.default_rng(seed)
    count = random.integers(20, 120)
    holds = np.zeros((count, 130), dtype=bool)
    used = random.choice(130, samples, replace=False)
    holds[:, used] = random.random((count, samples)) < random.uniform(0.15, 0.35)
    grid = random.choice([GRID, 0.25])
    price = np.floor(holds.sum(axis=1) * random.uniform(0.3, 1, count) / grid) * grid
    unions, cheapest = np.arange(1 << samples), np.full(1 << samples, np.inf)
    cheapest[0] = 0
    for mask, cost in zip(holds[:, used] @ (1 << np.arange(samples)), price, strict=True):
        np.minimum.at(cheapest, unions | mask, cheapest + cost)
    best = (np.bitwise_count(unions) - cheapest).max()

    space = cover_space(count, 3)
    space.bits[:], space.price[:], space.covered[0] = pack(holds), price, 0
    space.duals.held[:] = 0
    found, low, high, _ = search(space, count, effort)
    star = space.best[: max(found, 0)]
    assert space.duals.held.any()
    assert holds[star].any(axis=0).sum() - price[star].sum() == low <= best <= high
    assert low == high or effort < 10**9

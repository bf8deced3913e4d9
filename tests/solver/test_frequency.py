"""The cheapest tree over frequencies, against every tree and every star."""

import math
import pickle
from itertools import combinations, product

import numpy as np
import pytest

from mubpipe.solver.frequency._cost import GRID, arcs_of, clusters_of, tree_cost
from mubpipe.solver.frequency._job import FrequencyJob
from mubpipe.solver.frequency._pricing import price_centres
from mubpipe.solver.search import search_slice


def clusters(seed, groups, samples):
    """CCFs that fit no tree well, many of them in one sample only."""
    random = np.random.default_rng(seed)
    present = random.random((groups, samples)) < random.choice([0.0, 0.4, 0.9], (groups, 1))
    present[np.arange(groups), random.integers(samples, size=groups)] = True
    ccf = present * random.uniform(0.02, random.choice([0.3, 1.0]), (groups, samples))
    error = random.uniform(0.003, random.choice([0.03, 0.2]), (groups, samples))
    ccf, error = np.ceil(ccf / GRID) * GRID, np.ceil(error / GRID) * GRID
    order = np.argsort(-ccf.sum(axis=1))
    return ccf[order], error[order]


def star_cost(ccf, error, centre, children):
    """The cost as docs/frequency.md states it."""
    own = np.ones(ccf.shape[1]) if centre < 0 else ccf[centre]
    cost = len(children) * math.floor(300 * own.mean() + 0.5)
    for sample, fraction in enumerate(own):
        present = [child for child in children if ccf[child, sample] > 0]
        errors = [GRID if centre < 0 else error[centre, sample], *error[present, sample]]
        z = (fraction - ccf[present, sample].sum()) / math.hypot(*errors)
        term = min(z * z / 2, 1) if z >= 0 else z * z / 2 if z >= -4 else 4 * (-z - 2)
        cost += math.floor(1000 * term + 0.5)
    return cost


def every_tree(ccf, error):
    groups = range(len(ccf))
    stars = {
        (centre, children): star_cost(ccf, error, centre, children)
        for centre in (-1, *groups)
        for size in range(len(ccf) + 1)
        for children in combinations(groups[centre + 1 :], size)
    }
    return {
        tree: sum(stars[v, tuple(u for u in groups if tree[u] == v)] for v in (-1, *groups))
        for tree in product(*(range(-1, group) for group in groups))
    }


def solved(ccf, error, **options):
    job = FrequencyJob(ccf, error, **options)
    job.advance(math.inf)
    assert job.finished
    return job.solution()


@pytest.mark.parametrize("seed", range(60))
def test_the_tree_is_the_cheapest_of_all_with_and_without_an_arc(seed):
    ccf, error = clusters(seed, groups=min(1 + seed // 3, 7), samples=1 + seed % 4)
    costs, best = every_tree(ccf, error), solved(ccf, error)
    assert best.value == best.lower_bound == costs[tuple(best.parent)] == min(costs.values())
    assert tree_cost(ccf, error, best.parent) == best.value
    for group in range(1, len(ccf), 2):
        other = solved(ccf, error, without=(group, best.parent[group]), start=best.parent)
        least = min(cost for tree, cost in costs.items() if tree[group] != best.parent[group])
        assert other.value == other.lower_bound == costs[tuple(other.parent)] == least
        assert other.parent[group] != best.parent[group]


@pytest.mark.parametrize("seed", range(25))
def test_pricing_finds_the_cheapest_star(seed):
    ccf, error = clusters(seed, groups=9, samples=1 + seed % 3)
    random = np.random.default_rng(seed)
    price, allowed = random.integers(-1500, 4000, 9).astype(float), arcs_of(9)
    allowed[:, :-1] &= random.random((9, 9)) < 0.8
    priced = price_centres(clusters_of(ccf, error), allowed, price, 1 << 60, math.inf)
    for centre in range(-1, 9):
        free = np.flatnonzero(allowed[:, centre] & (allowed.sum(axis=1) > 1))
        forced = np.flatnonzero(allowed[:, centre] & (allowed.sum(axis=1) == 1)).tolist()
        stars = [[*forced, *more] for size in range(10) for more in combinations(free, size)]
        found = np.flatnonzero(priced.star[centre]).tolist()
        net = [star_cost(ccf, error, centre, star) - price[star].sum() for star in [found, *stars]]
        assert priced.exact[centre]
        assert priced.cost[centre] == net[0] == min(net[1:])


@pytest.fixture(scope="module")
def needs_guesses():
    for seed in range(100):
        ccf, error = clusters(seed, groups=16, samples=3)
        job = FrequencyJob(ccf, error)
        if search_slice(job.problem, job.take(), math.inf).nodes > 8:
            return ccf, error, solved(ccf, error)
    pytest.fail("no instance needs a search")


def test_any_schedule_with_losses_and_restarts_proves_the_same_tree(needs_guesses):
    ccf, error, serial = needs_guesses
    random, job, running = np.random.default_rng(0), FrequencyJob(ccf, error), []
    while not job.finished:
        while len(running) < 4 and (assignment := job.take(4)):
            running.append(pickle.loads(pickle.dumps(assignment)))
        assignment, luck = running.pop(random.integers(len(running))), random.random()
        if luck < 0.15:
            job.give_back(assignment)
        elif luck < 0.3:
            job, running = FrequencyJob(ccf, error, checkpoint=job.checkpoint()), []
        else:
            job.absorb(search_slice(pickle.loads(pickle.dumps(job.problem)), assignment, 0))
        assert job.lower_bound <= serial.value <= job.value
    assert np.array_equal(job.solution().parent, serial.parent)


def test_with_no_time_there_is_a_tree_and_a_bound(needs_guesses):
    ccf, error, best = needs_guesses
    early = FrequencyJob(ccf, error).solution()
    assert early.lower_bound < best.value <= early.value == tree_cost(ccf, error, early.parent)

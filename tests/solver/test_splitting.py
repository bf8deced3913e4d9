"""Lending prefixes out, in any order and with any losses, changes nothing in the answer."""

import math
import pickle

import numpy as np
import pytest

from benchmarks.instances import tiles
from mubpipe.solver._solve import UncoveringJob
from mubpipe.solver.digraph._containment import containment_digraph
from mubpipe.solver.search._prefix import Incumbent, Prefix, is_heuristic, no_prices
from mubpipe.solver.search._sharing import SharingRule
from mubpipe.solver.search._slice import search_slice
from tests.solver.helpers import solved


@pytest.fixture(scope="module", params=[0, 4, 7])
def case(request):
    return solved(tiles(28, 16, 19, 80, 4, request.param), "stars")


def ready_to_split(digraph):
    job = UncoveringJob(digraph, "stars")
    job.advance(math.inf, search=False)
    assert not job.finished
    return job


@pytest.mark.parametrize("workers", [1, 8])
def test_any_schedule_proves_the_same_tree(case, workers):
    digraph, serial = case
    random = np.random.default_rng(workers)
    job, running, searched = ready_to_split(digraph), [], 0
    problem = pickle.loads(pickle.dumps(job.problem))
    while not job.finished:
        while len(running) < workers and (assignment := job.take()):
            running.append(pickle.loads(pickle.dumps(assignment)))
        assignment = running.pop(random.integers(len(running)))
        if random.random() < 0.2:
            job.give_back(assignment)
            continue
        report = search_slice(problem, assignment, 0)
        job.absorb(report)
        job.absorb(report)  # A task may run twice.
        searched += report.nodes
        assert job.lower_bound <= serial.value <= job.value
    assert searched > 3
    assert job.lower_bound == job.value
    assert np.array_equal(job.solution().parent, serial.parent)


def test_a_search_resumed_at_every_step_proves_the_same_tree(case):
    digraph, serial = case
    saved, bounds = None, []
    while not (job := UncoveringJob(digraph, "stars", checkpoint=saved)).finished:
        job.advance(1e-3, math.inf)
        job.take()  # What is on loan is saved too.
        saved = job.checkpoint()
        bounds.append(job.lower_bound)
    assert len(bounds) > 3
    assert bounds == sorted(bounds)
    np.testing.assert_equal(job.solution().certificate, serial.certificate)
    assert np.array_equal(job.solution().parent, serial.parent)


def test_the_bound_is_the_least_over_the_open_prefixes():
    job = ready_to_split(containment_digraph(tiles(28, 16, 19, 80, 4, 5)))
    for _ in range(3):
        job.absorb(search_slice(job.problem, job.take(), 0))
    loans = list(iter(job.take, None))
    bounds = [loan.rest_bound + prefix.bound for loan in loans for prefix in loan.prefixes]
    assert job.lower_bound == min(bounds) < job.value
    assert not job.finished


def test_a_damaged_or_foreign_checkpoint_is_ignored():
    one, other = (containment_digraph(tiles(28, 16, 19, 80, 4, seed)) for seed in (0, 4))
    saved = ready_to_split(one).checkpoint()
    assert UncoveringJob(one, "stars", checkpoint=saved).splittable
    middle = len(saved) // 2
    for damaged in (saved[:middle], b"text", saved[:middle] + bytes(999) + saved[middle + 999 :]):
        assert not UncoveringJob(one, "stars", checkpoint=damaged).splittable
    assert not UncoveringJob(other, "stars", checkpoint=saved).splittable


def test_walks_go_before_the_search_and_a_better_tree_cuts_the_later_ones():
    job = ready_to_split(containment_digraph(tiles(30, 22, 20, 112, 4, 5)))
    root, *walks = iter(lambda: job.take(64), None)
    assert [prefix.guesses for prefix in root.prefixes] == [()]
    assert all(is_heuristic(prefix.guesses) for loan in walks for prefix in loan.prefixes)
    assert 1 < len(walks) < 32
    value, waiting = job.value, job.open_prefixes
    for loan in walks:
        job.absorb(report := search_slice(job.problem, loan, math.inf))
        if job.value < value:
            break
    assert report.prefix.startswith("walk ")
    assert job.open_prefixes < waiting


def test_a_slice_ends_with_the_walk_that_finds_a_better_tree():
    job = ready_to_split(containment_digraph(tiles(30, 22, 20, 112, 4, 5)))
    _, loan = job.take(64), job.take(64)
    report = search_slice(job.problem, loan, math.inf)
    assert report.incumbent.value < loan.incumbent.value
    cost, made = job.problem[loan.component], loan.prefixes[: report.nodes]
    values = [cost.expand(walk, loan.incumbent, math.inf)[0].value for walk in made]
    assert values == [loan.incumbent.value] * (len(made) - 1) + [report.incumbent.value]
    left = sorted(walk.guesses for walk in report.unfinished)
    assert left == [walk.guesses for walk in loan.prefixes[report.nodes :]] != []


def test_a_large_prefix_is_split_at_once_and_small_ones_are_lent_together():
    best = Incumbent(100, (), np.empty(0))
    small = [Prefix((2 * i,), 99, no_prices(0), {}, 99.0) for i in range(400)]
    large = Prefix((999,), 96, no_prices(0), {}, 96.0)
    splitting = SharingRule().share([*small, large], best, [], 8)
    bundle = SharingRule().share(small, best, [], 8)
    assert splitting.chosen == [400]
    assert bundle.chosen == list(range(len(bundle.chosen)))
    assert 1 < len(bundle.chosen) <= 400 / 8
    assert splitting.seconds < bundle.seconds / 10
    assert SharingRule().share([*small, large], best, [], 1).chosen[0] == 0

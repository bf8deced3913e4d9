"""One hard patient, split by prefix among workers."""

import pickle
import random
import signal
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest

from benchmarks.instances import tiles
from mubpipe._errors import InputError
from mubpipe._patient import Failure, Patient
from mubpipe._settings import Settings
from mubpipe.analysis._analysis import analyse
from mubpipe.cli._terminal import gap_lines
from mubpipe.pipeline._single import solve_single
from mubpipe.pipeline.cluster._dask_pool import DaskPool
from mubpipe.pipeline.cluster._worker_pool import Loss
from mubpipe.pipeline.config._cluster_config import ExistingConfig
from mubpipe.pipeline.config._run_config import load_config
from mubpipe.pipeline.tasks import _straggler
from mubpipe.pipeline.tasks._attempt import begin
from mubpipe.pipeline.tasks._reuse import SEARCHES, SavedSearch
from mubpipe.pipeline.tasks._straggler import Straggler
from mubpipe.pipeline.tasks._straggler_queue import StragglerQueue
from mubpipe.results.store._store import Store
from mubpipe.solver._solve import Job
from tests.pipeline.cohorts import (
    easy_cohort,
    easy_rows,
    kill_next_worker_with,
    rows_of,
    summary,
    write,
)

STARS = Settings(method="stars")
#: Far too hard to prove within any time limit that is used here.
ENDLESS = tiles(32, 24, 21, 125, 4, 0)


def patient_of(matrix):
    samples, mutations = ([f"{each:04}" for each in range(count)] for count in matrix.shape)
    return Patient(
        patient_id="P", samples=samples, mutations=mutations, values=matrix * 1.0, binary=True
    )


def simulate(
    patient, settings, size, seed, losses=0.2, saved=None, stop_after=None, loss=Loss.LEFT
):
    """Run a search on `size` pretended workers, whose tasks end in any order or are lost."""
    saved, chance = saved or SavedSearch(), random.Random(seed)
    search, running, names = Straggler(begin(patient, settings, saved)), [], Counter()
    while search.outcome is None and len(search.prefixes) != stop_after:
        while len(running) < size and (task := search.next_task(size)):
            running.append((task, pickle.dumps((task.call, task.shared))))
        task, sent = running.pop(chance.randrange(len(running)))
        names[task.name] += 1
        if chance.random() < losses:
            task.lost(loss)
        else:
            call, shared = pickle.loads(sent)
            task.done(call(shared.value) if shared else call(), "worker")
    return search, names


def shorten_tasks(monkeypatch, seconds):
    monkeypatch.setattr(_straggler, "LONG_SLICE", seconds)
    monkeypatch.setattr(_straggler, "FIRST_ADVANCE", seconds)


@pytest.fixture(autouse=True)
def one_node_at_a_time(monkeypatch):
    shorten_tasks(monkeypatch, 0.001)


@pytest.fixture(scope="module")
def hard():
    """A patient whose proof needs some branching, and its tree as one thread finds it."""
    for seed in range(40):
        patient = patient_of(tiles(28, 16, 19, 80, 4, seed))
        with pytest.MonkeyPatch.context() as patch:
            shorten_tasks(patch, 1e-6)
            search, _ = simulate(patient, STARS, 1, 0, losses=0, stop_after=150)
        if search.outcome is not None and len(search.prefixes) >= 20:
            return patient, analyse(patient, STARS)
    pytest.fail("no instance needs a search of a suitable size")


def assert_same(found, serial):
    assert (found.status, found.value) == ("optimal", serial.value)
    assert found.parent.tolist() == serial.parent.tolist()


@pytest.mark.parametrize("size", [1, 3, 8, 64])
def test_the_proved_tree_does_not_depend_on_workers_order_or_losses(hard, size):
    search, names = simulate(hard[0], STARS, size, seed=size)
    assert names["prefix"] > 5
    assert_same(search.outcome, hard[1])


def test_a_saved_search_ends_in_the_same_tree(hard):
    first, _ = simulate(hard[0], STARS, 4, seed=0, stop_after=5)
    second, _ = simulate(hard[0], STARS, 2, seed=1, saved=first.saved())
    assert second.prefixes[:5] == first.prefixes
    assert all(prefix for prefix, *_ in second.prefixes[5:]), "the root was searched again"
    assert_same(second.outcome, hard[1])


def test_a_search_that_is_interrupted_while_prefixes_change_hands_is_not_saved(
    hard, tmp_path, monkeypatch
):
    search, _ = simulate(hard[0], STARS, 1, seed=0, losses=0, stop_after=2)
    task, store = search.next_task(1), Store(str(tmp_path))
    store.claim()
    store.make_folder(SEARCHES)
    monkeypatch.setattr(Job, "absorb", lambda *_: signal.default_int_handler(0, None))
    with pytest.raises(KeyboardInterrupt), StragglerQueue(store) as stragglers:
        stragglers.add("key", search)
        task.done(task.call(task.shared.value), "worker")
    assert store.names(SEARCHES) == []


def test_a_search_that_kills_every_worker_fails(hard):
    search, _ = simulate(hard[0], STARS, 4, seed=0, losses=1, loss=Loss.DIED)
    assert search.outcome == Failure("P", _straggler.KILLS_WORKERS)
    search, _ = simulate(hard[0], STARS, 4, seed=0, losses=1, loss=Loss.EVICTED)
    assert "10 worker jobs in a row ended" in search.outcome.error


def test_real_workers_give_the_same_tree_though_one_is_killed(client, hard, monkeypatch):
    killed = kill_next_worker_with("prefix", client, monkeypatch, skip=3)
    cluster = ExistingConfig(scheduler=client.scheduler.address)
    assert_same(solve_single(hard[0], STARS, cluster=cluster, config=None), hard[1])
    assert killed


def test_a_prepared_worker_spends_no_search_time_on_imports(hard):
    task = Straggler(begin(hard[0], STARS, SavedSearch())).next_task(2)
    script = (
        "import pickle, sys\n"
        "from mubpipe.pipeline.cluster._dask_pool import _prepare\n"
        "_prepare()\n"
        "before = set(sys.modules)\n"
        "pickle.load(sys.stdin.buffer)\n"
        "print([name for name in sys.modules.keys() - before if name.startswith('mubpipe')])"
    )
    worker = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(task.call), capture_output=True
    )
    assert worker.stdout.strip() == b"[]", worker.stderr


def test_support_is_found_by_tasks(client, monkeypatch):
    patient, settings = patient_of(tiles(14, 5, 10, 14, 4, 1)), Settings(support=True)
    names, submit = [], DaskPool.submit
    monkeypatch.setattr(DaskPool, "submit", lambda p, t: (names.append(t.name), submit(p, t)))
    cluster = ExistingConfig(scheduler=client.scheduler.address)
    found = solve_single(patient, settings, cluster=cluster, config=None)
    assert found.edge_support == analyse(patient, settings).edge_support
    assert set(found.edge_support) == {"certain", "ambiguous"}
    assert "support" in names

    # How many real workers are ready in time is a matter of chance.
    search, counts = simulate(patient, settings, 4, seed=0)
    assert search.outcome.edge_support == found.edge_support
    assert counts["support"] > 2


def test_with_no_time_there_is_still_a_tree(hard):
    search, _ = simulate(hard[0], replace(STARS, time_limit=0, support=True), 2, seed=0)
    tree = search.outcome
    assert tree.lower_bound <= hard[1].value <= tree.value
    assert len(tree.edge_support) == len(tree.parent)


def test_a_straggler_spreads_is_saved_when_stopped_and_goes_on(run, client, tmp_path, monkeypatch):
    shorten_tasks(monkeypatch, 0.05)
    client.wait_for_workers(2)
    cohort = write(tmp_path / "cohort.parquet", [easy_rows(0), rows_of("hard", ENDLESS)])
    spread, searches, add = [], [], StragglerQueue.add
    monkeypatch.setattr(
        StragglerQueue, "add", lambda *each: (searches.append(each[-1]), add(*each))
    )

    def stop_once_spread(progress):
        workers = {worker for search in searches for _, worker, *_ in search.prefixes}
        if len(workers) == 2 and [gap.tasks for gap in progress.gaps] == [2]:
            spread.append(progress)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(cohort, method="stars", progress=stop_once_spread)
    (gap,) = spread[-1].gaps
    assert f"hard: best {gap.value}, bound {gap.lower_bound}, gap " in gap_lines(spread[-1])[0]

    def searched(time_limit):
        result = run(cohort, method="stars", time_limit=time_limit)
        prefixes = pq.read_table(f"{result.out}/prefixes.parquet").to_pylist()
        return result.reused, summary(result.out)["hard"], prefixes

    reused, first, prefixes = searched(1)
    assert (reused, first["status"]) == (1, "feasible")
    assert gap.lower_bound <= first["lower_bound"] < first["value"] <= gap.value
    assert {row["patient_id"] for row in prefixes} == {"hard"}
    assert len({row["worker"] for row in prefixes}) == 2
    assert all(row["bound"] <= row["best_value"] for row in prefixes)
    assert searched(1) == (2, first, prefixes)

    reused, second, more = searched(1.5)
    assert reused == 1 and more[: len(prefixes)] == prefixes
    assert first["lower_bound"] <= second["lower_bound"] <= second["value"] <= first["value"]
    assert all(row["prefix"] for row in more[len(prefixes) :]), "the root was searched again"


def test_solve_stores_one_patient_without_dask(tmp_path):
    cohort, out = easy_cohort(tmp_path / "cohort.parquet", 3), tmp_path / "out"
    script = (
        "import sys; from mubpipe.cli._main import main; main(standalone_mode=False); "
        "assert 'dask' not in sys.modules"
    )
    arguments = ["solve", cohort, "--patient", "P0001", "--threshold", "0.05", "--out", out]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True, capture_output=True)
    assert [(name, row["status"]) for name, row in summary(out).items()] == [("P0001", "optimal")]


def test_solve_does_not_replace_a_cohort(run, tmp_path):
    cohort = easy_cohort(tmp_path / "cohort.parquet", 2)
    config = load_config(input=cohort, out=run(cohort).out)
    with pytest.raises(InputError, match="would replace"):
        solve_single(patient_of(np.eye(2)), STARS, cluster=None, config=config)
    assert len(summary(config.out)) == 2

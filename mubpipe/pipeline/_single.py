"""One patient, searched on a cluster, or stored in a result folder, or both."""

from contextlib import ExitStack

from mubpipe._errors import InputError, MubpipeError
from mubpipe._patient import Failure, Patient
from mubpipe._phylogeny import Phylogeny
from mubpipe._settings import Settings
from mubpipe._warnings import collecting_warnings
from mubpipe.analysis import compile_once
from mubpipe.pipeline._earlier import EarlierWork
from mubpipe.pipeline._ledger import Ledger, open_store
from mubpipe.pipeline.cluster import SerialPool, WorkerPool
from mubpipe.pipeline.config import ClusterConfig, Config
from mubpipe.pipeline.tasks import (
    OnProgress,
    RunProgress,
    SavedSearch,
    Straggler,
    StragglerQueue,
    begin,
    load_search,
    result_key,
    store_straggler,
)
from mubpipe.readers import open_cohort
from mubpipe.results import Store, fingerprints, recording
from mubpipe.solver import warm_up


def solve_single(
    patient: Patient,
    settings: Settings,
    *,
    cluster: ClusterConfig | None,
    config: Config | None,
    progress: OnProgress | None = None,
) -> Phylogeny:
    """With no `cluster`, Dask is not used. With a `config`, the result goes to its `out`."""
    key = result_key(patient, settings)
    with ExitStack() as stack:
        stack.enter_context(collecting_warnings())
        store, show, saved = None, progress or (lambda _: None), SavedSearch()
        if config is not None:
            store, show = stack.enter_context(open_store(config.out, progress))
            if store.read_json("run.json").get("command") == "run":
                raise InputError(
                    f"{store.url} holds the results of `mubpipe run`, which this one patient would "
                    "replace: give --out another folder"
                )
            saved = load_search(store, key)
        compile_once()
        warm_up()
        search = Straggler(begin(patient, settings, saved))
        pool: WorkerPool = SerialPool()
        if cluster is not None:
            from mubpipe.pipeline.cluster import open_pool

            pool = stack.enter_context(open_pool(cluster))
        if config is None or store is None:
            return _search(search, key, store, pool, show)

        earlier, ledger = EarlierWork(store), Ledger(store)
        inputs = fingerprints(open_cohort(config.input, config.read_options()).files)
        fields = {"command": "solve", "config": config.stored(), "inputs": inputs}
        with recording(store, fields, ledger.counts) as take_over:
            phylogeny = _search(search, key, store, pool, show)
            ledger.add(store_straggler(store, key, search)())
            take_over()
            ledger.publish(earlier)
        return phylogeny


def _search(
    search: Straggler, key: str, store: Store | None, pool: WorkerPool, show: OnProgress
) -> Phylogeny:
    with StragglerQueue(store) as stragglers:
        stragglers.add(key, search)
        while not stragglers.take_ended():
            while pool.idle and (task := stragglers.next_task(pool)):
                pool.submit(task)
            show(RunProgress(activity="solving", workers=pool.size, gaps=stragglers.gaps()))
            pool.wait(stragglers.wanted)
    if isinstance(search.outcome, Failure):
        raise MubpipeError(f"patient {search.patient_id!r}: {search.outcome.error}")
    assert search.outcome is not None
    return search.outcome

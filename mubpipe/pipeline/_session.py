"""What `run` and `solve` both hold while they work: a locked result folder, and workers."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING

from mubpipe.analysis import compile_once
from mubpipe.pipeline.cluster import WorkerPool
from mubpipe.pipeline.config import ClusterConfig
from mubpipe.pipeline.tasks import SEARCHES, OnProgress, RunProgress
from mubpipe.results import PARTS, Lock, Store

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def open_store(url: str, progress: OnProgress | None) -> Iterator[tuple[Store, OnProgress]]:
    """The folder, and a function that passes progress both to `status` and to `progress`."""
    store = Store(url)
    store.claim()
    with Lock(store) as lock:
        store.make_folder(PARTS)
        store.make_folder(SEARCHES)

        def show(state: RunProgress) -> None:
            lock.check()
            lock.progress = asdict(state)
            if progress:
                progress(state)

        yield store, show


@contextmanager
def open_pool(cluster: ClusterConfig, client: "Client | None" = None) -> Iterator[WorkerPool]:
    """The workers of `client`, which is left open, or else of a new connection to `cluster`."""
    from mubpipe.pipeline.cluster import DaskPool, connect

    compile_once()
    with ExitStack() as stack:
        client = client or stack.enter_context(connect(cluster))
        yield stack.enter_context(DaskPool(client, cluster.timeout))

"""A quicker start for the command line's local workers, on Linux.

Imports are most of a small run. One helper process makes them on another core while the driver
makes its own, and each worker, or its replacement, is then a fork of that helper. Its environment
is fixed when it starts, so it suits a process that makes one run, and not the Python interface.
"""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import forkserver, resource_tracker

_MODULES = ["distributed.nanny", "mubpipe.pipeline._driver", "mubpipe.pipeline.cluster._dask_pool"]
# pyarrow imports it on first use, if it is installed.
_MODULES += ["pandas"]


@contextmanager
def head_start(cluster_kind: str) -> Iterator[None]:
    if cluster_kind != "local" or sys.platform != "linux" or not _start_helper():
        yield
        return
    import dask.config
    import distributed  # noqa: F401 (leaving the block would remove defaults that were added in it)

    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        yield


def _start_helper() -> bool:
    environment = {
        **dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
        # It must import what the driver does, and nothing from the working directory.
        "PYTHONPATH": os.pathsep.join(sys.path),
        "PYTHONSAFEPATH": "1",
    }
    before = {name: os.environ[name] for name in environment if name in os.environ}
    os.environ.update(environment)
    try:
        forkserver.set_forkserver_preload(_MODULES)
        with interrupts_held():
            forkserver.ensure_running()
    except OSError:  # As when TMPDIR is too long for the name of a socket.
        return False
    finally:
        for name in environment:
            del os.environ[name]
        os.environ.update(before)
    return True


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Threads and processes that start in here never see Ctrl-C: the driver shuts them down."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would unblock the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)

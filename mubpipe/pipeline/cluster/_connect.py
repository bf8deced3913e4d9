"""A Dask client on the cluster that a config asks for."""

import asyncio
import logging
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security
from distributed.comm import core

from mubpipe._errors import MubpipeError
from mubpipe.pipeline.cluster._dask_settings import DASK_SETTINGS, PRIVATE_HTTP, SILENT
from mubpipe.pipeline.config import (
    BatchConfig,
    ClusterConfig,
    ExistingConfig,
    LocalConfig,
    memory_bytes,
)


@contextmanager
def connect(config: ClusterConfig) -> Iterator[Client]:
    """Give a client, whose workers may be yet to come, and afterwards stop all that it started."""
    with ExitStack() as stack:
        for log in map(logging.getLogger, ("distributed", "tornado", "asyncio")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(SILENT)
        match config:
            case LocalConfig():
                client = _start_local(config, stack)
            case ExistingConfig():
                client = _join(config, stack)
            case BatchConfig():
                from mubpipe.pipeline.cluster._batch_cluster import start_batch_cluster

                client = start_batch_cluster(config, stack)
        yield client


def _start_local(config: LocalConfig, stack: ExitStack) -> Client:
    stack.enter_context(dask.config.set(DASK_SETTINGS))
    stack.enter_context(_main_script_hidden())
    try:
        with _interrupts_held():
            cluster = LocalCluster(
                n_workers=config.workers or CPU_COUNT,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                dashboard_address=PRIVATE_HTTP,
                scheduler_kwargs={"dashboard": False},
                silence_logs=SILENT,
                death_timeout=config.timeout,
                **({"memory_limit": memory_bytes(config.memory)} if config.memory else {}),
            )
            stack.callback(cluster.close)
    except (OSError, RuntimeError) as error:
        advice = f"; is cluster.memory ({config.memory}) too small?" if config.memory else ""
        raise MubpipeError(f"cannot start workers on this machine: {error}{advice}") from None
    client = Client(cluster, set_as_default=False)
    stack.callback(client.close)
    return client


def _join(config: ExistingConfig, stack: ExitStack) -> Client:
    seconds = min(config.timeout, 10)
    try:
        # In a thread, since a notebook's own already runs an event loop.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, _greet(config.scheduler, seconds)).result()
        client = Client(config.scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = "it does not answer" if isinstance(error, OSError) else error
        raise MubpipeError(
            f"cannot reach a Dask scheduler at {config.scheduler}: {cause}. "
            "Check the address, or use --workers N to run on this machine"
        ) from None
    stack.callback(client.close)
    return client


async def _greet(address: str, seconds: float) -> None:
    """A `Client` would wait for ever on a port that is open but silent, such as a dashboard's."""
    async with asyncio.timeout(seconds):
        channel = await core.connect(address, **Security().get_connection_args("client"))
        await channel.close()


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep new workers from importing the caller's script, which need not have a main guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    # multiprocessing never imports a main module that goes by this name.
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextmanager
def _interrupts_held() -> Iterator[None]:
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

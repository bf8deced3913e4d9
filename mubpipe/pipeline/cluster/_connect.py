"""A Dask client on the cluster that a config asks for."""

import asyncio
import logging
import os
import socket
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

import psutil
from distributed import Client, Security
from distributed.comm import core

from mubpipe._errors import InputError, MubpipeError
from mubpipe.pipeline.cluster._batch_system import CERTIFICATE_FILE, KEY_FILE, worker_script
from mubpipe.pipeline.cluster._dask_pool import DaskPool
from mubpipe.pipeline.cluster._local import start_local
from mubpipe.pipeline.cluster._scheduler import SILENT, start_scheduler
from mubpipe.pipeline.cluster._worker_jobs import WorkerJobs
from mubpipe.pipeline.config import BatchConfig, ClusterConfig, ExistingConfig, LocalConfig

logger = logging.getLogger("mubpipe")


@contextmanager
def open_pool(config: ClusterConfig, client: Client | None = None) -> Iterator[DaskPool]:
    """The workers of `client`, which is left open, or else of a new connection."""
    with ExitStack() as stack:
        is_ours = client is None and not isinstance(config, ExistingConfig)
        client = client or stack.enter_context(connect(config))
        yield stack.enter_context(DaskPool(client, config.timeout, is_ours))


@contextmanager
def connect(config: ClusterConfig) -> Iterator[Client]:
    """Give a client, whose workers may be yet to come, and afterwards stop all that it started."""
    with ExitStack() as stack:
        for log in map(logging.getLogger, ("distributed", "tornado", "asyncio")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(SILENT)
        match config:
            case LocalConfig():
                yield start_local(config, stack)
            case ExistingConfig():
                yield _join(config, stack)
            case BatchConfig():
                yield _start_batch(config, stack)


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


def _start_batch(config: BatchConfig, stack: ExitStack) -> Client:
    """Closing `stack` cancels the jobs, stops the scheduler and deletes the keys."""
    host = _host(config.interface)
    security, keys = _new_keys(config.logs, stack) if config.tls else (None, "")
    client = start_scheduler(
        stack, n_workers=0, host=host, protocol=config.protocol, security=security
    )
    assert client.cluster is not None
    script = partial(worker_script, config, client.cluster.scheduler_address, keys=keys)
    stack.enter_context(WorkerJobs(config, client, script).running())
    return client


def _host(interface: str | None) -> str:
    """The one address on which the scheduler listens."""
    if interface is not None:
        addresses = {
            name: entry.address
            for name, entries in psutil.net_if_addrs().items()
            for entry in reversed(entries)
            if entry.family == socket.AF_INET
        }
        if interface not in addresses:
            raise InputError(
                f"cluster.interface: this machine has no {interface!r} with an IPv4 address, "
                f"only {', '.join(addresses)}"
            )
        return addresses[interface]
    name = socket.gethostname()
    advice = "set cluster.interface to the network that the nodes share"
    try:
        address = socket.gethostbyname(name)
    except OSError:
        raise InputError(f"the host name {name} has no address; {advice}") from None
    if address.startswith("127."):
        logger.warning("%s is %s, which other nodes cannot reach; %s", name, address, advice)
    return address


def _new_keys(logs: str, stack: ExitStack) -> tuple[Security, str]:
    """Credentials for this run alone, and the folder in which only their owner finds them."""
    security = Security.temporary()
    os.makedirs(logs, exist_ok=True)
    folder = stack.enter_context(
        tempfile.TemporaryDirectory(prefix=".keys-", dir=logs, ignore_cleanup_errors=True)
    )
    worker = security.get_tls_config_for_role("worker")
    for name, text in ((CERTIFICATE_FILE, worker["cert"]), (KEY_FILE, worker["key"])):
        handle = os.open(os.path.join(folder, name), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with open(handle, "w") as file:
            file.write(text)
    return security, folder

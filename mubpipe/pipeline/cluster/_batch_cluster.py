"""A cluster whose scheduler is in this process, and whose workers are batch jobs."""

import logging
import os
import socket
import tempfile
from contextlib import ExitStack

import dask.config
import psutil
from distributed import Client, LocalCluster, Security

from mubpipe._errors import InputError, MubpipeError
from mubpipe.pipeline.cluster._dask_settings import DASK_SETTINGS, PRIVATE_HTTP, SILENT
from mubpipe.pipeline.cluster._scripts import (
    CERTIFICATE_FILE,
    KEY_FILE,
    MISSING_EXTRA,
    worker_script,
)
from mubpipe.pipeline.cluster._worker_jobs import WorkerJobs
from mubpipe.pipeline.config import BatchConfig

logger = logging.getLogger("mubpipe")


def start_batch_cluster(config: BatchConfig, stack: ExitStack) -> Client:
    """Closing `stack` cancels the jobs, stops the scheduler and deletes the keys."""
    host = _host(config.interface)
    security, keys = _new_keys(config.logs, stack) if config.tls else (None, "")
    stack.enter_context(dask.config.set(DASK_SETTINGS))
    cluster = LocalCluster(
        n_workers=0,
        host=host,
        protocol="tls" if config.tls else "tcp",
        security=security,
        dashboard_address=PRIVATE_HTTP,
        scheduler_kwargs={"dashboard": False},
        silence_logs=SILENT,
    )
    stack.callback(cluster.close)
    client = Client(cluster, set_as_default=False)
    stack.callback(client.close)
    address = cluster.scheduler_address
    pool = WorkerJobs(config, client, lambda name: worker_script(config, address, name, keys))
    stack.enter_context(pool.running())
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
    try:
        security = Security.temporary()
    except ImportError:
        raise MubpipeError(MISSING_EXTRA) from None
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

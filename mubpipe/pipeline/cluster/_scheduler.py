"""How Dask is set up in every cluster that mubpipe starts."""

import logging
from contextlib import ExitStack
from typing import Any

import dask.config
from distributed import Client, LocalCluster

#: Faults reach the user as our own messages. Dask's log adds only tracebacks of closed sockets.
SILENT = logging.CRITICAL + 1

#: Scheduler metadata in which the driver says how many workers it could keep busy.
DEMAND = "mubpipe-demand"
#: Scheduler metadata in which the pool of batch jobs says why no more workers will come.
NO_SUPPLY = "mubpipe-no-supply"

#: Where Dask's HTTP ports are in the moment before they are closed. Its default is everywhere.
PRIVATE_HTTP = "127.0.0.1:0"
_CLOSE_HTTP = ["mubpipe.pipeline.cluster._no_http"]

DASK_SETTINGS = {
    "distributed.scheduler.preload": _CLOSE_HTTP,
    "distributed.worker.preload": _CLOSE_HTTP,
    # Those pages show task names and logs, and loopback is open to a node's other users.
    "distributed.scheduler.http.routes": ["distributed.http.health"],
    "distributed.worker.http.routes": ["distributed.http.health"],
    # Tasks keep nothing that could be spilled, so a paused worker would never go on.
    "distributed.worker.memory.pause": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.target": False,
    # Both only feed diagnostics, and would wake each process 50 times a second or more.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    # Dask would give up a local worker for good if its replacement took 15 s to start.
    "distributed.deploy.lost-worker-timeout": "365d",
    # Dask's default makes glibc return every large array to the system, and fault it in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


def start_scheduler(stack: ExitStack, **options: Any) -> Client:
    """A client of a new scheduler in this process, which closing `stack` stops."""
    stack.enter_context(dask.config.set(DASK_SETTINGS))
    options |= {"dashboard_address": PRIVATE_HTTP, "scheduler_kwargs": {"dashboard": False}}
    cluster = LocalCluster(silence_logs=SILENT, **options)
    stack.callback(cluster.close)
    client = Client(cluster, set_as_default=False)
    stack.callback(client.close)
    return client

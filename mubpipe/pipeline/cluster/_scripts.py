"""Job scripts for the workers and the driver, written by dask-jobqueue."""

import math
import os
import shlex
import sys
from collections.abc import Sequence
from typing import Any

from mubpipe._errors import MubpipeError
from mubpipe.pipeline.cluster._dask_settings import DASK_SETTINGS, PRIVATE_HTTP
from mubpipe.pipeline.config import BatchConfig, memory_bytes, walltime_seconds

CERTIFICATE_FILE = "certificate.pem"
KEY_FILE = "key.pem"
MISSING_EXTRA = (
    "batch systems need the 'cluster' extra: in a clone of mubpipe, run pip install '.[cluster]'"
)


def job_class(config: BatchConfig) -> Any:
    """dask-jobqueue's description of the batch system: its directives and its commands."""
    try:
        import dask_jobqueue
    except ImportError:
        raise MubpipeError(MISSING_EXTRA) from None
    return getattr(dask_jobqueue, f"{config.kind.upper()}Cluster").job_cls


def worker_script(config: BatchConfig, scheduler: str, name: str, keys: str) -> str:
    """A job of `config.cores` workers called `name`, or `name`-0 and so on if there are several.

    `keys` is the folder of the TLS files, if the config has TLS.
    """
    arguments = ["--no-dashboard", "--dashboard-address", PRIVATE_HTTP]
    if config.tls:
        certificate, key = os.path.join(keys, CERTIFICATE_FILE), os.path.join(keys, KEY_FILE)
        arguments += ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]
    exports = [
        f"export DASK_{key.upper().replace('.', '__')}={shlex.quote(_literal(value))}"
        for key, value in DASK_SETTINGS.items()
        if key.startswith("distributed.worker.")
    ]
    job = job_class(config)(
        scheduler,
        name=name,
        # dask-jobqueue joins the words of the command without quoting them.
        python=f"exec {shlex.quote(sys.executable)}",
        worker_extra_args=[shlex.quote(argument) for argument in arguments],
        interface=config.interface,
        protocol="tls" if config.tls else "tcp",
        death_timeout=60,
        job_script_prologue=[*config.prologue, *exports],
        **_resources(config, "mubpipe-worker"),
    )
    script: str = job.job_script()
    return script


def driver_script(config: BatchConfig, arguments: Sequence[str]) -> str:
    """A job that runs `mubpipe run` with these arguments."""
    own = config.driver.model_dump(exclude_none=True)
    resources = _resources(config.model_copy(update=own | {"cores": 1}), "mubpipe-driver")
    job = job_class(config)(name="mubpipe-driver", job_script_prologue=[], **resources)
    command = shlex.join([sys.executable, "-m", "mubpipe", "run", *arguments])
    return "\n".join([job.shebang, "", job.job_header, *config.prologue, f"exec {command}", ""])


def _literal(value: object) -> str:
    return repr(value).replace("'", '"')


def _resources(config: BatchConfig, job_name: str) -> dict[str, Any]:
    seconds = walltime_seconds(config.walltime)
    resources: dict[str, Any] = {
        "job_name": job_name,
        "queue": config.queue,
        "account" if config.kind in ("slurm", "pbs") else "project": config.account,
        "cores": config.cores,
        "processes": config.cores,
        "memory": memory_bytes(config.memory),
        "walltime": f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}",
        # Jobs are submitted from the log folder, so that no directive has to hold its path.
        "log_directory": ".",
        "job_directives_skip": ["#SBATCH -e ", "#PBS -e ", "#$ -e ", "#BSUB -e "],
        "job_extra_directives": list(config.directives),
    }
    if config.kind == "pbs":
        resources["job_extra_directives"].insert(0, "-j oe")
    elif config.kind == "sge":
        resources["job_extra_directives"].insert(0, "-S /bin/bash")
        per_core = math.ceil(memory_bytes(config.memory) / config.cores / 2**20)
        resources["resource_spec"] = f"mem_free={per_core}M"
    elif config.kind == "lsf":
        resources["walltime"] = "{:02}:{:02}".format(*divmod(math.ceil(seconds / 60), 60))
    return resources

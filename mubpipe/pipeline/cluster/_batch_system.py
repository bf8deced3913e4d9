"""A batch system's commands, and its job scripts, which dask-jobqueue writes."""

import getpass
import math
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from mubpipe._errors import MubpipeError
from mubpipe.pipeline.cluster._scheduler import DASK_SETTINGS, PRIVATE_HTTP
from mubpipe.pipeline.config import BatchConfig, memory_bytes, walltime_seconds

CERTIFICATE_FILE = "certificate.pem"
KEY_FILE = "key.pem"
MISSING_EXTRA = (
    "batch systems need the 'cluster' extra: in a clone of mubpipe, run pip install '.[cluster]'"
)
_ANSWER_SECONDS = 120


class BatchQueue:
    """Submits, lists and cancels jobs. They start, and write their logs, in `config.logs`."""

    def __init__(self, config: BatchConfig) -> None:
        self._config = config
        self._system = _job_class(config)
        self.cancel_command: str = self._system.cancel_command

    def submit(self, script: str, queue: str | None = None) -> str:
        """The new job's id. `queue` is the script's, if that is not the config's."""
        logs, command = self._config.logs, shlex.split(self._system.submit_command)
        if self._config.kind == "slurm" and "%" in logs:
            # Slurm would take it for a pattern, even in the name of the working directory.
            command.append(f"--output={logs.replace('%', '%%')}/%x-%J.out")
        if self._config.kind == "slurm" and queue:
            command.append(f"--partition={queue}")
        os.makedirs(logs, exist_ok=True)
        answer = _call(command, script, logs, self._environment())
        # The id is on the last line that has one; a site's notices may come before it.
        for line in reversed(answer.splitlines()):
            if match := re.search(self._system.job_id_regexp, line):
                return match["job_id"]
        raise MubpipeError(f"{self._system.submit_command} gave no job id, but {answer.strip()!r}")

    def cancel(self, job_ids: Sequence[str]) -> None:
        """Jobs that have already ended are no error."""
        if job_ids:
            with suppress(MubpipeError):
                _call([*shlex.split(self.cancel_command), *job_ids])

    def live_jobs(self) -> set[str] | None:
        """The user's waiting and running jobs, or None if the system does not tell."""
        if self._config.kind != "slurm":
            return None
        command = ["squeue", "--all", "--noheader", "--format=%i", f"--user={getpass.getuser()}"]
        try:
            return set(_call(command).split())
        except MubpipeError:
            return None

    def _environment(self) -> dict[str, str]:
        """Without the variables with which sbatch would override what the config settles."""
        config = self._config
        settled = {"TIMELIMIT", "JOB_NAME", "OUTPUT", "ERROR", "MEM_PER_NODE", "ARRAY_INX", "WAIT"}
        stated = {
            "PARTITION": config.queue,
            "ACCOUNT": config.account,
            "MEM_PER_CPU": _memory_directive(config),
        }
        unset = {f"SBATCH_{name}" for name in (*settled, *filter(stated.get, stated))}
        return {name: value for name, value in os.environ.items() if name not in unset}


def slurm_state(job_id: str) -> tuple[str, str] | None:
    """A job's state and the reason for it, both empty once it has left the queue.

    None if Slurm cannot be asked from here.
    """
    try:
        answer = _call(["squeue", "--noheader", "--format=%T %r", f"--jobs={job_id}"])
    except MubpipeError as error:
        return ("", "") if "Invalid job id" in str(error) else None
    state, _, reason = answer.strip().partition(" ")
    return state, reason


def _call(
    command: Sequence[str],
    script: str = "",
    folder: str | None = None,
    env: Mapping[str, str] | None = None,
) -> str:
    try:
        done = subprocess.run(
            command,
            input=script,
            cwd=folder,
            env=env,
            capture_output=True,
            text=True,
            errors="surrogateescape",
            timeout=_ANSWER_SECONDS,
            # Ctrl-C in the middle of a submission would leave a job whose id we never learn.
            start_new_session=True,
        )
    except FileNotFoundError:
        raise MubpipeError(
            f"the config names a batch system, but this machine has no {command[0]}. "
            "Use a login node of the cluster, or `mubpipe run --workers N` to run here"
        ) from None
    except subprocess.TimeoutExpired:
        raise MubpipeError(f"{command[0]} gave no answer in {_ANSWER_SECONDS} s") from None
    if done.returncode:
        raise MubpipeError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout


def _job_class(config: BatchConfig) -> Any:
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
        if key.startswith(("distributed.worker.", "distributed.admin."))
    ]
    job = _job_class(config)(
        scheduler,
        name=name,
        # dask-jobqueue joins the words of the command without quoting them.
        python=f"exec {shlex.quote(sys.executable)}",
        worker_extra_args=[shlex.quote(argument) for argument in arguments],
        interface=config.interface,
        protocol=config.protocol,
        death_timeout=60,
        job_script_prologue=[*config.prologue, *exports],
        **_resources(config, "mubpipe-worker"),
    )
    return str(job.job_script())


def driver_script(config: BatchConfig, arguments: Sequence[str]) -> str:
    """A job that runs `mubpipe run` with these arguments."""
    own = config.driver.model_dump(exclude_none=True)
    resources = _resources(config.model_copy(update=own | {"cores": 1}), "mubpipe-driver")
    job = _job_class(config)(name="mubpipe-driver", job_script_prologue=[], **resources)
    command = shlex.join([sys.executable, "-m", "mubpipe", "run", *arguments])
    return "\n".join([job.shebang, "", job.job_header, *config.prologue, f"exec {command}", ""])


def _literal(value: object) -> str:
    return repr(value).replace("'", '"')


def _memory_directive(config: BatchConfig) -> int | None:
    """The bytes for a whole job, if the directives ask Slurm for memory by the core."""
    pattern = r"--mem-per-cpu[= ]+([0-9]+)([KMGT]?)"
    if config.kind != "slurm" or not (
        found := re.findall(pattern, " ".join(config.directives), re.I)
    ):
        return None
    amount, unit = found[-1]
    return config.cores * memory_bytes(amount + (unit or "M"))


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
    if by_the_core := _memory_directive(config):
        # Slurm refuses a script that has both.
        resources["job_directives_skip"].append("#SBATCH --mem=")
        resources["memory"] = by_the_core
    elif config.kind == "pbs":
        resources["job_extra_directives"].insert(0, "-j oe")
    elif config.kind == "sge":
        resources["job_extra_directives"].insert(0, "-S /bin/bash")
        per_core = math.ceil(memory_bytes(config.memory) / config.cores / 2**20)
        resources["resource_spec"] = f"mem_free={per_core}M"
    elif config.kind == "lsf":
        resources["walltime"] = "{:02}:{:02}".format(*divmod(math.ceil(seconds / 60), 60))
    return resources

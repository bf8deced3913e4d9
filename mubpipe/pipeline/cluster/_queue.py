"""The commands of a batch system."""

import getpass
import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress

from mubpipe._errors import MubpipeError
from mubpipe.pipeline.cluster._scripts import job_class
from mubpipe.pipeline.config import BatchConfig

_ANSWER_SECONDS = 120


class BatchQueue:
    """Submits, lists and cancels jobs. They start, and write their logs, in `config.logs`."""

    def __init__(self, config: BatchConfig) -> None:
        self._config = config
        self._system = job_class(config)
        self.cancel_command: str = self._system.cancel_command

    def submit(self, script: str) -> str:
        """The new job's id."""
        logs, command = self._config.logs, shlex.split(self._system.submit_command)
        if self._config.kind == "slurm" and "%" in logs:
            # Slurm would take it for a pattern, even in the name of the working directory.
            command.append(f"--output={logs.replace('%', '%%')}/%x-%J.out")
        os.makedirs(logs, exist_ok=True)
        answer = self._call(command, script, logs)
        # The id is on the last line that has one; a site's notices may come before it.
        for line in reversed(answer.splitlines()):
            if match := re.search(self._system.job_id_regexp, line):
                return match["job_id"]
        raise MubpipeError(f"{self._system.submit_command} gave no job id, but {answer.strip()!r}")

    def cancel(self, job_ids: Sequence[str]) -> None:
        """Jobs that have already ended are no error."""
        if job_ids:
            with suppress(MubpipeError):
                self._call([*shlex.split(self.cancel_command), *job_ids])

    def live_jobs(self) -> set[str] | None:
        """The user's waiting and running jobs, or None if the system does not tell."""
        if self._config.kind != "slurm":
            return None
        command = ["squeue", "--all", "--noheader", "--format=%i", f"--user={getpass.getuser()}"]
        try:
            return set(self._call(command).split())
        except MubpipeError:
            return None

    def _call(self, command: Sequence[str], script: str = "", folder: str | None = None) -> str:
        try:
            done = subprocess.run(
                command,
                input=script,
                cwd=folder,
                capture_output=True,
                text=True,
                errors="surrogateescape",
                timeout=_ANSWER_SECONDS,
                # Ctrl-C in the middle of a submission would leave a job whose id we never learn.
                start_new_session=True,
            )
        except FileNotFoundError:
            raise MubpipeError(
                f"cluster.kind is {self._config.kind}, but this machine has no {command[0]}. "
                "Use a login node of the cluster, or `mubpipe run --workers N` to run here"
            ) from None
        except subprocess.TimeoutExpired:
            raise MubpipeError(f"{command[0]} gave no answer in {_ANSWER_SECONDS} s") from None
        if done.returncode:
            raise MubpipeError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")
        return done.stdout

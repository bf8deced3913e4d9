"""Keeping as many worker jobs in the batch system as the run can use.

Dask's own adaptive scaling does not fit. It sizes a cluster by the scheduler's backlog, which the
driver keeps to itself, and it loses track of jobs that have several workers or that never start.
"""

import itertools
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from distributed import Client

from mubpipe._errors import MubpipeError
from mubpipe.pipeline.cluster._batch_system import BatchQueue
from mubpipe.pipeline.cluster._scheduler import DEMAND, NO_SUPPLY
from mubpipe.pipeline.config import BatchConfig

logger = logging.getLogger("mubpipe")

_STEP_SECONDS = 0.5
#: A job that has been without its workers for longer is not just restarting them.
_LOST_SECONDS = 60.0
#: How long jobs must be more than the work needs before they are given back.
_SURPLUS_SECONDS = 30.0
#: Until a worker has connected, this many failures in a row mean that the config is wrong.
_MAX_FAILURES = 3
_LONGEST_PAUSE = 60.0


@dataclass
class _WorkerJob:
    id: str
    submitted: float = field(default_factory=time.monotonic)
    workers: list[str] = field(default_factory=list)
    first_seen: float | None = None
    last_seen: float = math.inf

    def is_due(self, lifetime: float) -> bool:
        """Whether its successor must be queued now, if that is to wait a little longer than it."""
        if self.first_seen is None:
            return False
        lead = 1.25 * (self.first_seen - self.submitted) + lifetime / 20
        # Or jobs that take longer to start than they live would breed without pause.
        return time.monotonic() > self.first_seen + max(lifetime - lead, lifetime / 10)


class WorkerJobs:
    """`script` gives the job script for a name, which its workers report to the scheduler."""

    def __init__(self, config: BatchConfig, client: Client, script: Callable[[str], str]) -> None:
        self._config = config
        self._client = client
        self._script = script
        self._queue = BatchQueue(config)
        self._jobs: dict[str, _WorkerJob] = {}
        self._numbers = itertools.count(1)
        self._stop = threading.Event()
        #: Jobs in a row that were refused or never connected, and what the last one said.
        self._failures, self._problem = 0, ""
        self._submit_at = 0.0
        self._has_connected = False
        self._list_at, self._list_interval = 0.0, 1.0
        self._needed_at = time.monotonic()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Tend the pool in the background, and cancel all of its jobs at the end."""
        thread = threading.Thread(target=self._tend, name="mubpipe-jobs", daemon=True)
        try:
            self._submit()  # A wrong queue or account is the caller's error, at once.
            thread.start()
            yield
        finally:
            self._stop.set()
            if thread.is_alive():
                thread.join(10)
            self._queue.cancel([job.id for job in list(self._jobs.values())])

    def _tend(self) -> None:
        while not self._stop.wait(_STEP_SECONDS):
            # The driver itself reports a scheduler that stays away.
            with suppress(OSError, CancelledError):
                self._observe()
                self._drop_finished()
                self._resize()

    def _observe(self) -> None:
        now = time.monotonic()
        connected: dict[str, list[str]] = {}
        for address, worker in self._client.scheduler_info(n_workers=-1)["workers"].items():
            connected.setdefault(str(worker["name"]).partition("-")[0], []).append(address)
        for name, job in self._jobs.items():
            if job.workers and name not in connected:
                self._list_at, self._list_interval = now, 1.0
            job.workers = connected.get(name, [])
            if job.workers:
                job.last_seen = now
                if job.first_seen is None:
                    job.first_seen, self._failures, self._has_connected = now, 0, True

    def _drop_finished(self) -> None:
        now, live = time.monotonic(), self._live_jobs()
        for name, job in list(self._jobs.items()):
            ended = not job.workers and live is not None and job.id not in live
            if job.first_seen is None:
                if ended:
                    self._release(name)
                    self._note_failure(
                        f"worker job {job.id} ended before it connected; "
                        f"its log is in {self._config.logs}"
                    )
            elif now - job.first_seen > self._config.lifetime:
                logger.info("Worker job %s is near its walltime, and is given back.", job.id)
                self._release(name)
            elif ended or now - job.last_seen > _LOST_SECONDS:
                logger.info("Worker job %s has ended, and is replaced.", job.id)
                self._release(name)

    def _live_jobs(self) -> set[str] | None:
        """Asks only while a job has no workers, and ever less often: the queue is shared."""
        now = time.monotonic()
        if now < self._list_at or all(job.workers for job in self._jobs.values()):
            return None
        self._list_at = now + self._list_interval
        self._list_interval = min(1.5 * self._list_interval, 60.0)
        return self._queue.live_jobs()

    def _resize(self) -> None:
        fewest, most = self._config.job_range
        demand = self._client.get_metadata(DEMAND, default=1)
        target = min(max(math.ceil(demand / self._config.cores), fewest), most)
        now = time.monotonic()
        if len(self._staying()) <= target:
            self._needed_at = now
        elif now - self._needed_at > _SURPLUS_SECONDS:
            self._shrink(len(self._staying()) - target)

        if self._failures >= _MAX_FAILURES and not self._jobs and not self._has_connected:
            self._client.set_metadata(NO_SUPPLY, self._problem)
            self._stop.set()
        try:
            while len(self._staying()) < target:
                if now < self._submit_at or self._stop.is_set():
                    break
                self._submit()
                if self._failures:
                    break  # One at a time, until one works.
        except MubpipeError as error:
            self._note_failure(str(error))

    def _staying(self) -> dict[str, _WorkerJob]:
        lifetime = self._config.lifetime
        return {name: job for name, job in self._jobs.items() if not job.is_due(lifetime)}

    def _shrink(self, surplus: int) -> None:
        """Give back the jobs that still wait, and then those that have nothing to do."""
        tasks = self._client.processing()
        idle = [
            name for name, job in self._staying().items() if not any(map(tasks.get, job.workers))
        ]
        idle.sort(key=lambda name: len(self._jobs[name].workers))
        for name in idle[:surplus]:
            self._release(name)

    def _submit(self) -> None:
        name = f"job{next(self._numbers)}"
        job = self._jobs[name] = _WorkerJob(self._queue.submit(self._script(name)))
        self._list_at, self._list_interval = time.monotonic() + 1, 1.0
        logger.info("Submitted worker job %s.", job.id)

    def _release(self, name: str) -> None:
        job = self._jobs[name]
        if job.workers:
            self._client.retire_workers(job.workers, close_workers=True)
            self._client.sync(self._dismiss, job.workers)
        self._queue.cancel([job.id])
        del self._jobs[name]
        if job.first_seen is not None:
            self._submit_at = 0.0  # A site that limits a user's jobs now has room.

    async def _dismiss(self, workers: list[str]) -> None:
        """Dask will not retire the last worker that has some data, and would blame its tasks."""
        scheduler: Any = self._client.scheduler
        for address in workers:
            await scheduler.unregister(address=address, expected=True, stimulus_id="job-ends")

    def _note_failure(self, problem: str) -> None:
        if problem != self._problem:
            logger.warning("%s; trying again", problem)
        self._failures, self._problem = self._failures + 1, problem
        longest = min(_LONGEST_PAUSE, self._config.timeout / 4)
        self._submit_at = time.monotonic() + min(2 ** min(self._failures - 1, 10), longest)

"""What the pool knows of each worker, and how it tells a frozen or evicted one from a dead one."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from typing import Any

from distributed import Future

from mubpipe.pipeline.cluster._worker_pool import Loss, Task

#: Our own status, beside Dask's, for a worker that was given up for its silence.
FROZEN = "frozen"
#: Heartbeats come every second or so. A longer gap than this has cost the tasks some of their time.
STALL_SECONDS = 5.0
#: A task that holds the GIL also silences its worker. So this doubles with each try at one task.
_FROZEN_SECONDS = 25.0
#: How long a nanny may take to replace its worker.
_RESTART_SECONDS = 10.0


class Worker:
    """`details` are those that the scheduler lists for it."""

    def __init__(self, details: Mapping[str, Any]) -> None:
        self.threads: int = details["nthreads"]
        #: The address of the process that restarts it, if there is one.
        self.nanny: str | None = details.get("nanny")
        #: Dask's word for it, or FROZEN. Only a `running` worker starts tasks.
        self.status = ""
        self.ready = False
        self.tasks: dict[Task, Future[Any]] = {}
        #: Waits for this worker's other tasks to end.
        self.next_alone: Task | None = None
        #: Seconds for which the driver has watched it send no heartbeat.
        self.quiet = 0.0
        self._last_seen = None

    @property
    def idle(self) -> int:
        taken = self.next_alone or any(task.alone for task in self.tasks)
        if taken or not self.ready or self.status != "running" or self.quiet > STALL_SECONDS:
            return 0
        return max(0, self.threads - len(self.tasks))

    @property
    def is_overdue(self) -> bool:
        tries = max((task.losses[Loss.FROZE] for task in self.tasks), default=0)
        return self.status != FROZEN and self.quiet > _FROZEN_SECONDS * 2.0**tries

    def observe(self, details: Mapping[str, Any], elapsed: float) -> None:
        """A long time since the last look is the driver's own stall, and not held against it."""
        heard, self._last_seen = details["last_seen"] != self._last_seen, details["last_seen"]
        self.quiet = 0 if heard else self.quiet + elapsed * (elapsed <= STALL_SECONDS)
        if heard or self.status != FROZEN:
            self.status = details["status"]
        for task in self.tasks:
            task.stalled |= max(self.quiet, elapsed) > STALL_SECONDS


class Orphans:
    """The tasks of dead workers, until it shows how those died.

    A worker that runs out of memory dies alone, and its nanny starts another. A job that is
    cancelled or pre-empted takes the nanny with it.
    """

    def __init__(self) -> None:
        self._waiting: list[tuple[str | None, float, list[Task]]] = []

    def add(self, worker: Worker, tasks: list[Task]) -> None:
        self._waiting.append((worker.nanny, time.monotonic() + _RESTART_SECONDS, tasks))

    def settle(self, workers: Iterable[Worker]) -> None:
        nannies = {worker.nanny for worker in workers}
        for each in list(self._waiting):
            nanny, deadline, tasks = each
            if nanny in nannies or time.monotonic() > deadline:
                self._waiting.remove(each)
                for task in tasks:
                    task.lost(Loss.DIED if nanny in nannies else Loss.EVICTED)

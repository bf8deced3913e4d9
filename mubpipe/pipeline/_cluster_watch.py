"""Noticing that a cluster cannot do the work, where Dask would wait for ever."""

import logging
import time
from concurrent.futures import CancelledError

from distributed import Client

from mubpipe._errors import MubpipeError

logger = logging.getLogger("mubpipe")

#: Scheduler metadata in which the driver says how many workers it could keep busy.
DEMAND = "mubpipe-demand"
#: Scheduler metadata in which whatever supplies the workers says why no more will come.
NO_SUPPLY = "mubpipe-no-supply"

_INTERVAL = 1.0
_PATIENCE = 3.0
_REMINDER = 600.0
# A scheduler may keep its socket open and yet never answer.
_ANSWER = 120.0


class WorkerWatch:
    """Raises `MubpipeError` once the scheduler is gone, or has had no worker for `timeout` s."""

    def __init__(self, client: Client, timeout: float) -> None:
        self._client = client
        self._timeout = timeout
        self._address = client.scheduler.address if client.scheduler else "its address"
        self._checked = self._staffed = time.monotonic()
        self._remind_after = _PATIENCE

    def check(self) -> None:
        """Cheap enough to call in a loop: it asks the scheduler at most once a second."""
        if time.monotonic() - self._checked >= _INTERVAL:
            self._has_workers()

    def wait(self) -> None:
        """Return as soon as there is a worker."""
        while not self._has_workers():
            time.sleep(0.1)

    def _has_workers(self) -> bool:
        self._checked = time.monotonic()
        try:
            if self._client.status != "running" or self._client.scheduler is None:
                raise ConnectionError
            if self._client.sync(self._client.scheduler.ncores, callback_timeout=_ANSWER):
                self._staffed, self._remind_after = time.monotonic(), _PATIENCE
                return True
            problem = self._client.get_metadata(NO_SUPPLY, default=None)
        except (OSError, CancelledError):
            raise MubpipeError(
                f"lost the Dask scheduler at {self._address}; the same command resumes the run"
            ) from None
        if problem:
            raise MubpipeError(problem)
        waited = time.monotonic() - self._staffed
        if waited > self._timeout:
            raise MubpipeError(
                f"the Dask scheduler at {self._address} has had no workers for "
                f"{self._timeout:g} s; start some, or raise cluster.timeout"
            )
        if waited > self._remind_after:
            self._remind_after += _REMINDER
            logger.info("Waiting up to %.0f s for a worker to connect.", self._timeout - waited)
        return False

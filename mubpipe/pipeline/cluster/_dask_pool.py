"""A pool of Dask workers, which may come, go and die.

Each task is pinned to one idle worker. Left to itself, Dask would queue the slices of a search
on the worker that holds their problem, and would try a task that kills its worker on three more.
"""

from __future__ import annotations

import asyncio
import logging
import queue
import time
import warnings
import weakref
from collections.abc import Callable, Iterator, MutableMapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import metadata
from typing import Any, Self

from distributed import Client, Future, KilledWorker

from mubpipe._errors import MubpipeError
from mubpipe.pipeline.cluster._scheduler import DEMAND, NO_SUPPLY
from mubpipe.pipeline.cluster._worker_pool import Shared, Task
from mubpipe.results import unique_name

logger = logging.getLogger("mubpipe")

_RESULT_WAIT = 0.1
_POLL_EVERY = 0.5
_SCALE_UP_AFTER = 2.0
# A scheduler may keep its socket open and yet never answer.
_REPLY_TIMEOUT = 120.0


@dataclass
class _Worker:
    threads: int
    #: Dask's word for it. Only a `running` worker starts tasks.
    status: str
    ready: bool = False
    tasks: dict[Task, Future[Any]] = field(default_factory=dict)
    #: Waits for this worker's other tasks to end.
    next_alone: Task | None = None

    @property
    def idle(self) -> int:
        taken = self.next_alone or any(task.alone for task in self.tasks)
        if taken or not self.ready or self.status != "running":
            return 0
        return max(0, self.threads - len(self.tasks))


class DaskPool:
    """Raises `MubpipeError` if the scheduler goes, or no worker is usable for `timeout` s."""

    def __init__(self, client: Client, timeout: float) -> None:
        self._client: Any = client
        self._address = client.scheduler.address if client.scheduler else "its address"
        self._timeout = timeout
        self._workers: dict[str, _Worker] = {}
        #: The worker to which each shared value went first, and from which the others copy it.
        self._held: MutableMapping[Shared, tuple[str, Future[Any]]] = weakref.WeakKeyDictionary()
        self._results: queue.SimpleQueue[tuple[str, Task, Any, bool]] = queue.SimpleQueue()
        self._next_poll = 0.0
        self._last_usable = time.monotonic()
        self._demand = 0
        self._scale_up_task: Future[Any] | None = None

    def __enter__(self) -> Self:
        self._poll_workers(1)
        return self

    def __exit__(self, *_: object) -> None:
        futures = [future for each in self._workers.values() for future in each.tasks.values()]
        self._workers.clear()
        self._held.clear()
        self._scale_up_task = None
        with suppress(MubpipeError):
            self._publish_demand(0)
            if futures:
                self._ask(self._client.cancel, futures)

    @property
    def size(self) -> int:
        return sum(worker.threads for worker in self._workers.values())

    @property
    def idle(self) -> int:
        return sum(worker.idle for worker in self._workers.values())

    def submit(self, task: Task) -> None:
        usable = (address for address, worker in self._workers.items() if worker.idle)
        address = min(usable, key=lambda each: len(self._workers[each].tasks))
        if task.alone and self._workers[address].tasks:
            self._workers[address].next_alone = task
        else:
            self._start(task, address)

    def wait(self, wanted: int) -> None:
        with suppress(queue.Empty):
            result = self._results.get(timeout=_RESULT_WAIT)
            while True:
                self._deliver(*result)
                result = self._results.get_nowait()
        if time.monotonic() >= self._next_poll:
            self._poll_workers(wanted)

    def _start(self, task: Task, address: str) -> None:
        arguments = []
        if task.shared is not None:
            if task.shared not in self._held:
                # Unlike `scatter`, a task does not make the driver wait for the worker.
                call = partial(_identity, task.shared.value)
                self._held[task.shared] = address, self._send("hold", address, call)
            arguments.append(self._held[task.shared][1])
        future = self._send(task.name, address, task.call, *arguments)
        self._workers[address].tasks[task] = future
        self._client.loop.add_callback(self._fetch, address, task, future)

    def _send(self, name: str, address: str | None, *call: Any) -> Future[Any]:
        with self._connected(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            key = f"mubpipe_{name}-{unique_name()}"
            future: Future[Any] = self._client.submit(*call, key=key, pure=False, workers=address)
        return future

    async def _fetch(self, address: str, task: Task, future: Future[Any]) -> None:
        try:
            self._results.put((address, task, await future, True))
        except (Exception, asyncio.CancelledError) as error:
            self._results.put((address, task, error, False))

    def _deliver(self, address: str, task: Task, result: Any, succeeded: bool) -> None:
        worker = self._workers.get(address)
        if worker is None or worker.tasks.pop(task, None) is None:
            return
        if worker.next_alone and not worker.tasks:
            waiting, worker.next_alone = worker.next_alone, None
            self._start(waiting, address)
        if succeeded:
            task.done(result, address)
        elif isinstance(result, KilledWorker | CancelledError | asyncio.CancelledError):
            self._next_poll = 0
            task.lost(isinstance(result, KilledWorker))
        elif isinstance(result, ImportError):
            raise MubpipeError(f"the Dask worker at {address} lacks a package: {result}")
        else:
            self._ask(self._list_workers)  # If the scheduler is gone, that is the cause.
            raise result

    def _poll_workers(self, wanted: int) -> None:
        present = self._ask(self._list_workers)["workers"]
        self._next_poll = time.monotonic() + _POLL_EVERY
        for address in self._workers.keys() - present.keys():
            worker = self._workers.pop(address)
            self._withdraw(worker, died=bool(worker.tasks) and not self._was_retired(address))
        for shared, (home, held) in list(self._held.items()):
            if held.status in ("error", "cancelled") or (home not in present and not held.done()):
                del self._held[shared]
                for worker in self._workers.values():
                    self._withdraw(worker, died=False, needing=shared)
        for address, details in present.items():
            worker = self._workers.setdefault(address, _Worker(details["nthreads"], ""))
            worker.status = details["status"]
            if worker.status == "paused" and worker.tasks and not self._is_computing(address):
                self._withdraw(worker, died=False)
            if worker.status == "running" and not worker.ready and not worker.tasks:
                ready = partial(self._on_ready, worker)
                self._start(Task("prepare", _prepare, ready, lambda _: None), address)
        self._publish_demand(wanted)
        self._check_usable()

    async def _list_workers(self) -> Any:
        return await self._client.scheduler.identity(n_workers=-1)

    def _was_retired(self, address: str) -> bool:
        events = (event for _, event in self._ask(self._client.get_events, address))
        return any(isinstance(event, dict) and event.get("expected") for event in events)

    def _is_computing(self, address: str) -> bool:
        futures = list(self._workers[address].tasks.values())
        return any(future.done() for future in futures) or bool(
            self._ask(self._client.call_stack, futures)
        )

    def _withdraw(self, worker: _Worker, *, died: bool, needing: Shared | None = None) -> None:
        tasks = [task for task in worker.tasks if needing in (None, task.shared)]
        if not tasks:
            return
        self._ask(self._client.cancel, [worker.tasks.pop(task) for task in tasks])
        for task in tasks:
            task.lost(died)
        waiting, worker.next_alone = worker.next_alone, None
        if waiting:
            waiting.lost(False)

    def _on_ready(self, worker: _Worker, version: str, address: str) -> None:
        if version != (ours := metadata.version("mubpipe")):
            raise MubpipeError(
                f"the Dask worker at {address} has mubpipe {version}, and this is {ours}"
            )
        worker.ready = True

    def _publish_demand(self, wanted: int) -> None:
        if wanted != self._demand:
            self._demand = wanted
            self._ask(self._client.set_metadata, DEMAND, wanted)

    def _check_usable(self) -> None:
        if any(each.idle or (each.ready and each.tasks) for each in self._workers.values()):
            self._last_usable, self._scale_up_task = time.monotonic(), None
            return
        if not self._workers and (problem := self._ask(self._client.get_metadata, NO_SUPPLY, None)):
            raise MubpipeError(problem)
        waited = time.monotonic() - self._last_usable
        preparing = any(worker.tasks for worker in self._workers.values())
        # A worker on another machine may have to compile the solver first.
        if waited > self._timeout + preparing * _REPLY_TIMEOUT:
            raise MubpipeError(
                f"the Dask scheduler at {self._address} has had no usable workers for "
                f"{self._timeout:g} s; start some, or raise cluster.timeout"
            )
        if not self._workers and self._scale_up_task is None and waited > _SCALE_UP_AFTER:
            logger.info("Waiting up to %.0f s for a worker to connect.", self._timeout)
            # An adaptive cluster of the caller's own starts a worker only when a task waits.
            self._scale_up_task = self._send("scale_up", None, partial(_identity, None))

    def _ask(self, method: Callable[..., Any], *args: Any) -> Any:
        async def ask() -> Any:
            return await method(*args)

        with self._connected():
            return self._client.sync(ask, callback_timeout=_REPLY_TIMEOUT)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise MubpipeError(
                f"lost the Dask scheduler at {self._address}; the same command resumes the run"
            ) from None


def _identity(value: Any) -> Any:
    return value


def _prepare() -> str:
    """Load the solver, which is charged to no patient's time, and say which mubpipe this is."""
    from mubpipe.solver import warm_up

    warm_up()
    return metadata.version("mubpipe")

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
from functools import partial
from importlib import import_module, metadata
from typing import Any, Self

from distributed import Client, Future, KilledWorker

from mubpipe._errors import MubpipeError
from mubpipe.pipeline.cluster._scheduler import DEMAND, NO_SUPPLY
from mubpipe.pipeline.cluster._worker_pool import Loss, Shared, Task
from mubpipe.pipeline.cluster._worker_state import FROZEN, STALL_SECONDS, Orphans, Worker
from mubpipe.results import unique_name

logger = logging.getLogger("mubpipe")

_RESULT_WAIT = 0.1
_POLL_EVERY = 0.5
_SCALE_UP_AFTER = 2.0
# A scheduler may keep its socket open and yet never answer.
_REPLY_TIMEOUT = 120.0
_RESTART_TIMEOUT = 10.0


class DaskPool:
    """Raises `MubpipeError` if the scheduler goes, or no worker is usable for `timeout` s."""

    def __init__(self, client: Client, timeout: float, is_ours: bool = False) -> None:
        """`is_ours` if mubpipe started the workers, and so may restart them."""
        self._client: Any = client
        self._address = client.scheduler.address if client.scheduler else "its address"
        self._timeout, self._is_ours = timeout, is_ours
        self._workers: dict[str, Worker] = {}
        self._orphans = Orphans()
        #: The worker to which each shared value went first, and from which the others copy it.
        self._held: MutableMapping[Shared, tuple[str, Future[Any]]] = weakref.WeakKeyDictionary()
        self._results: queue.SimpleQueue[tuple[str, Task, Any, bool]] = queue.SimpleQueue()
        self._next_poll = 0.0
        self._polled_at = self._last_usable = time.monotonic()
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
        return sum(worker.threads for worker in self._workers.values() if worker.status != FROZEN)

    @property
    def idle(self) -> int:
        return sum(worker.idle for worker in self._workers.values())

    def submit(self, task: Task) -> None:
        # The newest first, since a batch job's workers have only so long to live.
        usable = (address for address, worker in reversed(self._workers.items()) if worker.idle)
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
            task.stalled |= time.monotonic() - self._polled_at > STALL_SECONDS
            task.done(result, address)
        elif isinstance(result, KilledWorker | CancelledError | asyncio.CancelledError):
            self._next_poll = 0
            task.lost(Loss.DIED if isinstance(result, KilledWorker) else Loss.LEFT)
        elif isinstance(result, ImportError):
            raise MubpipeError(f"the Dask worker at {address} lacks a package: {result}")
        else:
            self._ask(self._list_workers)  # If the scheduler is gone, that is the cause.
            raise result

    def _poll_workers(self, wanted: int) -> None:
        present = self._ask(self._list_workers)["workers"]
        now = time.monotonic()
        elapsed, self._polled_at, self._next_poll = now - self._polled_at, now, now + _POLL_EVERY
        # Time in which the driver itself stood still does not count towards the timeout.
        self._last_usable += elapsed * (elapsed > STALL_SECONDS)
        for address in self._workers.keys() - present.keys():
            self._note_departure(address, self._workers.pop(address))
        for shared, (home, held) in list(self._held.items()):
            if held.status in ("error", "cancelled") or (home not in present and not held.done()):
                self._forget(shared)
        for address, details in present.items():
            self._workers.setdefault(address, Worker(details)).observe(details, elapsed)
        self._orphans.settle(self._workers.values())
        for address, worker in self._workers.items():
            if worker.is_overdue:
                self._give_up_on(address, worker)
            elif worker.status == "paused" and worker.tasks and not self._is_computing(address):
                self._withdraw(worker, Loss.LEFT)
            elif worker.status == "running" and not worker.ready and not worker.tasks:
                ready = partial(self._on_ready, worker)
                self._start(Task("prepare", _prepare, ready, lambda _: None), address)
        self._publish_demand(wanted)
        self._check_usable()

    def _note_departure(self, address: str, worker: Worker) -> None:
        if not worker.tasks or self._was_retired(address):
            self._withdraw(worker, Loss.LEFT)
        elif worker.nanny and any(task.alone for task in worker.tasks):
            # A first death costs a task little. Before it is blamed for more, the cause must show.
            self._orphans.add(worker, self._take_back(worker, list(worker.tasks)))
        else:
            self._withdraw(worker, Loss.DIED)

    def _give_up_on(self, address: str, frozen: Worker) -> None:
        """Someone else's worker is never killed: it may be silent over their work."""
        others = [each for each in self._workers.values() if each is not frozen]
        if not self._is_ours and all(each.status == FROZEN for each in others):
            return
        logger.warning(
            "the worker at %s has not answered for %.0f s, so its tasks go elsewhere",
            *(address, frozen.quiet),
        )
        frozen.status = FROZEN
        self._withdraw(frozen, Loss.FROZE)
        # Others may be stuck fetching a value from it, and Dask fetches results in bundles.
        for shared in list(self._held):
            self._forget(shared)
        for worker in others:
            self._withdraw(
                worker, Loss.LEFT, [t for t, sent in worker.tasks.items() if sent.done()]
            )
        if self._is_ours:
            self._client.loop.add_callback(self._restart, address)

    async def _restart(self, address: str) -> None:
        """Its nanny kills it and starts another. If that is frozen too, the scheduler drops it."""
        with suppress(Exception):
            await self._client.scheduler.restart_workers(
                workers=[address],
                timeout=_RESTART_TIMEOUT,
                wait_for_workers=False,
                on_error="return",
                stimulus_id="frozen",
            )

    def _forget(self, shared: Shared) -> None:
        del self._held[shared]
        for worker in self._workers.values():
            self._withdraw(worker, Loss.LEFT, [t for t in worker.tasks if t.shared is shared])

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

    def _withdraw(self, worker: Worker, loss: Loss, tasks: list[Task] | None = None) -> None:
        for task in self._take_back(worker, list(worker.tasks) if tasks is None else tasks):
            task.lost(loss)

    def _take_back(self, worker: Worker, tasks: list[Task]) -> list[Task]:
        if tasks:
            self._ask(self._client.cancel, [worker.tasks.pop(task) for task in tasks])
            waiting, worker.next_alone = worker.next_alone, None
            if waiting:
                waiting.lost(Loss.LEFT)
        return tasks

    def _on_ready(self, worker: Worker, version: str, address: str) -> None:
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
    """Load the solver and the tasks, in no patient's time, and say which mubpipe this is."""
    from mubpipe.analysis import compile_once
    from mubpipe.solver import warm_up

    # Otherwise each worker would import them in its first task, while the search waits for it.
    import_module("mubpipe.pipeline.tasks")
    compile_once()
    warm_up()
    return metadata.version("mubpipe")

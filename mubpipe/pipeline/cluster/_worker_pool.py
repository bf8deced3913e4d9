"""What the driver asks of its workers, and the pool in which the driver is the only worker."""

import copy
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Protocol


@dataclass(eq=False)
class Shared:
    """A large, constant argument of many tasks, which is sent to the workers only once."""

    value: Any


class Loss(Enum):
    """Why a task gave no result."""

    #: Its worker left in good order, or what it needed was lost.
    LEFT = auto()
    #: Its worker died, which may be the task's doing.
    DIED = auto()
    #: Its worker went with the whole batch job or node, as when a job is pre-empted.
    EVICTED = auto()
    #: Its worker stopped answering.
    FROZE = auto()


@dataclass(eq=False)
class Task:
    """A call for a worker. The driver then gets exactly one of `done` and `lost`."""

    name: str
    #: Picklable. Its argument is the value of `shared`, if there is one.
    call: Callable[..., Any]
    #: Called with the result and the name of the worker.
    done: Callable[[Any, str], None]
    lost: Callable[[Loss], None]
    shared: Shared | None = None
    #: How the earlier tries at the same work were lost.
    losses: Counter[Loss] = field(default_factory=Counter)
    #: The pool sets it if the worker, or the driver, stood still for a while.
    stalled: bool = False

    @property
    def alone(self) -> bool:
        """It gets a whole worker, so that a death there is its own doing and harms no other."""
        return self.losses[Loss.DIED] > 0


class WorkerPool(Protocol):
    """Runs one task on each thread. The backlog stays with the driver, which orders it."""

    @property
    def size(self) -> int:
        """How many tasks can run at once."""

    @property
    def idle(self) -> int:
        """How many more tasks can be submitted now."""

    def submit(self, task: Task) -> None: ...

    def wait(self, wanted: int) -> None:
        """Deliver the results that come in a moment. There is work for `wanted` threads."""


class SerialPool:
    """Runs each task in this process, during `wait`."""

    size = 1
    _task: Task | None = None

    @property
    def idle(self) -> int:
        return int(self._task is None)

    def submit(self, task: Task) -> None:
        self._task = task

    def wait(self, wanted: int) -> None:
        task, self._task = self._task, None
        if task is not None:
            # On a copy, as for a worker: an interrupt must not leave the caller's state half done.
            call = copy.deepcopy(task.call)
            task.done(call(task.shared.value) if task.shared else call(), "driver")

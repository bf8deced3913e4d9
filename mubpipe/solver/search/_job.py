"""A search that can be paused, pickled, saved, and shared among workers."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from mubpipe._arrays import Ints
from mubpipe._deadline import OutOfTime
from mubpipe._phylogeny import Certificate
from mubpipe.solver.search._checkpoint import restore, save
from mubpipe.solver.search._frontier import Frontier
from mubpipe.solver.search._prefix import StarCost
from mubpipe.solver.search._slice import Assignment, SliceReport, search_slice


@dataclass(frozen=True, eq=False)
class Solution:
    """A maximal branching, and how much is proved about it."""

    #: Each group's parent, or -1 for a maximal group.
    parent: Ints
    value: int
    lower_bound: int
    #: What settled it, or what was at work when time ran out.
    method: str
    #: These three are None if time ran out before they were known.
    width: int | None
    row_width_bound: int | None
    linear_bound: int | None
    certificate: Certificate | None = None


class Job(ABC):
    """One instance on its way to a proof. It always holds a valid tree and a valid lower bound.

    Call `advance` until it is `finished`. Once it is `splittable`, its prefixes can instead be
    lent out: `take` an assignment, run `search_slice` on it anywhere, and `absorb` the report.
    With `enough`, it is finished as soon as the value is at most that, or the bound is above it.
    """

    def __init__(self, method: str, checkpoint: bytes | None, enough: int | None) -> None:
        self._method, self._checkpoint, self._enough = method, checkpoint, enough
        #: What every slice needs: the cost of each component.
        self.problem: Sequence[StarCost] = []
        self._frontier: Frontier | None = None
        #: Set when all has been done that can be, with or without a search.
        self._ended = False

    @property
    @abstractmethod
    def value(self) -> int: ...

    @property
    @abstractmethod
    def lower_bound(self) -> int: ...

    @abstractmethod
    def solution(self) -> Solution: ...

    @abstractmethod
    def _solve(self, pause: float, deadline: float, branch: bool) -> None:
        """Go on from where the last call stopped. No step starts after `pause`."""

    @property
    def finished(self) -> bool:
        """Whether more time would change nothing."""
        if self._enough is not None and not self.lower_bound <= self._enough < self.value:
            return True
        return self._ended or (self._frontier is not None and self._frontier.exhausted)

    @property
    def splittable(self) -> bool:
        return self._frontier is not None and not self._frontier.at_root

    @property
    def open_prefixes(self) -> int:
        """How many prefixes wait to be taken."""
        return sum(len(state.waiting) for state in self._frontier.states) if self._frontier else 0

    def advance(self, seconds: float, limit: float = 0.0, *, search: bool = True) -> None:
        """Work for `seconds`. A step that is then under way is lost, unless it ends by `limit`.

        Without `search`, it stops as soon as it is `splittable`.
        """
        began = time.monotonic()
        if seconds > 0 and not self.finished:
            with suppress(OutOfTime):
                self._solve(began + seconds, began + max(seconds, limit), search)

    def take(self, idle: int = 1) -> Assignment | None:
        """Work for one of `idle` workers. There may be none for it, though prefixes wait."""
        return self._frontier.take(idle) if self._frontier and self.splittable else None

    def absorb(self, report: SliceReport) -> None:
        assert self._frontier is not None
        self._frontier.settle(report.ticket, report)

    def give_back(self, assignment: Assignment) -> None:
        """Reopen the prefixes of a task that was lost."""
        assert self._frontier is not None
        self._frontier.settle(assignment.ticket, None)

    def checkpoint(self) -> bytes:
        if self._frontier is None:
            return self._checkpoint or b""
        return save(self.problem, self._method, self._frontier)

    def _open(self, problem: Sequence[StarCost], frontier: Frontier) -> None:
        """Begin the search, or resume it if the checkpoint is of this problem."""
        if self._checkpoint:
            restore(problem, self._method, frontier, self._checkpoint)
        self.problem, self._frontier, self._checkpoint = problem, frontier, None

    def _guess_in_stars(self, pause: float, deadline: float) -> None:
        """Search the open prefixes in this thread."""
        while self._frontier and self.splittable and not self.finished:
            now = time.monotonic()
            if now >= pause or not (assignment := self._frontier.take()):
                return
            length = min(pause - now, 0.25)
            self.absorb(search_slice(self.problem, assignment, length, deadline - now))

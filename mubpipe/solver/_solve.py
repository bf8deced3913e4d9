"""One instance on its way to a proved branching, by the cheapest means that work."""

import time
from contextlib import suppress

import numpy as np

from mubpipe._arrays import Ints
from mubpipe._deadline import OutOfTime
from mubpipe.solver._presolve import Opening
from mubpipe.solver.digraph import Digraph, Solution, split_into_parts
from mubpipe.solver.ilp import TooLarge
from mubpipe.solver.search import (
    Assignment,
    Best,
    Frontier,
    Problem,
    SliceReport,
    load,
    save,
    search_slice,
)
from mubpipe.solver.stars import Pace, Prices, Progress, Stage, no_stars

#: The most that is done before the first `advance`. It settles all but the largest openings.
_HEAD_START = 0.1


class Job:
    """It can be pickled, and always holds a valid tree and a valid lower bound.

    Call `advance` until it is `finished`. Once it is `splittable`, its prefixes can instead be
    lent out: `take` an assignment, run `search_slice` on it anywhere, and `absorb` the report.

    `without` forbids one arc, whose child must have another possible parent. With `enough`, it is
    finished as soon as the value is at most that, or the lower bound is above it.
    """

    def __init__(
        self,
        digraph: Digraph,
        method: str = "auto",
        *,
        checkpoint: bytes | None = None,
        without: tuple[int, int] | None = None,
        enough: int | None = None,
    ) -> None:
        self._method, self._checkpoint, self._enough = method, checkpoint, enough
        self._opening = Opening(digraph, method, without)
        self.problem = Problem([], np.empty(0, dtype=np.int64))
        self._frontier: Frontier | None = None
        self._given_up = False
        with suppress(OutOfTime):
            self._open(time.monotonic() + _HEAD_START)

    @property
    def value(self) -> int:
        return self._frontier.value if self._frontier else self._opening.value

    @property
    def lower_bound(self) -> int:
        return max(self._opening.lower_bound, self._frontier.lower_bound if self._frontier else 0)

    @property
    def finished(self) -> bool:
        """Whether more time would change nothing."""
        if self._enough is not None and not self.lower_bound <= self._enough < self.value:
            return True
        if self._frontier is None:
            return self._opening.is_final
        return self._given_up or self._frontier.exhausted

    @property
    def splittable(self) -> bool:
        return self._frontier is not None and not self._frontier.needs_steps

    @property
    def open_prefixes(self) -> int:
        """How many prefixes wait to be taken."""
        return sum(len(each.waiting) for each in self._frontier.progress) if self._frontier else 0

    def advance(self, seconds: float, limit: float = 0.0, *, search: bool = True) -> None:
        """Work for `seconds`. A step that is then under way is lost, unless it ends by `limit`.

        Without `search`, it stops as soon as it is `splittable`.
        """
        began = time.monotonic()
        pause, deadline = began + seconds, began + max(seconds, limit)
        try:
            while not self.finished and time.monotonic() < pause:
                if self._frontier is None:
                    self._open(deadline)
                elif self._frontier.needs_steps:
                    self._step(self._frontier, deadline)
                elif search and (assignment := self._frontier.take(shares=1)):
                    now = time.monotonic()
                    length = min(pause - now, 0.25)
                    self.absorb(search_slice(self.problem, assignment, length, deadline - now))
                else:
                    return
        except OutOfTime:
            pass
        except TooLarge:
            self._given_up = True

    def take(self, idle: int = 1) -> Assignment | None:
        """Work for one of `idle` workers. A share is kept for the next that falls idle."""
        return self._frontier.take(idle + 1) if self._frontier and self.splittable else None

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
        return save(self.problem.parts, self._method, self._frontier)

    def solution(self) -> Solution:
        opening = self._opening
        parent, method = opening.parent, opening.method
        if self._frontier is not None:
            parent = opening.whole(self._reduced_parent(self._frontier))
            by_ilp = any(each.stage == Stage.ILP for each in self._frontier.progress)
            method = "ilp" if by_ilp or self._method == "ilp" else "stars"
        bounds = opening.width, opening.row_width_bound, opening.linear_bound
        return Solution(parent, opening.value_of(parent), self.lower_bound, method, *bounds)

    def _open(self, deadline: float) -> None:
        choice = self._opening.run(deadline)
        if choice is None:
            return
        self._forced, settled, parts = split_into_parts(
            choice.bits, choice.child, choice.centre, choice.merges, choice.barred
        )
        self._tally = choice.tally
        self.problem = Problem(parts, choice.names)
        progress = self._checkpoint and load(parts, self._method, self._checkpoint)
        if not progress:
            stage = Stage.ILP if self._method == "ilp" else Stage.START
            starts = [part.share_of(choice.parent) for part in parts]
            progress = [
                Progress(
                    Best(part.value_of(start), (), start),
                    Prices(np.zeros(len(start)), no_stars(), Pace()),
                    stage,
                )
                for part, start in zip(parts, starts, strict=True)
            ]
        self._frontier, self._checkpoint = Frontier(progress, settled), None

    def _step(self, frontier: Frontier, deadline: float) -> None:
        """Step the part that is least far on, so that a time limit finds all with good bounds."""
        due = (
            (each.stage, each.steps, i)
            for i, each in enumerate(frontier.progress)
            if each.needs_steps
        )
        i = min(due)[-1]
        part = self.problem.parts[i]
        frontier.progress[i].step(part, self._tally, self._method == "auto", deadline)

    def _reduced_parent(self, frontier: Frontier) -> Ints:
        parent = self._forced.copy()
        for part, progress in zip(self.problem.parts, frontier.progress, strict=True):
            placed = progress.best.parent >= 0
            parent[part.members[placed]] = part.members[progress.best.parent[placed]]
        return parent

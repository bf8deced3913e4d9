"""One hard patient, from the driver's side: its search in slices, then its tree and support.

The driver alone owns the best tree and the open prefixes. Tasks are pure, so one that is lost is
simply given out again.
"""

import dataclasses
import math
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from mubpipe._patient import Failure
from mubpipe._phylogeny import EdgeSupport, Phylogeny
from mubpipe.analysis import Analysis
from mubpipe.pipeline.cluster import Loss, Shared, Task
from mubpipe.pipeline.tasks._attempt import Unfinished, check_edges, guarded
from mubpipe.pipeline.tasks._progress import Gap
from mubpipe.pipeline.tasks._reuse import SavedSearch
from mubpipe.solver import Job, SliceReport, search_slice

#: A patient fails when this many workers in a row die on it.
MAX_DEATHS = 3
KILLS_WORKERS = (
    f"{MAX_DEATHS} workers in a row died while they worked on this patient, most likely for "
    "lack of memory; raise cluster.memory"
)
#: Pre-emption is not the patient's doing, but some sites end the whole job for lack of memory.
_MAX_EVICTIONS = 10
_ENDS_JOBS = (
    f"{_MAX_EVICTIONS} worker jobs in a row ended while they worked on this patient; their logs "
    "say whether they were pre-empted or lacked memory, and a rerun tries the patient again"
)
#: Lost time is given back this often in a row. A step may outlast every worker's walltime.
_MAX_REFUNDS = 10
#: A result for which one task lost more than this share of the time limit is not final.
_NOTABLE_LOSS = 0.05

#: The most seconds for a slice.
LONG_SLICE = 1.0
#: A job that cannot yet be split goes on in tasks whose seconds double, from the one to the other.
FIRST_ADVANCE, _LONGEST_ADVANCE = 0.5, 8.0
#: An edge whose check was cut short is tried again only while more seconds than this are left.
_WORTH_RETRYING = 0.5

T = TypeVar("T")


def fault_of(losses: Counter[Loss], lives: int = MAX_DEATHS) -> str | None:
    """Why work that was lost in these ways is given up, if it is."""
    if losses[Loss.DIED] >= lives:
        return KILLS_WORKERS
    return _ENDS_JOBS if losses[Loss.EVICTED] >= _MAX_EVICTIONS else None


class Straggler:
    """Gives out tasks until it has an `outcome`. Its clock runs while one of them does."""

    def __init__(self, unfinished: Unfinished) -> None:
        self.patient_id, self.settings = unfinished.patient_id, unfinished.settings
        self.outcome: Phylogeny | Failure | None = None
        self.prefixes, self.warnings = list(unfinished.prefixes), unfinished.warnings
        self._analysis, self._model = unfinished.analysis, unfinished.model
        self._problem: Shared | None = None
        self._searching = True
        #: False while prefixes change hands. If Ctrl-C strikes then, some may be nowhere.
        self.whole = True
        self._phylogeny: Phylogeny | None = None
        #: As much of the phylogeny as the support tasks need.
        self._tree: Shared | None = None
        self._support: dict[int, EdgeSupport] = {}
        self._unchecked: list[int] = []
        #: The tasks of the present stage. Whatever comes of any others is ignored.
        self._running: set[Task] = set()
        self._remaining = self._analysis.remaining
        self._budget = self._remaining
        self._ticked = time.monotonic()
        #: Since a task last gave a result: the losses, and the seconds that were charged.
        self._losses, self._fruitless = Counter[Loss](), 0.0
        self._latest_loss = 0.0
        #: Whether a fault has cost it time for good, so that a rerun may get further.
        self.lost_time = False
        self._advance_by = FIRST_ADVANCE
        if unfinished.phylogeny is not None:
            self._searching, self._remaining = False, unfinished.remaining
            self._take_tree(unfinished.phylogeny)

    @property
    def running(self) -> int:
        return len(self._running)

    @property
    def wanted(self) -> int:
        """How many threads it could use."""
        job = self._analysis.job
        if self._searching and job is not None and job.splittable:
            return max(1, self.running + job.open_prefixes)
        return max(1, self.running + len(self._unchecked))

    def gap(self) -> Gap:
        self._tick()
        best = self._phylogeny or self._analysis.job
        value, bound = (None, None) if best is None else (int(best.value), int(best.lower_bound))
        seconds = self._budget - self._remaining
        return Gap(self.patient_id, value, bound, seconds, self.running, self._model)

    def saved(self) -> SavedSearch:
        job = self._analysis.job
        return SavedSearch(job.checkpoint() if job else None, self.prefixes)

    def next_task(self, size: int) -> Task | None:
        """A task for a pool of `size` threads, if there is one to give now."""
        self._tick()
        job = self._analysis.job
        if self.outcome is not None:
            return None
        if self._searching and job is not None and not job.finished:
            if self._remaining > 0:
                return self._slice(job, size) if job.splittable else self._advance(job)
            if self._running:
                return None
        if self._searching:
            self._searching = False
            self._running.clear()
        return self._finish() if self._tree is None else self._check_edges(size)

    def _tick(self) -> None:
        before, self._ticked = self._ticked, time.monotonic()
        if self._running:
            self._charge(self._ticked - before)

    def _charge(self, seconds: float) -> None:
        self._remaining -= seconds
        self._fruitless += seconds
        self._analysis.spend(seconds)

    def _advance(self, job: Job) -> Task | None:
        """Until the job can be split, one worker carries it on."""
        if self._running:
            return None
        seconds = min(self._remaining, self._advance_by)
        self._advance_by = min(2 * self._advance_by, _LONGEST_ADVANCE)

        def done(advanced: Job, _worker: str) -> None:
            self._analysis.job = advanced

        return self._task("advance", partial(_advanced, job, seconds, self._remaining), done)

    def _slice(self, job: Job, size: int) -> Task | None:
        idle = max(1, size - self.running)
        assignment = self._exchange(partial(job.take, idle))
        if assignment is None:
            return None
        self._problem = self._problem or Shared(job.problem)
        seconds = min(self._remaining, LONG_SLICE, assignment.seconds)

        def done(report: SliceReport, worker: str) -> None:
            self._exchange(partial(job.absorb, report))
            numbers = int(report.nodes), report.seconds, int(report.best_value), int(report.bound)
            self.prefixes.append((report.prefix, worker, *numbers))

        call = partial(search_slice, assignment=assignment, seconds=seconds, limit=self._remaining)
        undo = partial(self._exchange, partial(job.give_back, assignment))
        return self._task("prefix", call, done, undo, self._problem)

    def _exchange(self, change: Callable[[], T]) -> T:
        self.whole = False
        result = change()
        self.whole = True
        return result

    def _finish(self) -> Task | None:
        if self._running:
            return None
        call = partial(Analysis.finish, self._analysis)
        return self._task("finish", call, lambda phylogeny, _worker: self._take_tree(phylogeny))

    def _take_tree(self, phylogeny: Phylogeny) -> None:
        if not self.settings.support:
            self.outcome = phylogeny
            return
        self._phylogeny = phylogeny
        self._tree = Shared(
            dataclasses.replace(phylogeny, mutations=(), genes=None, vaf=None, filled=(), optima=())
        )
        known = phylogeny.edge_support or ["undecided"] * len(phylogeny.parent)
        self._support = dict(enumerate(known))
        self._unchecked = [group for group, state in self._support.items() if state == "undecided"]
        self._end_if_checked()

    def _check_edges(self, size: int) -> Task | None:
        """Each task takes a share of the edges that are left, so the last ones go singly."""
        if not self._unchecked:
            return None
        left = len(self._unchecked)
        share = left if size == 1 or self._remaining <= 0 else math.ceil(left / (2 * size))
        groups, self._unchecked = self._unchecked[:share], self._unchecked[share:]
        # So that a few hard edges cannot use up the time of all the others.
        seconds = self._remaining * min(1, size * share / left)

        def done(result: tuple[dict[int, EdgeSupport], list[int]], _worker: str) -> None:
            found, cut_short = result
            self._support |= found
            if self._remaining > _WORTH_RETRYING:
                self._unchecked += cut_short
            self._end_if_checked()

        call = partial(check_edges, groups, seconds)
        return self._task("support", call, done, lambda: self._unchecked.extend(groups), self._tree)

    def _end_if_checked(self) -> None:
        if self._phylogeny and not self._unchecked and not self._running:
            support = list(self._support.values())
            self.outcome = dataclasses.replace(self._phylogeny, edge_support=support)

    def _task(
        self,
        name: str,
        call: Callable[..., Any],
        done: Callable[[Any, str], None],
        undo: Callable[[], None] = lambda: None,
        shared: Shared | None = None,
    ) -> Task:
        given_out = time.monotonic()

        def ends() -> bool:
            self._tick()
            current = task in self._running and self.outcome is None
            self._running.discard(task)
            return current

        def on_done(result: Any, worker: str) -> None:
            if ends():
                self._losses, self._fruitless = Counter(), 0.0
                self.lost_time |= task.stalled
                if isinstance(result, Failure):
                    self.outcome = result
                else:
                    done(result, worker)

        def on_lost(loss: Loss) -> None:
            if ends():
                undo()
                self._note_loss(loss, given_out)

        call = partial(guarded, self.patient_id, call)
        task = Task(name, call, on_done, on_lost, shared, self._losses.copy())
        self._running.add(task)
        return task

    def _note_loss(self, loss: Loss, given_out: float) -> None:
        """Give back the task's time, but for that in which other tasks got on."""
        now = time.monotonic()
        # A node that goes down takes many tasks with it, and counts once.
        if given_out > self._latest_loss:
            self._losses[loss] += 1
            self._latest_loss = now
        refund = min(self._fruitless, now - given_out) * (self._losses.total() <= _MAX_REFUNDS)
        self._charge(-refund)
        self.lost_time |= now - given_out - refund > _NOTABLE_LOSS * self.settings.time_limit
        if fault := fault_of(self._losses):
            self.outcome = Failure(self.patient_id, fault)


def _advanced(job: Job, seconds: float, limit: float) -> Job:
    job.advance(seconds, limit, search=False)
    return job

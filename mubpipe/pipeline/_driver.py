"""The driver's loop: which task goes next, and what follows when one ends or is lost."""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

from mubpipe._errors import MubpipeError
from mubpipe._limits import MAX_CELLS
from mubpipe._patient import Failure
from mubpipe.pipeline._ledger import Ledger
from mubpipe.pipeline.cluster import Loss, Shared, Task, WorkerPool
from mubpipe.pipeline.tasks import (
    BATCH_ROWS,
    KILLS_WORKERS,
    MAX_DEATHS,
    Batch,
    OnProgress,
    RunContext,
    RunProgress,
    Scan,
    Segment,
    Straggler,
    StragglerQueue,
    TaskBudget,
    TaskReport,
    fault_of,
    fill_batches,
    run_scan,
    store_straggler,
)
from mubpipe.results import ResultPart, narrow_part

#: Seconds for a batch: short if workers would otherwise have nothing to do.
_SHORT_BATCH, _LONG_BATCH = 1.0, 5.0
_PROGRESS_EVERY = 0.1


class Driver:
    """Brings every patient of one cohort into the ledger. It never holds the cohort's rows."""

    def __init__(
        self, context: RunContext, ledger: Ledger, pool: WorkerPool, show: OnProgress
    ) -> None:
        self._context, self._store = Shared(context), context.store
        self._ledger, self._pool, self._show = ledger, pool, show
        self._stragglers = StragglerQueue(context.store)
        self._backlog: deque[Callable[[], Task]] = deque()
        self._unended = 0
        self._scans_left = 0
        self._buckets: dict[int, list[Segment]] = defaultdict(list)
        #: How many rows there are: `unread`, `read`, and of those, `waiting` to be solved.
        self._rows = Counter[str]()
        self._sized = True
        self._shown = 0.0

    def solve(self, scans: Sequence[Scan]) -> None:
        self._scans_left = len(scans)
        self._sized = all(scan.rows is not None for scan in scans)
        for scan in scans:
            self._rows["unread"] += scan.rows or 0
            self._add_scan(scan)
        with self._stragglers:
            self._work("solving")

    def drop_stale_rows(self) -> None:
        """Rewrite the earlier parts that hold some results that stand and some that do not."""
        for part, patient_ids in self._ledger.mixed_parts():
            call = partial(narrow_part, self._store, part, patient_ids)
            self._add_write("narrow", call, self._ledger.replace)
        self._work("storing")

    def progress(self, activity: str) -> RunProgress:
        total, fraction = self._rows["unread"] + self._rows["read"], None
        if total and (self._sized or not self._scans_left):
            # Reading and setting rows aside is about a third of the work.
            fraction = (self._rows["read"] - self._rows["waiting"] * 2 / 3) / total
            fraction *= 1 - len(self._stragglers) / (len(self._ledger) + len(self._stragglers) or 1)
        return RunProgress(
            activity=activity if self._pool.size else "waiting for workers",
            fraction=fraction,
            workers=self._pool.size,
            gaps=self._stragglers.gaps(),
            **self._ledger.counts(),
        )

    def _work(self, activity: str) -> None:
        while self._unended or self._stragglers:
            while self._pool.idle and (task := self._next_task()):
                self._pool.submit(task)
            self._pool.wait(self._unended + self._stragglers.wanted)
            for key, search in self._stragglers.take_ended():
                if isinstance(search.outcome, Failure):
                    self._ledger.fail(search.outcome)
                else:
                    write = store_straggler(self._store, key, search)
                    self._add_write("store", write, self._ledger.add)
            if time.monotonic() > self._shown + _PROGRESS_EVERY:
                self._shown = time.monotonic()
                self._show(self.progress(activity))

    def _next_task(self) -> Task | None:
        """Easy patients go first, unless the hard ones that wait would fill the driver's memory."""
        crowded = len(self._stragglers) > 2 * self._pool.size + 8
        if crowded or not self._backlog:
            return self._stragglers.next_task(self._pool)
        return self._backlog.popleft()()

    def _add(
        self,
        name: str,
        call: Callable[[], Callable[..., Any]],
        done: Callable[[Any], None],
        give_up: Callable[[str], None],
        *,
        lives: int = MAX_DEATHS,
        rows: int = 0,
        writing: bool = False,
    ) -> None:
        """Queue a task, and again whenever it is lost, until it has seen `lives` workers die.

        `give_up` is told why. Its `rows` wait until it ends. One that is only `writing` goes
        first, and has no context.
        """
        losses, shared = Counter[Loss](), None if writing else self._context

        def make() -> Task:
            return Task(name, call(), on_done, on_lost, shared, losses)

        def end() -> None:
            self._unended -= 1
            self._rows["waiting"] -= rows

        def on_done(result: Any, _worker: str) -> None:
            end()
            done(result)

        def on_lost(loss: Loss) -> None:
            losses[loss] += 1
            if fault := fault_of(losses, lives):
                end()
                give_up(fault)
            else:
                self._backlog.appendleft(make)

        self._unended += 1
        self._rows["waiting"] += rows
        (self._backlog.appendleft if writing else self._backlog.append)(make)

    def _budget(self) -> TaskBudget:
        if len(self._backlog) >= self._pool.size:
            return TaskBudget(_LONG_BATCH, 1)
        return TaskBudget(_SHORT_BATCH, self._pool.size)

    def _add_scan(self, scan: Scan) -> None:
        def done(report: TaskReport) -> None:
            self._rows.update(unread=-(scan.rows or 0), read=report.rows_read)
            self._absorb(report)
            self._scans_left -= 1
            if not self._scans_left:
                self._add_batches([Batch(each) for _, each in sorted(self._buckets.items())])
                self._rows["waiting"] -= sum(Batch(each).rows for each in self._buckets.values())

        def give_up(fault: str) -> None:
            if scan.contested is None:
                _workers_died(f"reading {scan.pieces[0].path}", fault)
            # Reading alone first, so that the patient who is to blame can be found.
            self._add_scan(replace(scan, contested=None))

        lives = MAX_DEATHS if scan.contested is None else 1
        self._add(
            "scan", lambda: partial(run_scan, scan, self._budget()), done, give_up, lives=lives
        )

    def _add_batches(self, batches: Sequence[Batch]) -> None:
        """Join the small ones."""
        for group in fill_batches((batch, batch.rows) for batch in batches):
            segments = [segment for batch in group for segment in batch.segments]
            self._add_batch(group[0] if len(group) == 1 else Batch(segments))

    def _add_batch(self, batch: Batch) -> None:
        if batch.patient_id is None and batch.rows > 2 * BATCH_ROWS:
            self._add_split(batch, self._add_batches)
            return
        if batch.patient_id is not None and batch.rows > MAX_CELLS:
            cause = f"it has {batch.rows:,} rows, and the limit is {MAX_CELLS:,} cells a patient"
            self._ledger.fail(Failure(batch.patient_id, cause))
            return

        def one_by_one(batches: Sequence[Batch]) -> None:
            for each in batches:
                self._add_batch(each)

        def give_up(fault: str) -> None:
            if batch.patient_id is None:
                self._add_split(batch, one_by_one)
            else:
                self._ledger.fail(Failure(batch.patient_id, fault))

        def call() -> Callable[[RunContext], TaskReport]:
            return partial(batch.solve, self._budget())

        lives = 2 if batch.patient_id is None else MAX_DEATHS
        self._add("batch", call, self._absorb, give_up, lives=lives, rows=batch.rows)

    def _add_split(self, batch: Batch, then: Callable[[Sequence[Batch]], None]) -> None:
        give_up = partial(_workers_died, "sorting rows by patient")
        self._add("split", lambda: batch.split, then, give_up, rows=batch.rows)

    def _add_write(
        self, name: str, call: Callable[[], ResultPart], done: Callable[[ResultPart], None]
    ) -> None:
        self._add(name, lambda: call, done, partial(_workers_died, "storing results"), writing=True)

    def _absorb(self, report: TaskReport) -> None:
        for bucket, segments in report.buckets.items():
            self._buckets[bucket] += segments
            self._rows["waiting"] += Batch(segments).rows
        for batch in report.handed_back:
            self._add_batch(batch)
        if report.part:
            self._ledger.add(report.part)
        for stored in report.reused:
            self._ledger.reuse(stored)
        for failure in report.failures:
            self._ledger.fail(failure)
        for key, unfinished in report.stragglers.items():
            self._stragglers.add(key, Straggler(unfinished))
        for warning in report.warnings:
            self._ledger.warn(warning)


def _workers_died(doing: str, fault: str) -> NoReturn:
    if fault != KILLS_WORKERS:
        raise MubpipeError(
            f"one worker job after another ended while {doing}; their logs say why, and the same "
            "command resumes the run"
        )
    raise MubpipeError(
        f"{MAX_DEATHS} workers in a row died while {doing}, most likely for lack of memory; "
        "raise cluster.memory, and the same command resumes the run"
    )

"""The tasks in which workers read cohort rows, solve the easy patients and store them."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mubpipe._arrays import Ints
from mubpipe._errors import ModelMismatch
from mubpipe._patient import Failure
from mubpipe._phylogeny import Phylogeny
from mubpipe.pipeline.config import Config
from mubpipe.pipeline.tasks._attempt import Unfinished, attempt, entry_of, guarded
from mubpipe.pipeline.tasks._partitions import BATCH_ROWS, Scan, Segment, read_segments, spill
from mubpipe.pipeline.tasks._reuse import Reusable, SavedSearch, load_search, result_key
from mubpipe.readers import bins_by_patient, patient_ids, read_piece, take_rows, to_patients
from mubpipe.results import PRIVATE, PartEntry, ResultPart, Store, StoreError, to_tables, write_part


@dataclass(frozen=True)
class RunContext:
    """What every task of a run needs to know."""

    config: Config
    store: Store
    stored: Mapping[str, Reusable]
    #: The keys of the searches that an earlier run saved.
    saved_searches: frozenset[str]
    #: Solve nobody, and report who would be solved as `Pending`.
    dry: bool = False


class Unusable(Failure):
    """The readers refused this patient's data."""


class Mismatch(Failure):
    """The settings do not fit this patient's kind of data."""


@dataclass(frozen=True)
class Pending(Failure):
    """A dry run has left this patient unsolved."""

    key: str


class TaskBudget(NamedTuple):
    """After `seconds`, a task hands back the patients that it has not reached, in `ways` batches.

    That spreads slow patients over the workers, and bounds the work that a kill can lose.
    """

    seconds: float
    ways: int


class Batch(NamedTuple):
    """All the rows of some patients."""

    segments: Sequence[Segment]
    #: Set if it is known to hold just this one.
    patient_id: str | None = None

    @property
    def rows(self) -> int:
        return sum(segment.rows for segment in self.segments)

    def solve(self, budget: TaskBudget, context: RunContext) -> "TaskReport":
        with _reporting(context) as report:
            table = pa.concat_tables(read_segments(context.store, self.segments)).combine_chunks()
            _solve(table, budget, context, report)
        return report

    def split(self, context: RunContext) -> list["Batch"]:
        """One batch for each patient, made without holding all of the rows."""
        segments = defaultdict(list)
        for table in _gathered(read_segments(context.store, self.segments)):
            ids = patient_ids(table)
            bins = bins_by_patient(table, {each: at for at, each in enumerate(ids)}.__getitem__)
            for at, segment in spill(context.store, table, bins).items():
                segments[ids[at]].append(segment)
        return [Batch(own, patient_id) for patient_id, own in sorted(segments.items())]


@dataclass
class TaskReport:
    rows_read: int = 0
    #: Rows of patients who may have more rows in other scans.
    buckets: dict[int, list[Segment]] = field(default_factory=lambda: defaultdict(list))
    handed_back: list[Batch] = field(default_factory=list)
    part: ResultPart | None = None
    reused: list[Reusable] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    #: By their `result_key`.
    stragglers: dict[str, Unfinished] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def run_scan(scan: Scan, budget: TaskBudget, context: RunContext) -> TaskReport:
    with _reporting(context) as report:
        whole = []
        for table in _gathered(each for piece in scan.pieces for each in read_piece(piece)):
            report.rows_read += table.num_rows
            bins = bins_by_patient(table, scan.bucket)
            for bucket, segment in spill(context.store, table, bins).items():
                report.buckets[bucket].append(segment)
            whole.append(_select(table, np.flatnonzero(bins < 0)))
        if any(table.num_rows for table in whole):
            _solve(pa.concat_tables(whole), budget, context, report)
    return report


def _solve(table: pa.Table, budget: TaskBudget, context: RunContext, report: TaskReport) -> None:
    config = context.config
    reached: set[str] = set()
    common = config.settings_for()
    solved: list[tuple[Phylogeny, PartEntry]] = []
    deadline = None
    for patient in to_patients(table, config.read_options()):
        deadline = deadline or time.monotonic() + budget.seconds
        if reached and not context.dry and time.monotonic() > deadline:
            report.handed_back = _hand_back(context.store, table, reached, budget.ways)
            break
        reached.add(patient.patient_id)
        if isinstance(patient, Failure):
            report.failures.append(Unusable(patient.patient_id, patient.error))
            continue
        own = patient.patient_id in config.overrides
        settings = config.settings_for(patient.patient_id) if own else common
        try:
            settings.model_for(patient)
        except ModelMismatch as error:
            report.failures.append(Mismatch(patient.patient_id, str(error)))
            continue
        key = result_key(patient, settings)
        if (stored := context.stored.get(key)) and stored.answers(settings):
            report.reused.append(stored)
            report.warnings += stored.entry.warnings
            continue
        if context.dry:
            report.failures.append(Pending(patient.patient_id, "not solved", key))
            continue
        saved = load_search(context.store, key) if key in context.saved_searches else SavedSearch()
        earlier = len(report.warnings)
        outcome = guarded(patient.patient_id, attempt, patient, settings, saved)
        warnings = report.warnings[earlier:]
        match outcome:
            case Failure() as failure:
                report.failures.append(failure)
            case Unfinished() as unfinished:
                report.stragglers[key] = replace(unfinished, warnings=warnings)
            case phylogeny:
                solved.append((phylogeny, entry_of(phylogeny, settings, key, warnings)))
    if solved:
        phylogenies, entries = zip(*solved, strict=True)
        report.part = write_part(context.store, to_tables(phylogenies), entries)


def _hand_back(store: Store, table: pa.Table, reached: set[str], ways: int) -> list[Batch]:
    table = table.combine_chunks()
    left = [each for each in patient_ids(table) if each not in reached]
    share = {patient_id: at % ways for at, patient_id in enumerate(left)}
    bins = bins_by_patient(table, lambda patient_id: share.get(patient_id, -1))
    return [Batch([segment]) for segment in spill(store, table, bins).values()]


def _select(table: pa.Table, rows: Ints) -> pa.Table:
    if rows.size and rows[-1] - rows[0] + 1 == rows.size:
        return table.slice(int(rows[0]), rows.size)
    return take_rows(table, rows)


def _gathered(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The same rows, in tables of one chunk and about a batch's size."""
    waiting, rows = [], 0
    for table in tables:
        waiting.append(table)
        rows += table.num_rows
        if rows >= BATCH_ROWS:
            gathered, waiting, rows = pa.concat_tables(waiting).combine_chunks(), [], 0
            yield gathered
    if rows:
        yield pa.concat_tables(waiting).combine_chunks()


@contextmanager
def _reporting(context: RunContext) -> Iterator[TaskReport]:
    """A report that collects this thread's warnings, since nobody reads a worker's log."""
    if context.store.is_local and not context.store.names(PRIVATE):
        raise StoreError(
            f"a worker cannot see {context.store.url}: the result folder must be on storage "
            "that all workers share"
        )
    report, thread = TaskReport(), threading.get_ident()

    def divert(record: logging.LogRecord) -> bool:
        if record.thread != thread or record.levelno < logging.WARNING:
            return True
        report.warnings.append(record.getMessage())
        return False

    logger = logging.getLogger("mubpipe")
    logger.addFilter(divert)
    try:
        yield report
    finally:
        logger.removeFilter(divert)

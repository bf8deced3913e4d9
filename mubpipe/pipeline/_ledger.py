"""The driver's hold on the result folder, and its account of where each patient's result is."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict

import pyarrow as pa

from mubpipe._errors import MubpipeError
from mubpipe._patient import Failure
from mubpipe._warnings import collecting_warnings
from mubpipe.pipeline._earlier import EarlierWork
from mubpipe.pipeline.tasks import (
    COUNTS,
    SEARCHES,
    Mismatch,
    OnProgress,
    Pending,
    Reusable,
    RunProgress,
)
from mubpipe.results import PARTS, FolderLock, ResultPart, Store, publish_parts, to_tables

logger = logging.getLogger("mubpipe")

_SHOWN_WARNINGS = 20


@contextmanager
def open_store(url: str, progress: OnProgress | None) -> Iterator[tuple[Store, OnProgress]]:
    """The folder, and a function that passes progress both to `status` and to `progress`."""
    store = Store(url)
    store.claim()
    with FolderLock(store) as lock:
        store.make_folder(PARTS)
        store.make_folder(SEARCHES)

        def show(state: RunProgress) -> None:
            lock.check()
            lock.progress = asdict(state)
            if progress:
                progress(state)

        yield store, show


class Ledger:
    def __init__(self, store: Store, earlier: Sequence[ResultPart] = ()) -> None:
        self._store = store
        self._parts = {part.name: part for part in earlier}
        self._results: dict[str, Reusable] = {}
        self.failures: dict[str, Failure] = {}
        #: What the workers warned of, in order of arrival.
        self.warnings: dict[str, None] = {}
        self._counts = dict.fromkeys(COUNTS, 0)

    def __contains__(self, patient_id: str) -> bool:
        return patient_id in self._results or patient_id in self.failures

    def __len__(self) -> int:
        return len(self._results) + len(self.failures)

    def counts(self) -> dict[str, int]:
        return dict(self._counts)

    def keys(self) -> dict[str, str | None]:
        """Each patient's `result_key`, or None for one who failed."""
        stored = {patient_id: each.entry.key for patient_id, each in self._results.items()}
        return {**stored, **dict.fromkeys(self.failures)}

    def add(self, part: ResultPart) -> None:
        self._parts[part.name] = part
        for entry in part.entries:
            self._enter(Reusable(part.name, entry))

    def reuse(self, stored: Reusable) -> None:
        self._enter(stored)
        self._counts["reused"] += 1

    def fail(self, failure: Failure) -> None:
        self._refuse_twice(failure.patient_id)
        self.failures[failure.patient_id] = failure
        self._counts["failed"] += 1

    def warn(self, warning: str) -> None:
        if warning in self.warnings:
            return
        self.warnings[warning] = None
        if len(self.warnings) <= _SHOWN_WARNINGS:
            logger.warning("%s", warning)
            return
        with collecting_warnings() as log:
            log.add(warning)
        if len(self.warnings) == _SHOWN_WARNINGS + 1:
            logger.info("Further warnings are not shown. run.json lists them.")

    def mismatch(self) -> Failure | None:
        """The first patient whom the settings do not fit, if they have fitted nobody."""
        failures = self.failures.values()
        if self._results or any(isinstance(each, Pending) for each in failures):
            return None
        unfit = (each for each in failures if isinstance(each, Mismatch))
        return min(unfit, key=lambda each: each.patient_id, default=None)

    def are_whole_parts(self, results: Sequence[Reusable]) -> bool:
        """Whether tables of these results could be made without rewriting a part."""
        sizes = Counter(each.part for each in results)
        return all(size == len(self._parts[name].entries) for name, size in sizes.items())

    def mixed_parts(self) -> Iterator[tuple[ResultPart, list[str]]]:
        """The parts that also hold stale results, each with its patients that stand."""
        standing = defaultdict(list)
        for patient_id, stored in self._results.items():
            standing[stored.part].append(patient_id)
        for name, patient_ids in standing.items():
            if len(patient_ids) < len(self._parts[name].entries):
                yield self._parts[name], patient_ids

    def replace(self, part: ResultPart) -> None:
        """Take these patients' results from this part from now on."""
        self._parts[part.name] = part
        self._results |= {entry.patient_id: Reusable(part.name, entry) for entry in part.entries}

    def publish(self, earlier: EarlierWork) -> pa.Table:
        """Make the result tables, free what is not worth keeping, and return the summary."""
        earlier.warn_of_changes(self.keys())
        names = dict.fromkeys(each.part for each in self._results.values())
        parts = [self._parts[name] for name in names]
        failed = to_tables(list(self.failures.values()))["summary"]
        summary = publish_parts(self._store, parts, failed)
        earlier.keep(parts)
        return summary

    def _enter(self, stored: Reusable) -> None:
        self._refuse_twice(stored.entry.patient_id)
        self._results[stored.entry.patient_id] = stored
        self._counts[stored.entry.status] += 1

    def _refuse_twice(self, patient_id: str) -> None:
        if patient_id in self:
            raise MubpipeError(
                f"patient {patient_id!r} has rows outside the range of ids that the input's "
                "Parquet footer states; write the input again"
            )

"""The patients who outlasted their first attempt: sharing out workers, and saving the searches."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial

import pyarrow as pa

from mubpipe._errors import MubpipeError
from mubpipe._phylogeny import Phylogeny
from mubpipe.pipeline.cluster import Task, WorkerPool
from mubpipe.pipeline.tasks._attempt import entry_of
from mubpipe.pipeline.tasks._progress import Gap
from mubpipe.pipeline.tasks._reuse import PrefixRow, save_search
from mubpipe.pipeline.tasks._straggler import Straggler
from mubpipe.results import SCHEMAS, PartEntry, ResultPart, Store, to_tables, write_part

_SAVE_EVERY = 2.0
#: Saving takes at most this share of the driver's time.
_SAVING_SHARE = 0.02


class StragglerQueue(AbstractContextManager["StragglerQueue"]):
    """If the block that enters it is broken off, the searches are saved as they stand."""

    def __init__(self, store: Store | None) -> None:
        self._store = store
        self._searches: dict[str, Straggler] = {}
        self._saved_at: dict[str, float] = {}
        self._next_save = time.monotonic() + _SAVE_EVERY

    def __exit__(self, *_: object) -> None:
        with suppress(MubpipeError):
            self._save()

    def __len__(self) -> int:
        return len(self._searches)

    @property
    def wanted(self) -> int:
        return sum(search.wanted for search in self._searches.values())

    def add(self, key: str, search: Straggler) -> None:
        self._searches[key] = search

    def gaps(self) -> list[Gap]:
        return [search.gap() for search in self._searches.values()]

    def next_task(self, pool: WorkerPool) -> Task | None:
        """Each patient gets one worker, in order of arrival, before any gets a second."""
        for search in sorted(self._searches.values(), key=lambda each: each.running):
            if task := search.next_task(pool.size):
                return task
        return None

    def take_ended(self) -> list[tuple[str, Straggler]]:
        """Call it often: it also saves the others when that is due."""
        ended = [(key, each) for key, each in self._searches.items() if each.outcome is not None]
        for key, _ in ended:
            del self._searches[key]
        if time.monotonic() > self._next_save:
            self._save()
        return ended

    def _save(self) -> None:
        began = time.monotonic()
        for key, search in self._searches.items():
            seconds = search.gap().seconds
            if self._store and search.whole and seconds != self._saved_at.get(key):
                save_search(self._store, key, search.saved())
                self._saved_at[key] = seconds
        now = time.monotonic()
        self._next_save = now + max(_SAVE_EVERY, (now - began) / _SAVING_SHARE)


def store_straggler(store: Store, key: str, search: Straggler) -> Callable[[], ResultPart]:
    """Save what more time could go on from, and return the call that writes the result."""
    assert isinstance(search.outcome, Phylogeny)
    entry = entry_of(search.outcome, search.settings, key, search.warnings)
    if entry.cut_at is not None:
        save_search(store, key, search.saved())
        if search.lost_time:
            entry = entry._replace(cut_at=0.0)
            logging.getLogger("mubpipe").warning(
                "patient %r lost some of its time to a fault; a rerun goes on with it",
                entry.patient_id,
            )
    return partial(_write, store, search.outcome, entry, search.prefixes)


def _write(
    store: Store, phylogeny: Phylogeny, entry: PartEntry, prefixes: Sequence[PrefixRow]
) -> ResultPart:
    tables, schema = to_tables([phylogeny]), SCHEMAS["prefixes"]
    if prefixes:
        columns = [[entry.patient_id] * len(prefixes), *zip(*prefixes, strict=True)]
        tables["prefixes"] = pa.table(dict(zip(schema.names, columns, strict=True)), schema)
    return write_part(store, tables, [entry])

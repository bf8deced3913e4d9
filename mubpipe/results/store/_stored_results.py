"""A finished result folder and its tables, opened for `verify`, the exports and the report."""

import json
import logging
import os
import re
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mubpipe._errors import InputError
from mubpipe._files import file_system
from mubpipe._phylogeny import Phylogeny
from mubpipe.results.store._publish import SNAPSHOT
from mubpipe.results.store._run_record import RERUN
from mubpipe.results.store._store import Store
from mubpipe.results.tables import (
    FORMAT_VERSION,
    PHYLOGENY_TABLES,
    SCHEMAS,
    MalformedRows,
    added_since,
    decode,
)


class StoredResults:
    """Nothing is read until it is asked for, and a cohort is never held whole unless it is."""

    def __init__(self, url: str, run: dict[str, Any], tables: str | None = None) -> None:
        """`tables` is where they are, if not in the folder itself."""
        self.url = url
        #: If a later run has begun and not finished, a sentence that says so.
        self.superseded: str | None = None
        #: The content of run.json.
        self.run = run
        system, path = file_system(tables or url)
        self._tables = {}
        for name, kind in [*zip(SCHEMAS, SCHEMAS, strict=True), ("sweep", "summary")]:
            lacking = added_since(run["format_version"], kind)
            self._tables[name] = StoredTable(
                system, f"{path}/{name}.parquet", SCHEMAS[kind], lacking
            )

    @property
    def is_sweep(self) -> bool:
        """A sweep has the table `sweep` alone. Its trees are in `sweep_folders()`."""
        return bool(self.run.get("sweep"))

    def sweep_folders(self) -> dict[str, "StoredResults"]:
        """The result folder of each threshold, by its name, lowest first. Empty if no sweep."""
        try:
            entries = sorted(self.run.get("sweep") or [], key=lambda each: float(each["threshold"]))
            names = [entry["folder"] for entry in entries]
            if not all(re.fullmatch(r"\w[\w.+-]*", name) for name in names):
                raise ValueError
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self.url}/run.json is damaged: its sweep is not valid") from None
        return {name: open_results(f"{self.url}/{name}", quiet=True) for name in names}

    def cohorts(self) -> dict[str, "StoredResults"]:
        """The folders that hold trees: those of a sweep, or else this one, under the name ""."""
        return self.sweep_folders() or {"": self}

    def table(self, name: str, columns: list[str] | None = None) -> pa.Table:
        """A whole table, or some of its columns."""
        return self.stored(name).read(columns)

    def stored(self, name: str) -> "StoredTable":
        """A table, unread."""
        if self.is_sweep and name != "sweep":
            example = next(iter(self.sweep_folders().values())).url
            raise InputError(f"{self.url} is a sweep: name one threshold's folder, as in {example}")
        return self._tables[name]

    def summary_rows(self, patient_ids: Iterable[str] | None = None) -> Iterator[dict[str, Any]]:
        """The summary of every patient, or of those named, in the quickest order to read."""
        summary = self.table("summary")
        stored = summary["patient_id"].to_pylist()
        wanted = set(stored if patient_ids is None else patient_ids)
        if absent := sorted(wanted.difference(stored)):
            raise InputError(f"{self.url} has no patient {absent[0]!r}")
        place = {each: n for n, each in enumerate(self.stored("samples").patient_ids())}
        rows = [row for row, each in enumerate(stored) if each in wanted]
        rows.sort(key=lambda row: place.get(stored[row], -1))
        for start in range(0, len(rows), 1024):
            yield from summary.take(rows[start : start + 1024]).to_pylist()

    def rows(self, patient_id: str) -> dict[str, pa.Table]:
        """One patient's rows of each table that, with the summary, holds its phylogeny."""
        return {name: self.stored(name).rows(patient_id) for name in PHYLOGENY_TABLES[1:]}

    def phylogenies(self, patient_ids: Iterable[str] | None = None) -> Iterator[Phylogeny]:
        """The patients that have a tree, or those of them that are named, in stored order."""
        for row in self.summary_rows(patient_ids):
            if row["status"] == "failed":
                continue
            try:
                yield decode(row, self.rows(row["patient_id"]))
            except MalformedRows as error:
                raise InputError(
                    f"{self.url}: the result of patient {row['patient_id']!r} is damaged: {error}"
                ) from None


def open_results(url: str | os.PathLike[str], *, quiet: bool = False) -> StoredResults:
    """The last complete run at a path or fsspec URL. InputError if there is none that we can read.

    Unless `quiet`, it warns if a later run has begun.
    """
    url = os.fspath(url).rstrip("/") or "/"
    run, store = _read_record(url), Store(url)
    if run.get("state") == "complete":
        results, later = StoredResults(url, run), store.read_json(RERUN)
    elif store.read(f"{SNAPSHOT}/run.json") is not None:
        snapshot = f"{url}/{SNAPSHOT}"
        results, later = StoredResults(url, _read_record(snapshot), snapshot), run
    else:
        raise InputError(
            f"{url} holds an unfinished run: see `mubpipe status`, and if it has stopped, "
            "run the same command again to finish it"
        )
    if later:
        fates = {"failed": "failed", "interrupted": "was interrupted"}
        results.superseded = (
            f"These are the results of the run that finished at {results.run.get('finished')}. "
            f"A later run, started at {later.get('started')}, "
            f"{fates.get(str(later.get('state')), 'has not finished')}."
        )
        if not quiet:
            logging.getLogger("mubpipe").warning("%s: %s", url, results.superseded)
    return results


def _read_record(url: str) -> dict[str, Any]:
    system, path = file_system(url)
    system.invalidate_cache()
    content = None if system.isfile(path) else Store(url).read("run.json")
    if content is None:
        cause = "it has no run.json" if system.exists(path) else "it does not exist"
        raise InputError(f"{url} is not a result folder: {cause}")
    try:
        run = json.loads(content)
    except ValueError as error:
        raise InputError(f"{url}/run.json is damaged: {error}") from None
    version = run.get("format_version") if isinstance(run, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{url}/run.json is damaged: it has no valid format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{url} is in result format {version}, and this mubpipe reads up to format "
            f"{FORMAT_VERSION}: upgrade mubpipe"
        )
    return dict(run)


#: How many bytes of decoded row groups one table keeps, beyond the latest.
CACHE_BYTES = 32 << 20

_RowGroup = tuple[str, int]


class DamagedTable(InputError):
    """A table is missing, or is not Parquet with its columns."""


class StoredTable:
    """Rows may be in any order. In the order that they were written, each is decoded once."""

    def __init__(
        self, system: Any, path: str, schema: pa.Schema, lacking: Mapping[str, str | None]
    ) -> None:
        """`lacking` has the columns that its format does not store, and their values."""
        self._system, self._path, self._schema, self._lacking = system, path, schema, lacking
        self._empty = pa.Table.from_batches([], schema)
        self._cache: OrderedDict[_RowGroup, tuple[pa.Table, dict[str, range]]] = OrderedDict()
        self._cached_bytes = 0

    def read(self, columns: list[str] | None = None) -> pa.Table:
        """All of the rows."""
        parts = [self._empty.select(columns or self._schema.names)]
        for path in self._files:
            with self._open(path) as file:
                parts.append(self._conformed(file.read(self._stored(columns)), columns))
        return pa.concat_tables(parts)

    def batches(self, columns: list[str]) -> Iterator[pa.Table]:
        """All of the rows, a few at a time."""
        for path in self._files:
            with self._open(path) as file:
                for batch in file.iter_batches(columns=self._stored(columns)):
                    yield self._conformed(pa.Table.from_batches([batch]), columns)

    def patient_ids(self) -> list[str]:
        """The patients that have a row, in the order that is quickest to read."""
        return list(self._index)

    def rows(self, patient_id: str) -> pa.Table:
        """The rows of one patient."""
        parts = []
        for row_group in self._index.get(patient_id, ()):
            table, ranges = self._load(row_group)
            parts.append(table.slice(ranges[patient_id].start, len(ranges[patient_id])))
        return parts[0] if len(parts) == 1 else pa.concat_tables([self._empty, *parts])

    @cached_property
    def _files(self) -> list[str]:
        if "patient_id" in self._lacking:
            return []
        found = sorted(self._system.find(self._path))
        if not found and not self._system.exists(self._path):
            raise DamagedTable(f"{self._path} is missing: run the same command again to restore it")
        # Like Arrow's own reader, pass over hidden and temporary files.
        return [
            path
            for path in found
            if not any(part.startswith((".", "_")) for part in path[len(self._path) :].split("/"))
        ]

    @cached_property
    def _index(self) -> dict[str, list[_RowGroup]]:
        index: dict[str, list[_RowGroup]] = {}
        for path in self._files:
            with self._open(path) as file:
                for number in range(file.num_row_groups):
                    ids = file.read_row_group(number, ["patient_id"], use_threads=False)
                    for patient_id in self._conformed(ids, ["patient_id"])[0].unique().to_pylist():
                        index.setdefault(patient_id, []).append((path, number))
        return index

    def _load(self, row_group: _RowGroup) -> tuple[pa.Table, dict[str, range]]:
        if row_group not in self._cache:
            while self._cached_bytes > CACHE_BYTES:
                self._cached_bytes -= self._cache.popitem(last=False)[1][0].nbytes
            path, number = row_group
            with self._open(path) as file:
                table = self._conformed(file.read_row_group(number, use_threads=False), None)
            self._cache[row_group] = _by_patient(table)
            self._cached_bytes += self._cache[row_group][0].nbytes
        self._cache.move_to_end(row_group)
        return self._cache[row_group]

    def _stored(self, columns: list[str] | None) -> list[str] | None:
        return columns and (
            [name for name in columns if name not in self._lacking] or ["patient_id"]
        )

    def _conformed(self, table: pa.Table, columns: list[str] | None) -> pa.Table:
        names = columns or self._schema.names
        for name in names:
            if name in self._lacking and name not in table.column_names:
                value = pa.scalar(self._lacking[name], self._schema.field(name).type)
                table = table.append_column(name, pa.repeat(value, len(table)))
            elif name not in table.column_names:
                raise ValueError(f"it has no column {name}")
        table = table.select(names).cast(pa.schema(map(self._schema.field, names)))
        if "patient_id" in names and table["patient_id"].null_count:
            raise ValueError("a row has no patient_id")
        return table

    @contextmanager
    def _open(self, path: str) -> Iterator[pq.ParquetFile]:
        try:
            with self._system.open(path, "rb") as stream:
                yield pq.ParquetFile(stream)
        except (pa.ArrowException, OSError, ValueError) as error:
            raise DamagedTable(f"{path} is not a readable result table: {error}") from None


def _by_patient(table: pa.Table) -> tuple[pa.Table, dict[str, range]]:
    """The table with each patient's rows together, and where they are."""
    table = table.combine_chunks()
    patients = table["patient_id"].chunk(0).dictionary_encode()
    codes = patients.indices.to_numpy()
    if (codes[1:] < codes[:-1]).any():
        table = table.take(np.argsort(codes, kind="stable"))
    ends = np.cumsum(np.bincount(codes)).tolist()
    return table, dict(
        zip(patients.dictionary.to_pylist(), map(range, [0, *ends[:-1]], ends), strict=True)
    )

"""One stored table, be it a Parquet file or a folder of them, read whole or patient by patient."""

from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mubpipe._errors import InputError

#: How many bytes of decoded row groups one table keeps, beyond the latest.
CACHE_BYTES = 32 << 20

_RowGroup = tuple[str, int]


class DamagedTable(InputError):
    """A table is missing, or is not Parquet with its columns."""


class StoredTable:
    """Rows may be in any order. In the order that they were written, each is decoded once."""

    def __init__(self, system: Any, path: str, schema: pa.Schema) -> None:
        self._system, self._path, self._schema = system, path, schema
        self._empty = pa.Table.from_batches([], schema)
        self._cache: OrderedDict[_RowGroup, tuple[pa.Table, dict[str, range]]] = OrderedDict()
        self._cached_bytes = 0

    def read(self, columns: list[str] | None = None) -> pa.Table:
        """All of the rows."""
        parts = [self._empty.select(columns or self._schema.names)]
        for path in self._files:
            with self._open(path) as file:
                parts.append(self._conformed(file.read(columns), columns))
        return pa.concat_tables(parts)

    def batches(self, columns: list[str]) -> Iterator[pa.Table]:
        """All of the rows, a few at a time."""
        for path in self._files:
            with self._open(path) as file:
                for batch in file.iter_batches(columns=columns):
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

    def _conformed(self, table: pa.Table, columns: list[str] | None) -> pa.Table:
        names = columns or self._schema.names
        for name in names:
            if name not in table.column_names:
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

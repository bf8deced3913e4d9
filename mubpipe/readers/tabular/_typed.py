"""Parquet files and Arrow tables, and their rows as text."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from mubpipe._errors import InputError
from mubpipe.readers.tabular._paths import folder_values, open_binary
from mubpipe.readers.tabular._sheet import Sheet
from mubpipe.readers.tabular._text import HEAD_ROWS, Grid, Row, tidy

_BATCH_CELLS = 2**20


@contextmanager
def open_parquet(path: str, **keywords: Any) -> Iterator[pq.ParquetFile]:
    with open_binary(path) as stream:
        try:
            yield pq.ParquetFile(
                stream, page_checksum_verification=True, pre_buffer=False, **keywords
            )
        except (InputError, MemoryError):
            raise
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            cause = str(error).splitlines()[0] if str(error) else type(error).__name__
            raise InputError(f"{path}: the Parquet file is truncated or damaged: {cause}") from None


def _texts(column: pa.Array | pa.ChunkedArray) -> list[str]:
    # Arrow writes a 32-bit float as the shortest decimal that gives it, which is what was typed.
    try:
        values = column.cast(pa.string()).to_pylist()
    except pa.ArrowException:
        values = column.to_pylist()
    return ["" if value is None else str(value) for value in values]


def _index_columns(schema: pa.Schema) -> list[str]:
    """The columns in which pandas stored its row labels. It puts them last."""
    try:
        index = json.loads((schema.metadata or {})[b"pandas"])["index_columns"]
    except (ValueError, LookupError, TypeError):
        return []
    return [name for name in index if name in schema.names]


def table_sheet(table: pa.Table, path: str, constants: dict[str, str | None]) -> Sheet:
    index = _index_columns(table.schema)
    order = sorted(range(table.num_columns), key=lambda at: table.field(at).name not in index)
    table = table.select(order)
    header = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    extra = [value or "" for value in constants.values()]

    def rows() -> Iterator[Row]:
        step = max(HEAD_ROWS, _BATCH_CELLS // max(1, len(header)))
        for start in range(0, len(table), step):
            columns = map(_texts, table.slice(start, step).columns)
            for number, cells in enumerate(zip(*columns, strict=True), start + 1):
                yield number, [*cells, *extra]

    grid = Grid(rows, list(islice(rows(), HEAD_ROWS)), unit="row")
    return Sheet(path, grid, [*map(tidy, header), *constants], 0)


def parquet_sheet(path: str) -> Sheet:
    with open_parquet(path) as file:
        table = file.read(use_threads=False)
        table.validate(full=True)
    constants = folder_values(path, table.column_names)
    ids = {key: value for key, value in constants.items() if key in ("patient_id", "sample_id")}
    return table_sheet(table, path, ids)

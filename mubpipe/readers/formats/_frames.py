"""Tables that a Python caller already holds, from pandas or Arrow."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mubpipe.readers.formats._detect import layout_of, read_sheet
from mubpipe.readers.formats._parquet import cohort_columns, may_be_percent, table_records
from mubpipe.readers.records import DETAILS, Piece, Records
from mubpipe.readers.tabular import Grid, Sheet, table_sheet


def _label(label: Any) -> str:
    return ":".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _column(series: Any) -> pa.Array:
    if hasattr(series, "sparse"):
        series = series.sparse.to_dense()
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.array(series.astype(str), mask=series.isna().to_numpy())


def _from_pandas(frame: Any) -> pa.Table:
    names = [_label(name) for name in frame.columns]
    columns = [_column(series) for _, series in frame.items()]
    index = frame.index
    if any(name is not None for name in index.names):
        levels = [(at, name) for at, name in enumerate(index.names) if str(name) not in names]
        columns[:0] = [_column(index.get_level_values(at).to_series()) for at, _ in levels]
        names[:0] = ["" if name is None else str(name) for _, name in levels]
    elif index.dtype.kind not in "iu":
        names.insert(0, "")
        columns.insert(0, pa.array([_label(label) for label in index], pa.string()))
    return pa.Table.from_arrays(columns, names=names)


def _matrix_sheet(frame: Any, path: str) -> Sheet | None:
    """A frame of one numeric type that is too wide to take column by column."""
    kinds = set(frame.dtypes)
    if frame.shape[1] < 1000 or len(kinds) > 1 or not isinstance(kinds.pop(), np.dtype):
        return None
    rows = [
        (number, [_label(label), *values.astype(str).tolist()])
        for number, (label, values) in enumerate(zip(frame.index, frame.to_numpy(), strict=True), 1)
    ]
    header = [str(frame.index.name or ""), *map(_label, frame.columns)]
    return Sheet(path, Grid.of(rows), header, 0)


def frame_records(table: Any, piece: Piece) -> tuple[Records, Piece]:
    """The cells, and the piece with the layout that was recognised."""
    piece = replace(piece, in_memory=True)
    is_pandas = hasattr(table, "iloc")
    sheet = _matrix_sheet(table, piece.path) if is_pandas else None
    if sheet is None:
        arrow = _from_pandas(table) if is_pandas else pa.table(table)
        names = cohort_columns(arrow.schema, piece)
        if names is not None and not may_be_percent(arrow, names, piece):
            piece = replace(piece, details=frozenset(names.keys() & DETAILS))
            return table_records(arrow, names, piece, 0), piece
        numeric = [pa.types.is_primitive(kind) for kind in arrow.schema.types]
        if all(numeric) and not names and not (is_pandas and arrow.num_columns > table.shape[1]):
            rows = table.index if is_pandas else range(len(arrow))
            arrow = arrow.add_column(0, "", pa.array([_label(row) for row in rows], pa.string()))
        sheet = table_sheet(arrow, piece.path, {})
    piece = layout_of(sheet, piece)
    return read_sheet(sheet, piece), piece

"""Parquet cohorts, which are read by row group and never go through text."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from mubpipe._arrays import Bools, Floats
from mubpipe._errors import InputError
from mubpipe._patient import Patient
from mubpipe.readers.formats._values import measure
from mubpipe.readers.records import (
    DETAILS,
    NUMERIC_DETAILS,
    Piece,
    Records,
    Remark,
    Role,
    find_columns,
    find_details,
    read_details,
    value_columns,
)
from mubpipe.readers.tabular import (
    Labels,
    as_labels,
    folder_values,
    open_parquet,
    repeated,
    to_numpy,
    used_texts,
)

#: The footer's key for what `convert` left out, so that results still account for it.
_LEFT_OUT_KEY = b"mubpipe.left_out"
_LEFT_OUT_VERSION = 1

_ID_COLUMNS = ("patient_id", "sample_id", "mutation_id", "gene")
_BATCH_ROWS = 2**20
#: Each piece parses the footer again, so small row groups share a piece.
_PIECE_ROWS = 2**18


def _is_number(kind: pa.DataType) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_null
    return any(test(kind) for test in tests)


def cohort_columns(schema: pa.Schema, piece: Piece) -> dict[str, str] | None:
    """Our name -> the column's, if this is a long table whose values are stored as numbers."""
    if piece.options.format not in ("auto", "long"):
        return None
    header = [*schema.names, *folder_values(piece.path, schema.names)]
    found = find_columns(header, piece.options.columns, piece.path)
    if "sample_id" not in found or "mutation_id" not in found:
        return None
    values = value_columns(found, piece.options.columns, piece.path)
    numeric = (at < len(schema) and _is_number(schema.types[at]) for at in values.values())
    if not values or not all(numeric):
        return None
    ids = {name: found[name] for name in _ID_COLUMNS if name in found}
    for position in ids.values():
        if position < len(schema) and pa.types.is_nested(kind := schema.types[position]):
            raise piece.refusal(f"the column {header[position]} holds {kind}, not text")
    details = {
        name: at
        for name, at in find_details(schema.names, piece.options.columns).items()
        if not pa.types.is_nested(schema.types[at])
    }
    return {name: header[position] for name, position in (ids | values | details).items()}


def _as_typed(stored: NDArray[Any]) -> Floats:
    """Widen short floats to the decimals that were typed: a 32-bit 0.01 is below 0.01 otherwise."""
    with np.errstate(invalid="ignore", over="ignore"):
        wide = stored.astype(np.float64)
        typed = wide.copy()
        for decimals in (10, 7, 5, 3):
            short = wide.round(decimals)
            np.copyto(typed, short, where=short.astype(stored.dtype) == stored)
    return typed


def _numbers(name: str, column: pa.ChunkedArray) -> NDArray[Any]:
    is_count = name not in ("vaf", "present")
    if is_count and pa.types.is_signed_integer(column.type) and not column.null_count:
        return to_numpy(column, f"i{column.type.byte_width}")
    if name == "vaf" and column.type in (pa.float16(), pa.float32()):
        return _as_typed(to_numpy(column, f"f{column.type.byte_width}", np.nan))
    return to_numpy(column, np.float64, np.nan)


def _detail(name: str, column: pa.ChunkedArray) -> Floats | Labels:
    if name in NUMERIC_DETAILS and _is_number(column.type):
        return _numbers("vaf", column)
    return Labels.from_arrow(as_labels(column))


def table_records(
    table: pa.Table, names: Mapping[str, str], piece: Piece, first_row: int
) -> Records:
    in_path = folder_values(piece.path, table.column_names)
    ids, values, details = {}, {}, {}
    for name, column in names.items():
        if column in in_path:
            ids[name] = repeated(in_path[column], len(table))
        elif name in DETAILS:
            details[name] = _detail(name, table[column])
        elif name in _ID_COLUMNS:
            ids[name] = as_labels(table[column])
            ids[name].validate(full=True)
        else:
            values[name] = _numbers(name, table[column])
    if "gene" in ids:
        ids["gene"] = Labels.from_arrow(ids["gene"]).map(str).to_arrow()
    return Records(
        patient=ids.get("patient_id"),
        sample=ids["sample_id"],
        mutation=ids["mutation_id"],
        gene=ids.get("gene"),
        measures=measure(values, piece.options.vaf_scale),
        details=read_details(details),
        place=lambda row: f"row {first_row + row + 1}",
    )


def _patient_range(group: pq.RowGroupMetaData, column: int | None) -> tuple[str, str] | None:
    statistics = None if column is None else group.column(column).statistics
    if statistics is None or not statistics.has_min_max or not statistics.has_null_count:
        return None
    if statistics.null_count or statistics.logical_type.type != "STRING":
        return None
    try:
        low, high = statistics.min_raw.decode(), statistics.max_raw.decode()
    except UnicodeDecodeError:
        return None
    return (low, high) if low else None


def plan_parquet(piece: Piece) -> list[Piece] | None:
    """The pieces of a Parquet cohort, from its footer. None if the file has another layout."""
    with open_parquet(piece.path) as file:
        names = cohort_columns(file.schema_arrow, piece)
        if names is None:
            return None
        patient = names.get("patient_id")
        leaves = [file.schema.column(leaf).path for leaf in range(len(file.schema))]
        column = leaves.index(patient) if patient in leaves else None
        only = None
        if patient is None and piece.sample_sheet is None:
            only = piece.name
        elif patient is not None and column is None:
            only = folder_values(piece.path).get(patient)
        groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
        ranges = [(only, only) if only else _patient_range(group, column) for group in groups]

    told, only_vafs = (
        patient is not None,
        names.keys().isdisjoint(["present", "alt_count", "depth"]),
    )
    details = frozenset(names.keys() & DETAILS)
    piece = replace(
        piece, format="long", has_patients=told, needs_threshold=only_vafs, details=details
    )
    pieces, numbers, rows = [], [], 0
    for number, group in enumerate(groups):
        if group.num_rows:
            numbers.append(number)
            rows += group.num_rows
        if rows >= _PIECE_ROWS or (rows and number == len(groups) - 1):
            known = [bounds for member in numbers if (bounds := ranges[member])]
            part = replace(piece, row_groups=tuple(numbers), rows=rows)
            if len(known) == len(numbers):
                lows, highs = zip(*known, strict=True)
                part = replace(part, min_patient=min(lows), max_patient=max(highs))
            pieces.append(part)
            numbers, rows = [], 0
    return pieces


def left_out_footer(patients: Sequence[tuple[Patient, Bools]]) -> dict[bytes, str]:
    entries: dict[str, Any] = {}
    for patient, has_row in patients:
        entry = {
            "samples": dict(patient.dropped_samples),
            "mutations": dict(patient.dropped_mutations),
            "empty_samples": list(compress(patient.samples, np.all(~has_row, axis=1))),
        }
        if any(entry.values()):
            entries[patient.patient_id] = entry
    stored = {"version": _LEFT_OUT_VERSION, "patients": entries}
    return {_LEFT_OUT_KEY: json.dumps(stored, separators=(",", ":"))}


def is_converted(path: str) -> bool:
    try:
        with open_parquet(path) as file:
            return _LEFT_OUT_KEY in (file.metadata.metadata or {})
    except InputError:
        return False


def _remarks(patient: str, entry: Mapping[str, Any]) -> Iterator[Remark]:
    for name in entry["empty_samples"]:
        yield Remark(Role.SAMPLE, patient, name)
    for name, reason in entry["samples"].items():
        yield Remark(Role.DROPPED_SAMPLE, patient, name, note=reason)
    for name, reason in entry["mutations"].items():
        yield Remark(Role.DROPPED_MUTATION, patient, mutation=name, note=reason)


def _left_out(metadata: Mapping[bytes, bytes] | None, piece: Piece) -> dict[str, list[Remark]]:
    if not metadata or _LEFT_OUT_KEY not in metadata:
        return {}
    try:
        stored = json.loads(metadata[_LEFT_OUT_KEY])
        if (version := stored["version"]) == _LEFT_OUT_VERSION:
            return {name: [*_remarks(name, entry)] for name, entry in stored["patients"].items()}
    except (ValueError, LookupError, TypeError, AttributeError):
        raise piece.refusal("the footer's record of what was left out is damaged") from None
    raise piece.refusal(f"this cohort is in format {version}; upgrade mubpipe to read it")


def read_row_groups(piece: Piece) -> Iterator[Records]:
    assert piece.row_groups is not None
    with open_parquet(piece.path) as file:
        footer, schema = file.metadata, file.schema_arrow
    names = cohort_columns(schema, piece)
    if names is None:
        raise piece.refusal("the file changed while it was being read")
    stored = [column for column in dict.fromkeys(names.values()) if column in schema.names]
    ids = [names[name] for name in _ID_COLUMNS if names.get(name) in stored]
    left_out = _left_out(footer.metadata, piece)
    with open_parquet(piece.path, metadata=footer, read_dictionary=ids) as file:
        start = row = sum(footer.row_group(n).num_rows for n in range(piece.row_groups[0]))
        for batch in _batches(file, piece, stored):
            found = table_records(batch, names, piece, row)
            row += len(batch)
            patients = used_texts(found.patient) if left_out and found.patient is not None else []
            yield replace(found, remarks=[r for name in patients for r in left_out.pop(name, ())])
    if row - start != piece.rows:
        raise piece.refusal("the Parquet file is damaged, or changed while it was being read")


def _batches(file: pq.ParquetFile, piece: Piece, columns: list[str]) -> Iterator[pa.Table]:
    if (piece.rows or 0) <= _BATCH_ROWS:
        yield file.read_row_groups(piece.row_groups, columns, use_threads=False)
        return
    for batch in file.iter_batches(_BATCH_ROWS, piece.row_groups, columns, use_threads=False):
        yield pa.Table.from_batches([batch])

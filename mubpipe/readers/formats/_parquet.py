"""Parquet cohorts, which are read by row group and never go through text."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from mubpipe._arrays import Floats
from mubpipe.readers.formats._footer import left_out
from mubpipe.readers.formats._id_checks import (
    other_region,
    pooled_regions,
    shared_ids,
    warn_of_genes,
    warn_of_lookalikes,
)
from mubpipe.readers.records import (
    DETAILS,
    NUMERIC_DETAILS,
    VALUE_COLUMNS,
    Piece,
    Records,
    counts_show_percent,
    find_columns,
    find_details,
    locus_column,
    looks_like_percent,
    measure,
    read_details,
    typed_ids,
    value_columns,
)
from mubpipe.readers.tabular import (
    BadRows,
    Labels,
    as_labels,
    codes_of,
    folder_values,
    open_parquet,
    repeated,
    to_numpy,
    used_texts,
)

_ID_COLUMNS = ("patient_id", "sample_id", "mutation_id", "gene")
#: Read only to check the ids, or to find the mutations in segments.
_CHECKS = ("chromosome", "position", "region")
#: `convert` marks the rows that hold only the copy number of a cell that had no row.
UNLISTED = "unlisted"
_GLANCE_ROWS = 2**16
_BATCH_ROWS = 2**20
#: Each piece parses the footer again, so small row groups share a piece.
_PIECE_ROWS = 2**18


def _is_number(kind: pa.DataType) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_null
    return any(test(kind) for test in tests)


def _is_plain(kind: pa.DataType) -> bool:
    """Whether any value of this type can be read as text."""
    is_text = str(kind).endswith(("string", "string_view")) or pa.types.is_dictionary(kind)
    return is_text or pa.types.is_primitive(kind) or pa.types.is_decimal(kind)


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
    others = find_details(schema.names, piece.options.columns)
    is_needed = piece.options.segments or "mutation_id" not in piece.options.columns
    if is_needed and found.keys() >= {"chromosome", "position"}:
        others |= {name: found[name] for name in ("chromosome", "position")}
    if (region := other_region(header, found["sample_id"], piece)) is not None:
        others["region"] = region
    if UNLISTED in schema.names and schema.field(UNLISTED).type == pa.bool_():
        others[UNLISTED] = schema.names.index(UNLISTED)
    for name, position in others.items():
        if position < len(schema) and _is_plain(schema.types[position]):
            ids[name] = position
    return {name: header[position] for name, position in (ids | values).items()}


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


def _check_ids(
    ids: dict[str, pa.DictionaryArray], names: Mapping[str, str], piece: Piece
) -> list[BadRows]:
    """The checks that text gets. `ids` gets one spelling for each mutation."""
    patient = Labels.from_arrow(ids["patient_id"]) if "patient_id" in ids else None
    warn_of_lookalikes(patient, Labels.from_arrow(ids["sample_id"]), piece)
    capitals = pc.match_substring_regex(ids["mutation_id"].dictionary, "^C(hr|HR)")
    if capitals.true_count:
        ids["mutation_id"] = typed_ids(Labels.from_arrow(ids["mutation_id"])).to_arrow()
    if ids.keys().isdisjoint(["gene", *_CHECKS]):
        return []
    columns = {name: Labels.from_arrow(column) for name, column in ids.items()}
    problems = []
    if "gene" in columns:
        warn_of_genes(columns, piece)
    if columns.keys() >= {"chromosome", "position"} and "mutation_id" not in piece.options.columns:
        problems.append(shared_ids(columns, names["chromosome"], names["mutation_id"]))
    if "region" in columns:
        problems.append(pooled_regions(columns, names["sample_id"], names["region"], piece))
    return problems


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
        elif name in (*_ID_COLUMNS, *_CHECKS):
            ids[name] = as_labels(table[column])
            ids[name].validate(full=True)
        elif name != UNLISTED:
            values[name] = _numbers(name, table[column])
    if "gene" in ids:
        ids["gene"] = Labels.from_arrow(ids["gene"]).map(str).to_arrow()
    problems = _check_ids(ids, names, piece)
    if piece.options.segments:
        located = {name: Labels.from_arrow(ids[name]) for name in _CHECKS if name in ids}
        details |= locus_column(located, piece)
    return Records(
        patient=ids.get("patient_id"),
        sample=ids["sample_id"],
        mutation=ids["mutation_id"],
        gene=ids.get("gene"),
        measures=measure(values, piece.options.vaf_scale, problems),
        details=read_details(details),
        unlisted=to_numpy(table[UNLISTED], np.bool_, False) if UNLISTED in names else None,
        place=lambda row: f"row {first_row + row + 1}",
    )


def may_be_percent(table: pa.Table, names: Mapping[str, str], piece: Piece) -> bool:
    """Whether the scale needs settling, which is done as for text, with all of the rows in view."""
    if "vaf" not in names or piece.options.vaf_scale != "auto":
        return False
    numbers = {
        n: to_numpy(table[names[n]], np.float64, np.nan) for n in VALUE_COLUMNS if n in names
    }
    sample = np.zeros(len(table), np.int32)
    if names["sample_id"] in table.column_names:
        sample = codes_of(as_labels(table[names["sample_id"]]))
    titled = "%" in names["vaf"]
    return titled or counts_show_percent(numbers) or looks_like_percent(numbers["vaf"], sample)


def _glance(file: pq.ParquetFile, names: Mapping[str, str], piece: Piece) -> bool:
    """`may_be_percent`, for the first rows of the row group with the greatest VAF."""
    if "vaf" not in names or piece.options.vaf_scale != "auto" or not file.metadata.num_rows:
        return False
    leaves = [file.schema.column(leaf).path for leaf in range(len(file.schema))]
    tops = {}
    for number in range(file.num_row_groups):
        group = file.metadata.row_group(number)
        known = group.column(leaves.index(names["vaf"])).statistics
        top = known.max if known is not None and known.has_min_max else None
        if group.num_rows:
            tops[number] = top if isinstance(top, int | float) else 2
    highest = max(tops, key=tops.__getitem__)
    if tops[highest] <= 1 and "alt_count" not in names and "%" not in names["vaf"]:
        return False
    columns = [c for n, c in names.items() if n in ("sample_id", *VALUE_COLUMNS) and c in leaves]
    rows = _BATCH_ROWS if tops[highest] > 1 else _GLANCE_ROWS
    batch = next(file.iter_batches(rows, [highest], columns, use_threads=False))
    return may_be_percent(pa.Table.from_batches([batch]), names, piece)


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
        if names is None or _glance(file, names, piece):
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

    details = frozenset(names.keys() & DETAILS)
    piece = replace(piece, format="long", has_patients=patient is not None, details=details)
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


def read_row_groups(piece: Piece) -> Iterator[Records]:
    assert piece.row_groups is not None
    with open_parquet(piece.path) as file:
        footer, schema = file.metadata, file.schema_arrow
    names = cohort_columns(schema, piece)
    if names is None:
        raise piece.refusal("the file changed while it was being read")
    stored = [column for column in dict.fromkeys(names.values()) if column in schema.names]
    texts = [*_ID_COLUMNS, *(name for name in DETAILS if name not in NUMERIC_DETAILS)]
    ids = [names[name] for name in texts if names.get(name) in stored]
    remarks = left_out(footer.metadata, piece)
    with open_parquet(piece.path, metadata=footer, read_dictionary=ids) as file:
        start = row = sum(footer.row_group(n).num_rows for n in range(piece.row_groups[0]))
        for batch in _batches(file, piece, stored):
            found = table_records(batch, names, piece, row)
            row += len(batch)
            patients = used_texts(found.patient) if remarks and found.patient is not None else []
            yield replace(found, remarks=[r for name in patients for r in remarks.pop(name, ())])
    if row - start != piece.rows:
        raise piece.refusal("the Parquet file is damaged, or changed while it was being read")


def _batches(file: pq.ParquetFile, piece: Piece, columns: list[str]) -> Iterator[pa.Table]:
    if (piece.rows or 0) <= _BATCH_ROWS:
        yield file.read_row_groups(piece.row_groups, columns, use_threads=False)
        return
    for batch in file.iter_batches(_BATCH_ROWS, piece.row_groups, columns, use_threads=False):
        yield pa.Table.from_batches([batch])

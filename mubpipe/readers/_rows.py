"""The cohort table, which every format is read into.

Most rows are cells. The others carry what must reach a patient's results from whichever worker
read it: an error, a record that was left out, or a sample that has no cells.
"""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mubpipe.readers._arrow import LABELS, compact, repeated, to_arrow
from mubpipe.readers._labels import Labels

#: The id under which rows with no patient fail.
NO_PATIENT = "(no patient_id)"


class Role(IntEnum):
    """What a row is. The `note` of a cell is its file, and that of any other row is a reason."""

    VAF = 0
    PRESENCE = 1
    ERROR = 2
    DROPPED_MUTATION = 3
    DROPPED_SAMPLE = 4
    SAMPLE = 5


SCHEMA = pa.schema(
    [
        ("patient_id", LABELS),
        ("sample_id", LABELS),
        ("mutation_id", LABELS),
        ("value", pa.float64()),
        ("alt_count", pa.int32()),
        ("depth", pa.int32()),
        ("gene", LABELS),
        ("role", pa.int8()),
        ("note", LABELS),
    ]
)


class Remark(NamedTuple):
    """A row that is not a cell."""

    role: Role
    patient: str
    sample: str | None = None
    mutation: str | None = None
    note: str | None = None


def remark_rows(remarks: Iterable[Remark]) -> pa.Table:
    roles, *texts = list(zip(*remarks, strict=True)) or [()] * len(Remark._fields)
    patient, sample, mutation, note = (Labels.of(column).to_arrow() for column in texts)
    no_counts = pa.nulls(len(roles), pa.int32())
    value, role = to_arrow(np.full(len(roles), np.nan)), to_arrow(np.array(roles, np.int8))
    gene = repeated(None, len(roles))
    return pa.Table.from_arrays(
        [patient, sample, mutation, value, no_counts, no_counts, gene, role, note], schema=SCHEMA
    )


def take_rows(table: pa.Table, rows: np.ndarray) -> pa.Table:
    """Some rows of a one-chunk table, with dictionaries that hold only what those rows use."""
    taken = table.take(to_arrow(rows)).combine_chunks()
    columns = [
        compact(column.chunk(0)) if column.type == LABELS and len(column) else column
        for column in taken.columns
    ]
    return pa.Table.from_arrays(columns, schema=table.schema)

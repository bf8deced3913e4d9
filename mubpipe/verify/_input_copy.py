"""Checks of what the tables copy from the input, which are the same under both models."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from mubpipe._patient import Patient
from mubpipe._phylogeny import IN_NO_SAMPLE, SMALL_GROUP, UNKNOWN_SOMEWHERE, Phylogeny
from mubpipe.results import added_since
from mubpipe.verify._findings import NotTheInput, require

#: Table, column, and the field of both Patient and Phylogeny that holds it.
_LABELS = (
    ("mutations", "gene", "genes"),
    ("mutations", "effect", "effects"),
    ("samples", "site", "sites"),
    ("samples", "time", "times"),
)


def check_copies(
    patient: Patient, stored: Phylogeny, rows: Mapping[str, pa.Table], version: int
) -> None:
    """The ids, labels, VAFs and depths are the input's, as far as this format stores them."""
    _same_ids("samples", stored.samples, patient.samples)
    _same_ids("mutations", stored.mutations, patient.mutations)
    same_reasons("samples", stored.dropped_samples, patient.dropped_samples)
    for table, column, field in _LABELS:
        blank = [None] * len(getattr(patient, table))
        same = list(getattr(stored, field) or blank) == list(getattr(patient, field) or blank)
        if not same and column not in added_since(version, table):
            raise NotTheInput(f"{table}: a value of {column} is not the input's")
    matrices = {
        "vaf": (stored.vaf, None if patient.binary else patient.values),
        "depth": (stored.depth, patient.depth),
    }
    for column, (found, due) in matrices.items():
        if column in added_since(version, "samples") or (found is None and due is None):
            continue
        if found is None or due is None:
            raise NotTheInput(f"samples: {column} is not of the input's kind")
        if not np.array_equal(found, due, equal_nan=True):
            raise NotTheInput(f"samples: a value of {column} is not the input's")

    for table, key in (("samples", "sample_id"), ("mutations", "mutation_id")):
        if rows[table]["ordinal"].null_count:
            unread = rows[table].filter(rows[table]["ordinal"].is_null())
            others = unread.drop_columns(["patient_id", key, "dropped"]).columns
            bare = all(column.null_count == len(unread) for column in others)
            require(bare, f"{table}: a row that the reader left out has more than its reason")


def same_reasons(table: str, stored: Mapping[str, str], due: Mapping[str, str]) -> None:
    """The format fixes the analysis's reasons. A reader's are prose, which may be reworded."""
    fixed = (None, "", IN_NO_SAMPLE, SMALL_GROUP, UNKNOWN_SOMEWHERE)
    for name in sorted({name for name, _ in stored.items() ^ due.items()}):
        found, expected = stored.get(name), due.get(name)
        if found in fixed or expected in fixed:
            raise NotTheInput(f"{table}: dropped is {found!r} for {name!r}, not {expected!r}")


def _same_ids(table: str, stored: Sequence[str], read: Sequence[str]) -> None:
    if list(stored) != list(read):
        if extra := set(stored).difference(read):
            raise NotTheInput(f"{table}: {min(extra)!r} is not in the input")
        if lost := set(read).difference(stored):
            raise NotTheInput(f"{table}: {min(lost)!r} is in the input, and has no row")
        raise NotTheInput(f"{table}: the ordinals are not in the order of the ids")

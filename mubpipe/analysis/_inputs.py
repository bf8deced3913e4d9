"""Patients from the arrays that Python callers pass, and the order of their ids."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._errors import InputError
from mubpipe._limits import MAX_CELLS
from mubpipe._patient import Patient
from mubpipe._phylogeny import FilledCell, Frequencies, Phylogeny

T = TypeVar("T", Patient, Phylogeny, Frequencies)

#: The fields of those three that follow the order of the samples or the mutations.
_BY_SAMPLE = {"samples", "sites", "times", "purity"}
_BY_MUTATION = {"mutations", "genes", "effects", "clusters", "group_of", "flags"}
_BY_CELL = {
    "values",
    "vaf",
    "alt_count",
    "depth",
    "major_cn",
    "minor_cn",
    "normal_cn",
    "var_read_prob",
}
_BY_GROUP_AND_SAMPLE = {"supports", "ccf", "ccf_error", "proportion"}


def is_labelled(data: object) -> bool:
    """Whether it is a path, or a pandas or Arrow table, without importing either library."""
    return isinstance(data, str | os.PathLike) or hasattr(data, "columns")


def patient_from_array(matrix: Any, patient_id: str) -> Patient:
    """Samples and mutations are named by their positions. NaN, None and masked are unknown."""
    values = _as_floats(matrix)
    fractional = (values != 0) & (values != 1) & ~np.isnan(values)
    binary = not fractional.any()
    if not binary and (outside := (values < 0) | (values > 1)).any():
        row, column = np.argwhere(outside)[0]
        raise InputError(
            f"the matrix has {values[row, column]:g} in row {row}, column {column}: "
            "expected 0, 1, a VAF between them, or NaN for unknown"
        )
    samples, mutations = (list(map(str, range(count))) for count in values.shape)
    return Patient(
        patient_id=patient_id, samples=samples, mutations=mutations, values=values, binary=binary
    )


def _as_floats(matrix: Any) -> Floats:
    try:
        array = matrix if hasattr(matrix, "toarray") else np.asanyarray(matrix)
    except ValueError:
        raise InputError("the rows of the matrix are not all of one length") from None
    if array.ndim != 2:
        raise InputError(f"the matrix must be 2-D, samples x mutations, not of shape {array.shape}")
    if (cells := array.shape[0] * array.shape[1]) > MAX_CELLS:
        raise InputError(f"{cells:,} cells are more than the limit of {MAX_CELLS:,}")
    if hasattr(array, "toarray"):  # A SciPy sparse matrix.
        array = array.toarray()
    if array.dtype.kind not in "biufO":
        raise InputError(f"the matrix must hold numbers, not values of type {array.dtype}")
    try:
        values = np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"the matrix must hold numbers: {error}") from None
    if (mask := getattr(array, "mask", None)) is not None:
        values[mask] = np.nan
    return values


def sorted_by_id(patient: Patient) -> Patient:
    samples, mutations = _ranking(patient.samples), _ranking(patient.mutations)
    return _reordered(patient, samples, mutations)


def in_order_of(patient: Patient, phylogeny: Phylogeny) -> Phylogeny:
    """The phylogeny of `sorted_by_id(patient)`, with the ids back in the patient's order."""
    samples, mutations = _ranking(patient.samples), _ranking(patient.mutations)
    back = np.argsort(samples).tolist(), np.argsort(mutations).tolist()
    return replace(
        _reordered(phylogeny, *back),
        frequencies=phylogeny.frequencies and _reordered(phylogeny.frequencies, *back),
        filled=[FilledCell(samples[s], mutations[m], state) for s, m, state in phylogeny.filled],
    )


def _reordered(record: T, samples: list[int], mutations: list[int]) -> T:
    changes: dict[str, Any] = {}
    for name, value in vars(record).items():
        order = samples if name in _BY_SAMPLE else mutations if name in _BY_MUTATION else None
        if value is not None and order is not None:
            changes[name] = (
                value[order] if isinstance(value, np.ndarray) else [value[i] for i in order]
            )
        elif value is not None and name in _BY_CELL:
            changes[name] = value[np.ix_(samples, mutations)]
        elif name in _BY_GROUP_AND_SAMPLE:
            changes[name] = value[:, samples]
    return replace(record, **changes)


def _ranking(ids: Sequence[str]) -> list[int]:
    return sorted(range(len(ids)), key=ids.__getitem__)

"""Patients from the arrays that Python callers pass, and the order of their ids."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mubpipe._arrays import Floats
from mubpipe._errors import InputError
from mubpipe._limits import MAX_CELLS
from mubpipe._patient import Patient
from mubpipe._phylogeny import FilledCell, Phylogeny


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
    cells = np.ix_(samples, mutations)
    return replace(
        patient,
        samples=sorted(patient.samples),
        mutations=sorted(patient.mutations),
        genes=None if patient.genes is None else [patient.genes[each] for each in mutations],
        values=patient.values[cells],
        alt_count=None if patient.alt_count is None else patient.alt_count[cells],
        depth=None if patient.depth is None else patient.depth[cells],
    )


def in_order_of(patient: Patient, phylogeny: Phylogeny) -> Phylogeny:
    """The phylogeny of `sorted_by_id(patient)`, with the ids back in the patient's order."""
    samples, mutations = _ranking(patient.samples), _ranking(patient.mutations)
    return replace(
        phylogeny,
        samples=patient.samples,
        mutations=patient.mutations,
        genes=patient.genes,
        vaf=None if patient.binary else patient.values,
        group_of=phylogeny.group_of[np.argsort(mutations)],
        supports=phylogeny.supports[:, np.argsort(samples)],
        filled=[FilledCell(samples[s], mutations[m], state) for s, m, state in phylogeny.filled],
    )


def _ranking(ids: Sequence[str]) -> list[int]:
    return sorted(range(len(ids)), key=ids.__getitem__)

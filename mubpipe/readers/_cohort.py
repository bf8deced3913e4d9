"""Open a cohort, and read its pieces. The rest of mubpipe reads input through this module."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mubpipe._errors import InputError
from mubpipe._patient import Failure, Patient
from mubpipe._wording import abridged, counted, listed, quoted
from mubpipe.readers._plan import check_details_found, other_files, owners_of, plan
from mubpipe.readers.assembly import assemble, cohort_rows, keeps_normals, remark_rows, take_rows
from mubpipe.readers.assembly import to_patients as to_patients
from mubpipe.readers.formats import read_row_groups
from mubpipe.readers.records import Piece, ReadOptions, Remark, Role, base_piece
from mubpipe.readers.tabular import Labels, as_labels, used_texts


class Cohort:
    """Input whose files have been found and recognised, but not yet read."""

    def __init__(self, inputs: Sequence[str], options: ReadOptions) -> None:
        self.name = abridged(inputs)
        self._options = options
        self._pieces = plan(inputs, options)
        self._checked = False
        if not self._pieces:
            raise InputError(f"{self.name}: there are no rows of data")
        paths = [path for piece in self._pieces for path in (piece.path, piece.partner)]
        paths += [piece.sample_sheet.path for piece in self._pieces if piece.sample_sheet]
        #: Every file that is read.
        self.files = [path for path in dict.fromkeys([*paths, *other_files(options)]) if path]

    def pieces(self) -> list[Piece]:
        """The pieces that may hold selected patients. A name that matches nothing is an error."""
        if not self._checked:
            quietly = (replace(piece, quiet=True) for piece in self._pieces)
            _check_names(self.name, (t for p in quietly for t in _read(p)), self._options)
            self._checked = True
        return self.holding(self._options.patients)

    def holding(self, patients: Sequence[str] | None) -> list[Piece]:
        return [
            piece
            for piece in self._pieces
            if patients is None
            or piece.min_patient is None
            or piece.max_patient is None
            or any(piece.min_patient <= name <= piece.max_patient for name in patients)
        ]


def open_cohort(inputs: Sequence[str | os.PathLike[str]], options: ReadOptions) -> Cohort:
    """Inputs are files, folders or fsspec URLs. Only headers and footers are read."""
    if not inputs:
        raise InputError("no input was given")
    return Cohort([os.fspath(path) for path in inputs], options)


def _check_names(where: str, tables: Iterator[pa.Table], options: ReadOptions) -> None:
    """Read until every patient and sample in the options has turned up."""
    wanted = [
        ("--patients", "patient", set(options.patients or ())),
        ("--samples", "sample", set(options.samples or ())),
        ("--normal", "sample", set(() if keeps_normals(options) else options.normal or ())),
    ]
    seen: dict[str, set[str]] = {"patient": set(), "sample": set()}
    while absent := [
        (flag, noun, rest) for flag, noun, ids in wanted if (rest := ids - seen[noun])
    ]:
        table = next(tables, None)
        if table is None:
            flag, noun, rest = absent[0]
            raise InputError(
                f"{where}: {flag} names {listed(sorted(rest))}, but there is no such {noun}; "
                f"the {noun}s are {listed(sorted(seen[noun]), 20)}"
            )
        for noun, ids in seen.items():
            ids.update(used_texts(table[f"{noun}_id"]))


def _read(piece: Piece) -> Iterator[pa.Table]:
    try:
        if piece.error is not None:
            raise InputError(piece.error)
        if piece.row_groups is not None:
            for records in read_row_groups(piece):
                yield from cohort_rows(records, piece)
        else:
            from mubpipe.readers.formats import read_sheet

            yield from cohort_rows(read_sheet(piece.open(), piece), piece)
    except InputError as error:
        if piece.alone or not (patients := owners_of(piece)):
            raise
        yield remark_rows([Remark(Role.ERROR, name, note=str(error)) for name in patients], piece)


def _only(table: pa.Table, patients: Sequence[str] | None) -> pa.Table:
    if patients is None:
        return table
    keep = Labels.from_arrow(as_labels(table["patient_id"])).where(set(patients).__contains__)
    return table if keep.all() else take_rows(table, np.flatnonzero(keep))


def read_piece(piece: Piece) -> Iterator[pa.Table]:
    """The rows of the selected patients, as tables with one schema for the whole cohort.

    A fault that belongs to one patient becomes a row, and fails that patient in `to_patients`.
    """
    for table in _read(piece):
        if len(table := _only(table, piece.options.patients)):
            yield table


def _one_patient(
    where: str,
    tables: Iterator[pa.Table],
    options: ReadOptions,
    patient_id: str | None,
    keep_order: bool,
) -> Patient:
    wanted = options.patients if patient_id is None else [patient_id]
    seen: set[str] = set()
    kept = []
    for table in tables:
        seen.update(used_texts(table["patient_id"]))
        if wanted is not None or len(seen) == 1:
            kept.append(_only(table, wanted))
    candidates = sorted(seen if wanted is None else seen.intersection(wanted))
    if not candidates:
        raise InputError(
            f"{where}: there is no patient {listed(wanted)}; the patients are "
            f"{listed(sorted(seen), 30)}"
            if wanted
            else f"{where}: there are no rows of data"
        )
    if len(candidates) > 1:
        raise InputError(
            f"{where}: there are {counted(len(candidates), 'patient')}; "
            f"choose one with --patient: {listed(candidates, 30)}"
        )
    options = replace(options, patients=None)
    outcome = next(assemble(pa.concat_tables(kept), options, keep_order=keep_order))
    if isinstance(outcome, Failure):
        raise InputError(f"patient {quoted(outcome.patient_id)}: {outcome.error}")
    for name, why in outcome.normals.items():
        logging.getLogger("mubpipe").info("Left out %s as the normal: %s.", quoted(name), why)
    return outcome.patient


def read_patient(
    inputs: Sequence[str | os.PathLike[str]],
    options: ReadOptions,
    patient_id: str | None = None,
    *,
    keep_order: bool = False,
) -> Patient:
    """One patient. `patient_id` may be None if the input has no other."""
    cohort = open_cohort(inputs, options)
    pieces = cohort.pieces()
    if patient_id is not None:
        pieces = cohort.holding([patient_id]) or pieces
    tables = (table for piece in pieces for table in _read(piece))
    return _one_patient(cohort.name, tables, options, patient_id, keep_order)


def patient_from_table(
    table: Any, options: ReadOptions, patient_id: str | None = None, *, keep_order: bool = False
) -> Patient:
    """One patient from a pandas or Arrow table, long or wide, with its labels."""
    from mubpipe.readers.formats import frame_records

    piece = replace(base_piece(options), path="the table", name=patient_id or "patient")
    records, found = frame_records(table, piece)
    check_details_found(piece := replace(found, details=found.details | piece.details))
    tables = list(cohort_rows(records, piece))
    _check_names(piece.path, iter(tables), options)
    return _one_patient(piece.path, iter(tables), options, patient_id, keep_order)

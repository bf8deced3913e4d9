"""What a format's reader finds in a file, and how that becomes rows of the cohort table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mubpipe._arrays import Bools
from mubpipe._wording import quoted
from mubpipe.readers._arrow import codes_of, compact, labels, repeated, to_arrow, to_numpy
from mubpipe.readers._labels import Labels
from mubpipe.readers._measures import Measures, Problem
from mubpipe.readers._piece import Piece
from mubpipe.readers._rows import NO_PATIENT, SCHEMA, Remark, Role, remark_rows, take_rows


@dataclass(frozen=True, kw_only=True)
class Cells:
    """Parallel columns, with one entry for each sample and mutation that the file measures."""

    sample: pa.DictionaryArray
    mutation: pa.DictionaryArray
    measures: Measures
    #: Where a row is in the file, such as "line 7".
    place: Callable[[int], str]
    patient: pa.DictionaryArray | None = None
    gene: pa.DictionaryArray | None = None
    #: For each row, the reason to leave it out, if there is one.
    filtered: Labels | None = None
    #: Id -> reason, for what is left out of every patient in the file.
    dropped_mutations: Mapping[str, str] = field(default_factory=dict)
    dropped_samples: Mapping[str, str] = field(default_factory=dict)
    #: All of the file's samples, if its header lists them.
    samples: Sequence[str] = ()


def _is_blank(ids: pa.DictionaryArray) -> Bools:
    empty = np.append(to_numpy(pc.binary_length(ids.dictionary), np.int32) == 0, True)
    if not ids.null_count and not empty[:-1].any():
        return np.zeros(len(ids), np.bool_)
    blank: Bools = empty[codes_of(ids)]
    return blank


def _errors(cells: Cells, patient: pa.DictionaryArray, piece: Piece) -> dict[int, str]:
    """Row -> message, for the first bad row of each patient and sample."""
    problems = [
        Problem(_is_blank(patient), lambda _: "patient_id is empty"),
        Problem(_is_blank(cells.sample), lambda _: "sample_id is empty"),
        Problem(_is_blank(cells.mutation), lambda _: "mutation_id is empty"),
        *cells.measures.problems,
    ]
    errors: dict[int, str] = {}
    for bad, describe in problems:
        if cells.filtered is not None:
            bad = bad & (cells.filtered.codes < 0)
        rows = np.flatnonzero(bad)
        if not len(rows):
            continue
        owner = codes_of(patient)[rows].astype(np.int64) << 32
        _, first = np.unique(owner + codes_of(cells.sample)[rows], return_index=True)
        for row in rows[first].tolist():
            ids = {"sample": cells.sample[row].as_py(), "mutation": cells.mutation[row].as_py()}
            where = "".join(f", {noun} {quoted(text)}" for noun, text in ids.items() if text)
            errors.setdefault(row, f"{piece.path}, {cells.place(row)}{where}: {describe(row)}")
    return errors


def _table(cells: Cells, patient: pa.DictionaryArray, piece: Piece) -> pa.Table:
    measures, length = cells.measures, len(patient)
    role = np.full(length, Role.PRESENCE if measures.binary else Role.VAF, np.int8)
    note, notes = np.zeros(length, np.int32), [piece.path]
    if cells.filtered is not None:
        role[cells.filtered.codes >= 0] = Role.DROPPED_MUTATION
        note, notes = cells.filtered.codes + np.int32(1), [*notes, *cells.filtered.texts]
    if errors := _errors(cells, patient, piece):
        role[list(errors)] = Role.ERROR
        note[list(errors)] = np.arange(len(notes), len(notes) + len(errors))
        notes += errors.values()
        if (orphans := _is_blank(patient)).any():
            named = Labels.from_arrow(patient)
            codes = np.where(orphans, np.int32(len(named.texts)), named.codes)
            patient = Labels(codes, [*named.texts, NO_PATIENT]).map(str).to_arrow()
    counts = [
        pa.nulls(length, pa.int32()) if column is None else to_arrow(column)
        for column in (measures.alt_count, measures.depth)
    ]
    gene = repeated(None, length) if cells.gene is None else cells.gene
    ids = [patient, cells.sample, cells.mutation]
    columns = [*ids, to_arrow(measures.values), *counts, gene, to_arrow(role), labels(note, notes)]
    return pa.Table.from_arrays(columns, schema=SCHEMA)


def _file_remarks(cells: Cells, owners: Mapping[str, str], patients: list[str]) -> Iterator[Remark]:
    for sample, patient in owners.items():
        yield Remark(Role.SAMPLE, patient, sample)
    for patient in patients:
        for mutation, reason in cells.dropped_mutations.items():
            yield Remark(Role.DROPPED_MUTATION, patient, mutation=mutation, note=reason)
        for sample, reason in cells.dropped_samples.items():
            if owners.get(sample, patient) == patient:
                yield Remark(Role.DROPPED_SAMPLE, patient, sample, note=reason)


def cohort_rows(cells: Cells, piece: Piece) -> Iterator[pa.Table]:
    """Give each cell its patient, and add rows for the errors and for what was left out."""
    patient, sheet = cells.patient, piece.sample_sheet
    owners: Mapping[str, str] = {}
    unowned = None
    if patient is None and sheet is None:
        patient = repeated(piece.name, len(cells.sample))
        owners = dict.fromkeys(cells.samples, piece.name)
    elif patient is None and sheet is not None:
        sample = Labels.from_arrow(compact(cells.sample))
        owners = sheet.owners([*cells.samples, *sample.texts], cells.dropped_samples, piece)
        patient = sample.map(owners.get).to_arrow()
        unowned = sample.where(lambda name: name not in owners)

    table = _table(cells, patient, piece)
    if unowned is not None and unowned.any():
        table = take_rows(table, np.flatnonzero(~unowned))
    yield table
    if sheet is None and not (owners or cells.dropped_mutations or cells.dropped_samples):
        return
    patients = sorted({*owners.values(), *compact(patient).dictionary.to_pylist()})
    remarks = list(_file_remarks(cells, owners, patients))
    if sheet is not None:
        remarks += sheet.remarks(patients, with_empty_samples=piece.format == "maf")
    if remarks:
        yield remark_rows(remarks)

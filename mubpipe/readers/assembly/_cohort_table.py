"""The cohort table, which every format is read into.

Most rows are cells. The others carry what must reach a patient's results from whichever worker
read it: an error, a record that was left out, or a sample that has no cells.
"""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mubpipe._arrays import Bools, Floats
from mubpipe._wording import quoted
from mubpipe.readers.assembly._normals import settle_normals
from mubpipe.readers.assembly._samples import name_samples, sample_owners, sheet_remarks
from mubpipe.readers.records import NUMERIC_DETAILS, Piece, Records, Remark, Role, Weight
from mubpipe.readers.tabular import (
    LABELS,
    BadRows,
    Labels,
    codes_of,
    compact,
    labels,
    repeated,
    to_arrow,
    to_numpy,
    used_texts,
)

#: The id under which rows with no patient fail.
NO_PATIENT = "(no patient_id)"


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


def _with_details(
    columns: list[pa.Array], details: Mapping[str, Floats | Labels], piece: Piece
) -> pa.Table:
    """The table has only those optional columns that some file of the cohort has."""
    table = pa.Table.from_arrays(columns, schema=SCHEMA)
    for name in sorted(piece.details):
        if (given := details.get(name)) is not None:
            column = given.to_arrow() if isinstance(given, Labels) else to_arrow(given)
        elif name in NUMERIC_DETAILS:
            column = pa.nulls(len(table), pa.float64())
        else:
            column = repeated(None, len(table))
        table = table.append_column(name, column)
    return table


def remark_rows(remarks: Iterable[Remark], piece: Piece) -> pa.Table:
    roles, *texts, about = zip(*remarks, strict=True)
    patient, sample, mutation, note = (Labels.of(column).to_arrow() for column in texts)
    no_counts = pa.nulls(len(roles), pa.int32())
    value, role = to_arrow(np.full(len(roles), np.nan)), to_arrow(np.array(roles, np.int8))
    gene = repeated(None, len(roles))
    details: dict[str, Floats | Labels] = {}
    for name in {name for pairs in about for name, _ in pairs}:
        given = [dict(pairs).get(name) for pairs in about]
        details[name] = np.array(given, float) if name in NUMERIC_DETAILS else Labels.of(given)
    columns = [patient, sample, mutation, value, no_counts, no_counts, gene, role, note]
    return _with_details(columns, details, piece)


def take_rows(table: pa.Table, rows: np.ndarray) -> pa.Table:
    """Some rows of a one-chunk table, with dictionaries that hold only what those rows use."""
    taken = table.take(to_arrow(rows)).combine_chunks()
    columns = [
        compact(column.chunk(0)) if column.type == LABELS and len(column) else column
        for column in taken.columns
    ]
    return pa.Table.from_arrays(columns, schema=table.schema)


def _is_blank(ids: pa.DictionaryArray) -> Bools:
    empty = np.append(to_numpy(pc.binary_length(ids.dictionary), np.int32) == 0, True)
    if not ids.null_count and not empty[:-1].any():
        return np.zeros(len(ids), np.bool_)
    blank: Bools = empty[codes_of(ids)]
    return blank


def _messages(
    problems: Iterable[BadRows], records: Records, patient: pa.DictionaryArray, piece: Piece
) -> dict[int, str]:
    """Row -> message, for the first bad row of each patient and sample."""
    errors: dict[int, str] = {}
    for bad, describe in problems:
        if records.filtered is not None:
            bad = bad & (records.filtered.codes < 0)
        rows = np.flatnonzero(bad)
        if not len(rows):
            continue
        owner = codes_of(patient)[rows].astype(np.int64) << 32
        _, first = np.unique(owner + codes_of(records.sample)[rows], return_index=True)
        for row in rows[first].tolist():
            ids = {"sample": records.sample[row].as_py(), "mutation": records.mutation[row].as_py()}
            where = "".join(f", {noun} {quoted(text)}" for noun, text in ids.items() if text)
            errors.setdefault(row, f"{piece.path}, {records.place(row)}{where}: {describe(row)}")
    return errors


def _table(records: Records, patient: pa.DictionaryArray, piece: Piece) -> pa.Table:
    measures, length = records.measures, len(patient)
    role = np.full(length, Role.PRESENCE if measures.binary else Role.VAF, np.int8)
    note, notes = np.zeros(length, np.int32), [piece.path]
    values = measures.values
    if measures.calls is not None:
        role[measures.calls] = Role.CALL
    if records.unlisted is not None:
        role[records.unlisted] = Role.ABOUT
    if records.filtered is not None:
        role[records.filtered.codes >= 0] = Role.FILTERED
        note, notes = records.filtered.codes + np.int32(1), [*notes, *records.filtered.texts]
        # A fault in a filtered row is no error, but leaves its cell unknown.
        for bad, _ in measures.problems:
            values = np.where(bad, np.nan, values)
    problems = [
        BadRows(_is_blank(patient), lambda _: "patient_id is empty"),
        BadRows(_is_blank(records.sample), lambda _: "sample_id is empty"),
        BadRows(_is_blank(records.mutation), lambda _: "mutation_id is empty"),
        *measures.problems,
    ]
    if errors := _messages(problems, records, patient, piece):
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
    gene = repeated(None, length) if records.gene is None else records.gene
    ids = [patient, records.sample, records.mutation]
    columns = [*ids, to_arrow(values), *counts, gene, to_arrow(role), labels(note, notes)]
    return _with_details(columns, records.details.columns, piece)


def cohort_rows(records: Records, piece: Piece) -> Iterator[pa.Table]:
    """Give each record its patient, and add rows for the errors and for what was left out."""
    patient, sheet = records.patient, piece.sample_sheet
    if records.samples:
        records = settle_normals(records, piece)
        records = records if sheet is None else name_samples(records, sheet, piece)
    normals = [name for name, sign in records.normals.items() if sign.weight == Weight.CERTAIN]
    owners: Mapping[str, str] = {}
    unowned = None
    if patient is None and sheet is None:
        patient = repeated(piece.name, len(records.sample))
        owners = dict.fromkeys(records.samples, piece.name)
    elif patient is None and sheet is not None:
        sample = Labels.from_arrow(compact(records.sample))
        owners = sample_owners(sheet, [*records.samples, *sample.texts], normals, piece)
        patient = sample.map(owners.get).to_arrow()
        unowned = sample.where(lambda name: name not in owners)

    assert patient is not None
    table = _table(records, patient, piece)
    if unowned is not None and unowned.any():
        table = take_rows(table, np.flatnonzero(~unowned))
    yield table
    remarks = [Remark(Role.SAMPLE, owner, name) for name, owner in owners.items()]
    for row, message in _messages(records.details.faults, records, patient, piece).items():
        if owner := patient[row].as_py():
            remarks.append(Remark(Role.FAULT, owner, records.sample[row].as_py(), note=message))
    is_text = piece.row_groups is None and not piece.in_memory
    if sheet is not None or records.dropped_mutations or records.normals or is_text:
        patients = sorted({*owners.values(), *used_texts(patient)})
        for owner in patients:
            remarks += [Remark(Role.FORMAT, owner, note=piece.format)] * is_text
            for name, reason in records.dropped_mutations.items():
                remarks.append(Remark(Role.DROPPED_MUTATION, owner, mutation=name, note=reason))
            for name, (weight, why, _) in records.normals.items():
                if owners.get(name, owner) == owner:
                    role = Role.NORMAL if weight == Weight.CERTAIN else Role.LIKELY_NORMAL
                    remarks.append(Remark(role, owner, name, note=why))
        if sheet is not None:
            remarks += sheet_remarks(sheet, patients, records, piece)
    if remarks or records.remarks:
        yield remark_rows([*remarks, *records.remarks], piece)

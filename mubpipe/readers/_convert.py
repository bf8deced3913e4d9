"""Write any input as one Parquet cohort."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mubpipe._arrays import Bools
from mubpipe._errors import InputError
from mubpipe._files import file_system, replacing
from mubpipe._patient import Failure, Patient
from mubpipe._wording import quoted
from mubpipe.readers._cohort import open_cohort, read_piece
from mubpipe.readers.assembly import OF_MUTATIONS, OF_SAMPLES, assemble
from mubpipe.readers.formats import UNLISTED, is_converted, left_out_footer
from mubpipe.readers.records import NUMERIC_DETAILS, ReadOptions
from mubpipe.readers.tabular import Labels, canonical, is_file, labels, repeated, to_arrow

_GROUP_ROWS = 2**19
_TYPES = {
    "patient_id": pa.string(),
    "sample_id": pa.string(),
    "mutation_id": pa.string(),
    "present": pa.bool_(),
    "vaf": pa.float64(),
    "alt_count": pa.int64(),
    "depth": pa.int64(),
    UNLISTED: pa.bool_(),
    **dict.fromkeys(NUMERIC_DETAILS, pa.float64()),
    **dict.fromkeys(OF_MUTATIONS | OF_SAMPLES, pa.string()),
}
#: Each optional column, and its field of `Patient`.
_FIELDS = OF_MUTATIONS | OF_SAMPLES | {name: name for name in NUMERIC_DETAILS}


@dataclass
class Conversion:
    """What was written, and the patients who were not."""

    patients: int = 0
    samples: int = 0
    mutations: int = 0
    missing_cells: int = 0
    dropped_samples: int = 0
    dropped_mutations: int = 0
    failures: list[Failure] = field(default_factory=list)


def _vaf_is_counted(patient: Patient) -> bool:
    if patient.alt_count is None or patient.depth is None:
        return False
    known = patient.depth > 0
    return np.array_equal(patient.values[known], patient.alt_count[known] / patient.depth[known])


def _unlisted(patient: Patient) -> Bools:
    """The cells that had no row, but have a copy number from segments."""
    if patient.major_cn is None or patient.depth is None:
        return np.zeros((1, 1), np.bool_)
    cells: Bools = (patient.depth < 0) & ~np.isnan(patient.major_cn)
    return cells


def _schema(patients: Sequence[Patient]) -> pa.Schema:
    kinds = {patient.binary: patient.patient_id for patient in patients}
    if len(kinds) > 1:
        raise InputError(
            f"patient {quoted(kinds[True])} has presence calls and {quoted(kinds[False])} has "
            "VAFs or counts, which one cohort file cannot mix. Convert them separately"
        )
    names = ["patient_id", "sample_id", "mutation_id"]
    if not all(map(_vaf_is_counted, patients)):
        names.append("present" if True in kinds else "vaf")
    if any(patient.depth is not None for patient in patients):
        names += ["alt_count", "depth"]
    for name, attribute in _FIELDS.items():
        if any(getattr(patient, attribute) is not None for patient in patients):
            names.append(name)
    if any(_unlisted(patient).any() for patient in patients):
        names.append(UNLISTED)
    return pa.schema([(name, _TYPES[name]) for name in names])


def _rows(patient: Patient, has_row: Bools, schema: pa.Schema) -> pa.Table:
    written = has_row | _unlisted(patient)
    sample, mutation = (index.astype(np.int32) for index in np.nonzero(written))
    values, listed = patient.values[written], has_row[written]
    known = ~np.isnan(values) & listed
    columns = {
        "patient_id": repeated(patient.patient_id, len(values)),
        "sample_id": labels(sample, patient.samples),
        "mutation_id": labels(mutation, patient.mutations),
        "present": to_arrow(values == 1, known),
        "vaf": to_arrow(values, known),
        UNLISTED: to_arrow(~listed),
    }
    if patient.alt_count is not None and patient.depth is not None:
        columns["alt_count"] = to_arrow(patient.alt_count[written], listed)
        columns["depth"] = to_arrow(patient.depth[written], listed)
    for name, attribute in _FIELDS.items():
        if (given := getattr(patient, attribute)) is None:
            continue
        if name in NUMERIC_DETAILS:
            numbers = given[sample] if name == "purity" else given[written]
            columns[name] = to_arrow(numbers, ~np.isnan(numbers))
        else:
            texts = Labels.of(given)
            columns[name] = labels(
                texts.codes[sample if name in OF_SAMPLES else mutation], texts.texts
            )
    blank = pa.nulls(len(values))
    arrays = [columns.get(column.name, blank).cast(column.type) for column in schema]
    return pa.Table.from_arrays(arrays, schema=schema)


@contextmanager
def _output(out: str) -> Iterator[BinaryIO]:
    system, path = file_system(out, failure="", use_listings_cache=False)
    try:
        if system.isdir(path):
            raise InputError(f"{out}: this is a folder; --out names a file, such as cohort.parquet")
        with replacing(system, path) as stream:
            yield stream
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror or error}") from None


def _write(patients: Sequence[tuple[Patient, Bools]], out: str) -> None:
    schema = _schema([patient for patient, _ in patients])
    with (
        _output(out) as stream,
        pq.ParquetWriter(stream, schema, compression="zstd", write_page_checksum=True) as writer,
    ):
        # Row groups end between patients, so that each can be solved without a shuffle.
        group, rows = [], 0
        for number, (patient, has_row) in enumerate(patients, 1):
            group.append(_rows(patient, has_row, schema))
            rows += len(group[-1])
            if rows >= _GROUP_ROWS or number == len(patients):
                writer.write_table(pa.concat_tables(group), row_group_size=rows)
                group, rows = [], 0
        writer.add_key_value_metadata(left_out_footer(patients))


def convert_cohort(
    inputs: Sequence[str], out: str, options: ReadOptions, force: bool
) -> Conversion:
    """Patients who cannot be read are left out and returned. With none left, nothing is written."""
    cohort = open_cohort(inputs, options)
    if canonical(out) in map(canonical, cohort.files):
        raise InputError(f"{out}: this is part of the input; write the cohort somewhere else")
    if not force and is_file(out) and not is_converted(out):
        raise InputError(f"{out}: the file exists; give --force to replace it")
    tables = [table for piece in cohort.pieces() for table in read_piece(piece)]
    if not tables:
        raise InputError(f"{cohort.name}: there are no rows of data")
    done, patients = Conversion(), []
    for outcome in assemble(pa.concat_tables(tables), options):
        if isinstance(outcome, Failure):
            done.failures.append(outcome)
        elif not outcome[0].mutations:
            done.failures.append(Failure(outcome[0].patient_id, "no mutation is left to write"))
        else:
            patients.append(outcome[:2])
    del tables
    if patients:
        _write(patients, out)
    for patient, _ in patients:
        done.patients += 1
        done.samples += len(patient.samples)
        done.mutations += len(patient.mutations)
        done.missing_cells += patient.missing_cells
        done.dropped_samples += len(patient.dropped_samples)
        done.dropped_mutations += len(patient.dropped_mutations)
    return done

"""Read a cohort without solving it, and say what was found."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from mubpipe._errors import InputError
from mubpipe._patient import Failure, Patient
from mubpipe.readers._cohort import open_cohort, read_piece
from mubpipe.readers.assembly import assemble
from mubpipe.readers.records import ReadOptions
from mubpipe.readers.tabular import used_texts


@dataclass(frozen=True)
class Inspection:
    outcome: Patient | Failure
    #: Format -> the patient's files.
    files: Mapping[str, Sequence[str]]
    #: Normal -> how it was found.
    normals: Mapping[str, str]


def inspect_cohort(inputs: Sequence[str], options: ReadOptions) -> Iterator[Inspection]:
    """The patients in the order of their ids. Their rows are all held in memory."""
    cohort = open_cohort(inputs, options)
    tables = []
    files: dict[str, dict[str, list[str]]] = {}
    for piece in cohort.pieces():
        for table in read_piece(piece):
            tables.append(table)
            for patient in used_texts(table["patient_id"]):
                own = files.setdefault(patient, {}).setdefault(piece.format, [])
                own += [path for path in (piece.path, piece.partner) if path and path not in own]
    if not tables:
        raise InputError(f"{cohort.name}: there are no rows of data")
    for found in assemble(pa.concat_tables(tables), options):
        outcome, normals = (
            (found, {}) if isinstance(found, Failure) else (found.patient, found.normals)
        )
        yield Inspection(outcome, files[outcome.patient_id], normals)

"""One input file, with all that is needed to read it on its own."""

import codecs
import logging
from dataclasses import dataclass
from typing import get_args

from mubpipe._errors import InputError
from mubpipe.readers.records._columns import check_mapping, header_names
from mubpipe.readers.records._details import LOCUS
from mubpipe.readers.records._read_options import Format, ReadOptions, VafScale
from mubpipe.readers.records._sample_sheet import SampleSheet, read_sample_sheet
from mubpipe.readers.tabular import Sheet, open_sheet


@dataclass(frozen=True, kw_only=True)
class Piece:
    """A file, or some row groups of a Parquet cohort."""

    path: str
    options: ReadOptions
    format: Format = "auto"
    #: The id of the patient, where neither the file nor a sample sheet gives one.
    name: str
    #: Pairtree's parameters, or Treeomics' coverage.
    partner: str | None = None
    sample_sheet: SampleSheet | None = None
    #: Whether the file has patient ids of its own.
    has_patients: bool = False
    #: The optional columns that the file has. Once planned, those that any file has.
    details: frozenset[str] = frozenset()
    #: A VCF's samples, and the one that is also paired with other samples in other VCFs.
    sample_columns: tuple[str, ...] = ()
    recurring: str | None = None
    #: True if the cohort has no other file.
    alone: bool = True
    is_parquet: bool = False
    #: Set for Parquet cohorts, which are read without going through text.
    row_groups: tuple[int, ...] | None = None
    #: The number of rows, and bounds on their patient ids, where the file's footer says.
    rows: int | None = None
    min_patient: str | None = None
    max_patient: str | None = None
    #: Why the file cannot be read. Its patient fails, and the rest of the cohort goes on.
    error: str | None = None
    #: Set for a pandas or Arrow table.
    in_memory: bool = False
    #: Set while a file is only searched for names, so that its warnings are given once.
    quiet: bool = False

    def open(self) -> Sheet:
        given = self.options
        return open_sheet(self.path, header_names(given.columns), given.encoding, given.worksheet)

    def warn(self, message: str) -> None:
        if not self.quiet:
            logging.getLogger("mubpipe").warning("%s: %s", self.path, message)

    def refusal(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")


def warn_of_patient(patient_id: str, message: str) -> None:
    """The report finds a patient's warnings by these first words."""
    logging.getLogger("mubpipe").warning("patient %r: %s", patient_id, message)


def base_piece(options: ReadOptions) -> Piece:
    """What all pieces share, once the options have been checked."""
    for name, choices in (("format", get_args(Format)), ("vaf_scale", get_args(VafScale))):
        if getattr(options, name) not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}")
    check_mapping(options.columns)
    if options.encoding is not None:
        try:
            codecs.decode(b"", options.encoding)
            "".encode(options.encoding)
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding: {options.encoding!r} is not a text encoding, such as cp1252 or gbk"
            ) from None
    path = options.sample_sheet
    sheet = None if path is None else read_sample_sheet(path, options)
    details = {*(sheet.details if sheet else ()), *([LOCUS] if options.segments else ())}
    return Piece(path="", name="", options=options, sample_sheet=sheet, details=frozenset(details))

"""Divide the input into pieces, from the headers and footers of its files."""

from collections.abc import Sequence
from dataclasses import replace

from mubpipe._errors import InputError
from mubpipe._files import is_url
from mubpipe.readers._study import study_files
from mubpipe.readers.formats import plan_parquet
from mubpipe.readers.records import (
    DETAILS,
    LOCUS,
    Piece,
    ReadOptions,
    base_piece,
    read_sample_sheet,
)
from mubpipe.readers.tabular import canonical, expand, folder_values, is_file, magic_of, plain, stem


def _folder_patient(piece: Piece) -> str | None:
    """The patient that a Hive folder above the file names."""
    key = plain(piece.options.columns.get("patient_id", "patient_id"))
    values = {plain(name): value for name, value in folder_values(piece.path).items()}
    return values.get(key) or values.get("patient")


def owners_of(piece: Piece) -> list[str]:
    """The patients who fail if the file is unreadable. Empty if it may hold anyone's rows."""
    if patient := _folder_patient(piece):
        return [patient]
    if piece.is_parquet:
        only = piece.min_patient if piece.min_patient == piece.max_patient else None
        return [only] if only else []
    if piece.sample_sheet is not None and (patients := piece.sample_sheet.patients_of(piece.path)):
        return patients
    return [piece.name]


def _plan_file(piece: Piece, named: bool) -> list[Piece]:
    piece = replace(piece, is_parquet=piece.path.lower().endswith((".parquet", ".pq")))
    misnamed = False
    try:
        is_parquet = magic_of(piece.path) == b"PAR1"
        misnamed = piece.is_parquet and not is_parquet
        if is_parquet:
            piece = replace(piece, is_parquet=True)
            if (pieces := plan_parquet(piece)) is not None:
                return pieces
        from mubpipe.readers.formats import recognise

        # Any other layout is read whole, as text is, and its errors belong to its own patient.
        return recognise(replace(piece, is_parquet=False), named)
    except InputError as error:
        not_parquet = f"{piece.path}: this is not a Parquet file, despite its name"
        return [replace(piece, error=not_parquet if misnamed else str(error))]


def _settle_errors(pieces: list[Piece]) -> list[Piece]:
    """Let each unreadable file fail its own patient, or refuse the cohort if that is unsafe."""
    readable = [piece for piece in pieces if piece.error is None]
    one_each = all(piece.min_patient == piece.name == piece.max_patient for piece in readable)
    settled = []
    for piece in pieces:
        if piece.error is not None:
            if one_each and not owners_of(piece):
                piece = replace(piece, min_patient=piece.name, max_patient=piece.name)
            if not readable or not owners_of(piece):
                raise InputError(piece.error)
        settled.append(piece)
    return settled


def _check_patients_differ(pieces: list[Piece]) -> None:
    paths: dict[str, str] = {}
    for piece in pieces:
        if piece.has_patients or piece.sample_sheet or piece.error or _folder_patient(piece):
            continue
        if paths.setdefault(piece.name, piece.path) != piece.path:
            raise InputError(
                f"{paths[piece.name]} and {piece.path} would both be patient {piece.name!r}. "
                "Rename one, or say whose they are with --sample-sheet"
            )


def _check_has_patients(piece: Piece) -> None:
    """A Parquet cohort that lost its patient column must not become one tree."""
    told = piece.has_patients or piece.sample_sheet or piece.options.format != "auto"
    if piece.row_groups is not None and not told:
        raise piece.refusal(
            "the column patient_id is missing. Name it with --column patient_id=NAME, "
            "or give --format long if the file holds one patient"
        )


def _table_for(path: str) -> str:
    """Pairtree's parameters stand for the table beside them, as a shell's NAME.* gives both."""
    table = f"{path.removesuffix('.params.json')}.ssm"
    return table if path.endswith(".params.json") and is_file(table) else path


def other_files(options: ReadOptions) -> list[str]:
    """The files that options name. The segments and clusters are read now, to refuse them early."""
    files = [options.sample_sheet] if options.sample_sheet else []
    if options.segments or options.clusters:
        from mubpipe.readers.side_tables import side_tables

        files += side_tables(options).files
    return files


def check_details_found(piece: Piece) -> None:
    """An optional column that the user names may be in the input or in the sample sheet."""
    for ours, theirs in piece.options.columns.items():
        if ours in DETAILS and ours not in piece.details and not piece.error:
            raise piece.refusal(f"there is no column {theirs!r} to read as {ours}")


def plan(inputs: Sequence[str], options: ReadOptions) -> list[Piece]:
    base = base_piece(options)
    files: dict[str, tuple[str, bool]] = {}
    found, study_sheets = study_files([found for given in inputs for found in expand(given)])
    for path, named in found:
        table = _table_for(path)
        files.setdefault(canonical(table), (table, named))
    for path in map(canonical, other_files(options)):
        # A table of mutations with a column of clusters may be given as both.
        if path in files and not (files[path][1] and path == canonical(options.clusters or "")):
            del files[path]
    named_files = dict(files.values())
    sheets = base.sample_sheet.choose([*named_files]) if base.sample_sheet else {}
    wanted = list(sheets or named_files)
    if base.sample_sheet is None:
        sheets = {path: read_sample_sheet(sheet, options) for path, sheet in study_sheets.items()}

    def plan_one(path: str) -> list[Piece]:
        piece = replace(base, path=path, name=stem(path), sample_sheet=sheets.get(path))
        piece = replace(piece, name=_folder_patient(piece) or piece.name)
        return _plan_file(piece, named_files[path])

    if len(files) > 8 and any(map(is_url, inputs)):
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(16) as pool:
            planned = list(pool.map(plan_one, wanted))
    else:
        planned = list(map(plan_one, wanted))
    pieces = [piece for group in planned for piece in group]
    if any(piece.row_groups is None for piece in pieces):
        from mubpipe.readers.formats import relate_files

        pieces = relate_files(pieces)
    pieces = _settle_errors(pieces)
    _check_patients_differ(pieces)
    own = next((piece for piece in pieces if piece.has_patients), None)
    if own and options.sample_sheet and not base.details - {LOCUS}:
        own.warn("its own patient column is used, so the sample sheet only marks normals")
    alone = len({piece.path for piece in pieces}) == 1
    if alone:
        _check_has_patients(pieces[0])
    details = base.details.union(
        *(piece.details for piece in pieces), *(sheet.details for sheet in sheets.values())
    )
    if pieces:
        check_details_found(replace(pieces[0], details=details))
    return [replace(piece, alone=alone, details=details) for piece in pieces]

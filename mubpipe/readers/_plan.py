"""Divide the input into pieces, from the headers and footers of its files."""

from collections.abc import Sequence
from dataclasses import replace

from mubpipe._errors import InputError
from mubpipe._files import is_url
from mubpipe.readers.formats import plan_parquet
from mubpipe.readers.records import Piece, ReadOptions, base_piece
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


def plan(inputs: Sequence[str], options: ReadOptions) -> list[Piece]:
    base = base_piece(options)
    files: dict[str, tuple[str, bool]] = {}
    for path, named in (found for given in inputs for found in expand(given)):
        table = _table_for(path)
        files.setdefault(canonical(table), (table, named))
    if options.sample_sheet is not None:
        files.pop(canonical(options.sample_sheet), None)

    def plan_one(file: tuple[str, bool]) -> list[Piece]:
        piece = replace(base, path=file[0], name=stem(file[0]))
        sheet = base.sample_sheet and base.sample_sheet.for_file(piece.path)
        piece = replace(piece, name=_folder_patient(piece) or piece.name, sample_sheet=sheet)
        return _plan_file(piece, named=file[1])

    if len(files) > 8 and any(map(is_url, inputs)):
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(16) as pool:
            planned = list(pool.map(plan_one, files.values()))
    else:
        planned = list(map(plan_one, files.values()))
    pieces = [piece for group in planned for piece in group]
    if any(piece.row_groups is None for piece in pieces):
        from mubpipe.readers.formats import relate_files

        pieces = relate_files(pieces)
    pieces = _settle_errors(pieces)
    _check_patients_differ(pieces)
    if base.sample_sheet is not None:
        base.sample_sheet.check_files([piece.path for piece in pieces])
        if own := next((piece for piece in pieces if piece.has_patients), None):
            own.warn("its own patient column is used, so the sample sheet only marks normals")
    alone = len({piece.path for piece in pieces}) == 1
    if alone:
        _check_has_patients(pieces[0])
    details = frozenset().union(*(piece.details for piece in pieces))
    return [replace(piece, alone=alone, details=details) for piece in pieces]

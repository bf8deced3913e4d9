"""Recognise a table's format from its header, and hand it to that format's reader."""

import logging
from collections.abc import Callable
from dataclasses import replace

from mubpipe.readers._cells import Cells
from mubpipe.readers._columns import VALUE_COLUMNS, find_columns, plain
from mubpipe.readers._header import open_sheet
from mubpipe.readers._long import check_one_patient, is_maf, long_columns, read_long
from mubpipe.readers._numbers import proportion
from mubpipe.readers._options import Format
from mubpipe.readers._orientation import orientation
from mubpipe.readers._pairtree import is_ssm, read_pairtree, with_params
from mubpipe.readers._piece import Piece
from mubpipe.readers._sheet import Sheet
from mubpipe.readers._treeomics import pair_tables, read_treeomics
from mubpipe.readers._vcf import is_vcf, read_vcf
from mubpipe.readers._wide import read_wide

_READERS: dict[Format, Callable[[Sheet, Piece], Cells]] = {
    "long": read_long,
    "maf": read_long,
    "samples-by-mutations": read_wide,
    "mutations-by-samples": read_wide,
    "mipup": read_wide,
    "lichee": read_wide,
    "vcf": read_vcf,
    "pairtree": read_pairtree,
    "treeomics": read_treeomics,
}


def _format(sheet: Sheet, piece: Piece) -> Format:
    names = set(map(plain, sheet.header[:200]))
    if is_vcf(sheet.header) or names.issuperset(["chrom", "info", "format"]):
        return "vcf"
    if is_maf(sheet.header):
        return "maf"
    if is_ssm(sheet.header) and not piece.options.columns:
        return "pairtree"
    found = find_columns(sheet.header, piece.options.columns, sheet.path)
    located = "chromosome" in found and "position" in found
    has_mutation = located or "mutation_id" in found
    if not found.keys().isdisjoint(VALUE_COLUMNS) or ("sample_id" in found and has_mutation):
        return "long"
    if located and "change" in found and not piece.in_memory:
        return "treeomics"
    return "lichee" if located else orientation(sheet, found, piece)


def layout_of(sheet: Sheet, piece: Piece) -> Piece:
    """The piece with all that the header tells."""
    given = piece.options.format
    piece = replace(piece, format=_format(sheet, piece) if given == "auto" else given)
    if piece.format in ("long", "maf"):
        ids, values = long_columns(sheet, piece)
        measured = bool(values) and "present" not in values
        needs_threshold = None if measured and piece.format == "maf" else measured
        return replace(piece, has_patients="patient_id" in ids, needs_threshold=needs_threshold)
    return with_params(piece) if piece.format == "pairtree" else piece


def _is_sample_sheet(sheet: Sheet) -> bool:
    found = find_columns(sheet.header, {}, sheet.path)
    binary = (proportion(cell) in (0, 1) for cells in sheet.head() for cell in cells[2:])
    return found.keys() == {"patient_id", "sample_id"} and not (
        len(sheet.header) > 2 and any(binary)
    )


def recognise(piece: Piece, named: bool) -> list[Piece]:
    """The piece for a file that is not a Parquet cohort. In a folder, a sample sheet has none."""
    sheet = open_sheet(piece.path, piece.options)
    if not named and sheet.grid.delimiter is not None and _is_sample_sheet(sheet):
        piece.warn("skipped, as it looks like a sample sheet; to use it, give --sample-sheet")
        return []
    piece = layout_of(sheet, piece)
    if piece.format == "vcf":
        piece = replace(piece, sample_columns=len(sheet.header[9:]))
    return [piece]


def relate_files(pieces: list[Piece]) -> list[Piece]:
    """Settle what one file cannot show alone."""
    first = pieces[0]
    told = first.has_patients or first.sample_sheet or first.error
    if len(pieces) == 1 and first.format == "maf" and not told:
        check_one_patient(first)
    vcfs = [piece for piece in pieces if piece.format == "vcf" and piece.sample_sheet is None]
    if len(vcfs) > 1 and all(piece.sample_columns <= 2 for piece in vcfs):
        logging.getLogger("mubpipe").warning(
            "each of the %d VCFs is read as a patient. If they are a patient's samples, "
            "say whose they are with --sample-sheet",
            len(vcfs),
        )
    halves = [piece for piece in pieces if piece.format == "treeomics" and not piece.error]
    others = [piece for piece in pieces if piece.format != "treeomics" or piece.error]
    return others + pair_tables(halves)


def read_sheet(sheet: Sheet, piece: Piece) -> Cells:
    return _READERS[piece.format](sheet, piece)


def read_cells(piece: Piece) -> Cells:
    return read_sheet(open_sheet(piece.path, piece.options), piece)

"""Recognise a table's format from its header, and hand it to that format's reader."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from mubpipe.readers.formats._count_columns import count_columns
from mubpipe.readers.formats._long import check_one_patient, long_columns, read_long
from mubpipe.readers.formats._maf import is_maf
from mubpipe.readers.formats._matrix import read_wide
from mubpipe.readers.formats._pairtree import (
    is_phylowgs,
    is_ssm,
    read_pairtree,
    read_phylowgs,
    with_params,
)
from mubpipe.readers.formats._treeomics import pair_tables, read_treeomics
from mubpipe.readers.formats._wide_counts import (
    label_columns,
    packed_column,
    read_packed,
    read_wide_counts,
)
from mubpipe.readers.formats.vcf import is_vcf, read_vcf
from mubpipe.readers.records import DETAILS, VALUE_COLUMNS, Format, Piece, Records, find_columns
from mubpipe.readers.tabular import Sheet, plain, proportion

_READERS: dict[Format, Callable[[Sheet, Piece], Records]] = {
    "long": read_long,
    "maf": read_long,
    "samples-by-mutations": read_wide,
    "mutations-by-samples": read_wide,
    "mipup": read_wide,
    "lichee": read_wide,
    "vcf": read_vcf,
    "pairtree": read_pairtree,
    "treeomics": read_treeomics,
    "wide-counts": read_wide_counts,
    "packed": read_packed,
    "phylowgs": read_phylowgs,
}


_SAMPLE_CORNERS = ("samples", "regions", "biopsy", "tumor", "tumour")
_MUTATION_CORNERS = ("mutations", "variants", "genes", "snv", "ssnv", "snvid", "locus", "cluster")

_MUTATION = re.compile(
    r"^chr(\d+|[XYM])|^(\d\d?|[XY])[:_]\d{3,}|:\d{3,}|[ACGT]>[ACGT]|\bp\.[A-Z]|_p\.[A-Z]"
    r"|^(mut|mutation|ssnv|snv|var|variant|rs)[ _-]?\d",
    re.IGNORECASE,
)
_SAMPLE = re.compile(r"sample|region|tumou?r|primary|biopsy|relapse|metasta", re.IGNORECASE)
# A letter and a number says little: M1 may be a metastasis, and Pairtree's mutations are s0, s1.
_SHORT_MUTATION = re.compile(r"^[mc][ _]?\d+'?$")
_SHORT_SAMPLE = re.compile(r"^[sSrRtT][ _]?\d+$")


def _mostly(pattern: re.Pattern[str], labels: Sequence[str]) -> bool:
    return 2 * sum(pattern.search(label) is not None for label in labels) > len(labels)


def _are_samples(labels: Sequence[str], others: Sequence[str]) -> bool:
    if any(plain(label) in ("normal", "germline") for label in labels):
        return True
    if _mostly(_MUTATION, labels):
        return False
    return _mostly(_MUTATION, others) or _mostly(_SAMPLE, labels)


def _orientation(sheet: Sheet, found: Mapping[str, int], piece: Piece) -> Format:
    """Whether a matrix has its samples in rows or in columns. `found` holds the named columns."""
    corner = plain(sheet.header[0])
    if "sample_id" in found or corner in _SAMPLE_CORNERS:
        return "samples-by-mutations"
    if found.keys() & {"mutation_id", "gene", "position"} or corner in _MUTATION_CORNERS:
        return "mutations-by-samples"

    head = [cells for cells in sheet.head() if cells]
    rows, columns = [cells[0] for cells in head], sheet.header[1:200]
    if not any(proportion(cell) is not None for cells in head for cell in cells[1:200]):
        raise piece.refusal(
            "this is not Parquet, VCF or a table of mutations: it has no numbers, and no column "
            f"with a known name. Its header is {', '.join(sheet.header[:8])[:200]!r}"
        )
    in_rows, in_columns = _are_samples(rows, columns), _are_samples(columns, rows)
    if in_rows != in_columns:
        return "samples-by-mutations" if in_rows else "mutations-by-samples"
    binary = all(cell in ("0", "1") for cells in head for cell in cells[1:200])
    if sheet.grid.delimiter == ";" and binary and not corner:
        return "mipup"
    if _mostly(_SHORT_SAMPLE, columns) and _mostly(_SHORT_MUTATION, rows):
        return "mutations-by-samples"
    if piece.in_memory or (_mostly(_SHORT_SAMPLE, rows) and _mostly(_SHORT_MUTATION, columns)):
        return "samples-by-mutations"
    raise piece.refusal(
        "it is unclear whether the rows of this matrix are samples or mutations. Give --format "
        "samples-by-mutations or --format mutations-by-samples (rows first), or name the first "
        "column sample_id or mutation_id. If this is a long table, name its columns with --column"
    )


def _has_counts(sheet: Sheet, has_values: bool, piece: Piece) -> bool:
    samples = count_columns(sheet, piece).keys() if len(sheet.header) < 5000 else set()
    # Beside t_alt_count, n_alt_count is a long table's, which has lost its sample column.
    return len(samples - {"t", "n"}) > 1 if has_values else bool(samples)


def _format(sheet: Sheet, piece: Piece) -> Format:
    names = set(map(plain, sheet.header[:200]))
    if is_vcf(sheet.header) or names.issuperset(["chrom", "info", "format"]):
        return "vcf"
    if is_maf(sheet.header):
        return "maf"
    if is_ssm(sheet.header) and not piece.options.columns:
        return "pairtree"
    if is_phylowgs(sheet.header):
        return "phylowgs"
    found = find_columns(sheet.header, piece.options.columns, sheet.path)
    has_values = not found.keys().isdisjoint(VALUE_COLUMNS)
    if not (has_values and "sample_id" in found) and packed_column(sheet) is not None:
        return "packed"
    one_sample = has_values and piece.sample_sheet and piece.sample_sheet.sample_of_file
    if "sample_id" not in found and not one_sample and _has_counts(sheet, has_values, piece):
        return "wide-counts"
    located = "chromosome" in found and "position" in found
    has_mutation = located or "mutation_id" in found
    if has_values or ("sample_id" in found and has_mutation):
        return "long"
    if located and "change" in found and not piece.in_memory:
        return "treeomics"
    return "lichee" if located else _orientation(sheet, found, piece)


def layout_of(sheet: Sheet, piece: Piece) -> Piece:
    """The piece with all that the header tells."""
    given = piece.options.format
    piece = replace(piece, format=_format(sheet, piece) if given == "auto" else given)
    if piece.format in ("long", "maf"):
        ids, _ = long_columns(sheet, piece)
        return replace(
            piece, has_patients="patient_id" in ids, details=frozenset(ids.keys() & DETAILS)
        )
    if piece.format in ("wide-counts", "packed"):
        ids = label_columns(sheet, piece)
        return replace(
            piece, has_patients="patient_id" in ids, details=frozenset(ids.keys() & DETAILS)
        )
    if piece.format == "vcf":
        return replace(piece, details=frozenset(["effect"]), sample_columns=tuple(sheet.header[9:]))
    return with_params(piece) if piece.format in ("pairtree", "phylowgs") else piece


def _is_sample_sheet(sheet: Sheet) -> bool:
    found = find_columns(sheet.header, {}, sheet.path)
    binary = (proportion(cell) in (0, 1) for cells in sheet.head() for cell in cells[2:])
    is_sarek = "status" in map(plain, sheet.header)
    return found.keys() == {"patient_id", "sample_id"} and (is_sarek or not any(binary))


def recognise(piece: Piece, named: bool) -> list[Piece]:
    """The piece for a file that is not a Parquet cohort. In a folder, a sample sheet has none."""
    sheet = piece.open()
    if not named and sheet.grid.delimiter is not None and _is_sample_sheet(sheet):
        piece.warn("skipped, as it looks like a sample sheet; to use it, give --sample-sheet")
        return []
    return [layout_of(sheet, piece)]


def _with_recurring(pieces: list[Piece]) -> list[Piece]:
    """Mark the column that all of a patient's pairs share, where their other columns differ."""

    def patients(piece: Piece) -> tuple[str, ...]:
        return tuple(piece.sample_sheet.patients_of(piece.path)) if piece.sample_sheet else ()

    pairs = [piece for piece in pieces if len(piece.sample_columns) == 2]
    partners: dict[tuple[tuple[str, ...], str], set[str]] = {}
    for piece in pairs:
        for name, other in (piece.sample_columns, piece.sample_columns[::-1]):
            partners.setdefault((patients(piece), name), set()).add(other)
    recurring = {}
    for piece in pairs:
        names = [n for n in piece.sample_columns if len(partners[patients(piece), n]) > 1]
        recurring[piece.path] = names[0] if len(names) == 1 else None
    return [replace(piece, recurring=recurring.get(piece.path)) for piece in pieces]


def relate_files(pieces: list[Piece]) -> list[Piece]:
    """Settle what one file cannot show alone."""
    first = pieces[0]
    told = first.has_patients or first.sample_sheet or first.error
    if len(pieces) == 1 and first.format == "maf" and not told:
        check_one_patient(first)
    vcfs = [piece for piece in pieces if piece.format == "vcf" and piece.sample_sheet is None]
    if len(vcfs) > 1 and all(len(piece.sample_columns) <= 2 for piece in vcfs):
        logging.getLogger("mubpipe").warning(
            "each of the %d VCFs is read as a patient. If they are a patient's samples, "
            "say whose they are with --sample-sheet",
            len(vcfs),
        )
    halves = [piece for piece in pieces if piece.format == "treeomics" and not piece.error]
    others = [piece for piece in pieces if piece.format != "treeomics" or piece.error]
    return _with_recurring(others) + pair_tables(halves)


def read_sheet(sheet: Sheet, piece: Piece) -> Records:
    return _READERS[piece.format](sheet, piece)

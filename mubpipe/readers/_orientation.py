"""Tell whether a matrix has its samples in rows or in columns."""

import re
from collections.abc import Mapping, Sequence

from mubpipe.readers._columns import plain
from mubpipe.readers._numbers import proportion
from mubpipe.readers._options import Format
from mubpipe.readers._piece import Piece
from mubpipe.readers._sheet import Sheet

_SAMPLE_CORNERS = ("samples", "regions", "biopsy", "tumor", "tumour")
_MUTATION_CORNERS = ("mutations", "variants", "genes", "snv", "ssnv", "snvid", "locus")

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


def orientation(sheet: Sheet, found: Mapping[str, int], piece: Piece) -> Format:
    """`found` holds the columns that were recognised by name."""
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

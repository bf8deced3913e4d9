"""What a MAF has beyond a long table: marks of status, matched normals, and calls alone."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mubpipe._arrays import Bools
from mubpipe._wording import counted
from mubpipe.readers.records import Evidence, Measures, Piece, Weight, failed_filter
from mubpipe.readers.tabular import UNKNOWN, Labels, decimal, plain

#: The plain names of the columns that are read here.
MAF_COLUMNS = (
    "filter", "mutationstatus", "validationstatus", "tumorseqallele1", "matchednormsamplebarcode",
)  # fmt: skip
_NOT_SOMATIC = (
    "germline", "loh", "wildtype", "none", "posttranscriptionalmodification", "uncalled",
)  # fmt: skip


def is_maf(header: list[str]) -> bool:
    names = set(map(plain, header))
    return "tumorsamplebarcode" in names and not names.isdisjoint(["startposition", "hugosymbol"])


def _either(first: Labels, second: Labels, use_second: np.ndarray) -> Labels:
    shifted = np.where(second.codes < 0, -1, second.codes + len(first.texts))
    codes = np.where(use_second, shifted, first.codes).astype(np.int32)
    return Labels(codes, [*first.texts, *second.texts]).map(str)


def variant_allele(columns: Mapping[str, Labels]) -> Labels:
    """A MAF's variant is Tumor_Seq_Allele2, unless that is the reference or empty."""
    alt = columns["alt"]
    if "tumorseqallele1" not in columns or "ref" not in columns:
        return alt
    pairs = zip(alt.to_list(), columns["ref"].to_list(), strict=True)
    blanks = {text for text in ("", *alt.texts) if text.casefold() in UNKNOWN} - {"-"}
    is_ref = np.array([allele == ref or allele in blanks for allele, ref in pairs], np.bool_)
    return _either(alt, columns["tumorseqallele1"], is_ref)


def not_somatic(columns: Mapping[str, Labels], piece: Piece) -> Labels | None:
    """For each row, what its status says against it."""
    reasons = None
    if (status := columns.get("mutationstatus")) is not None:
        if [*map(plain, status.texts)] == ["none"] and not piece.options.keep_filtered:
            piece.warn("Mutation_Status is None in every row, so it is taken to be left blank")
        else:
            reasons = status.map(
                lambda t: f"not somatic: {t}" if plain(t) in _NOT_SOMATIC else None
            )
    if (status := columns.get("validationstatus")) is not None:
        invalid = status.map(lambda t: f"Validation_Status: {t}" if plain(t) == "invalid" else None)
        reasons = invalid if reasons is None else _either(reasons, invalid, reasons.codes < 0)
    return None if piece.options.keep_filtered else reasons


def filtered_rows(
    columns: Mapping[str, Labels], status: Labels | None, piece: Piece
) -> Labels | None:
    reasons = status
    if "filter" in columns and not piece.options.keep_filtered:
        failed = columns["filter"].map(lambda t: failed_filter(t, piece.options.accept_filter))
        reasons = failed if reasons is None else _either(reasons, failed, reasons.codes < 0)
    if reasons is None or not (count := int(np.count_nonzero(reasons.codes >= 0))):
        return None
    piece.warn(
        f"left out {counted(count, 'row')} that failed FILTER or were not somatic, "
        "but for those whose mutation passes in another sample"
    )
    return reasons


def matched_normals(columns: Mapping[str, Labels], sample: Labels) -> dict[str, Evidence]:
    """The samples that have rows, and are also another sample's matched normal."""
    if (normal := columns.get("matchednormsamplebarcode")) is None:
        return {}
    if set(normal.texts).isdisjoint(sample.texts):
        return {}
    pairs = set(zip(normal.to_list(), sample.to_list(), strict=True))
    names = {name for name, tumour in pairs if name != tumour}.intersection(sample.texts)
    return dict.fromkeys(
        sorted(names), Evidence(Weight.HINT, "it is a Matched_Norm_Sample_Barcode")
    )


def without_placeholders(measured: Mapping[str, Labels]) -> dict[str, Labels]:
    """cBioPortal writes -1 for a count that it does not have, and some write 0 throughout."""
    cells = {
        name: column.map(lambda text: None if text == "-1" or text.casefold() in UNKNOWN else text)
        for name, column in measured.items()
    }
    if all(decimal(text) == 0 for column in cells.values() for text in column.texts):
        counted_reads = any(cells[name].texts for name in cells.keys() & {"depth", "ref_count"})
        if counted_reads or not any(column.texts for column in cells.values()):
            return {}
    return cells


def with_calls(
    measures: Measures | None,
    measured: Mapping[str, Labels],
    status: Labels | None,
    rows: int,
    piece: Piece,
) -> Measures:
    """A row is a call, so one with no VAF is present, unless it says that it has no reads."""
    if measures is None:
        piece.warn("there are no VAFs or read counts, so each row is read as a present mutation")
        calls: Bools = np.ones(rows, np.bool_)
        measures = Measures(np.full(rows, np.nan))
    else:
        calls = np.isnan(measures.values)
        if measures.binary or not calls.any():
            return measures
        for name in measured.keys() & {"alt_count"}:
            calls &= ~measured[name].where(lambda text: decimal(text) == 0)
        if measures.depth is not None:
            calls &= measures.depth != 0
    if status is not None:
        calls &= status.codes < 0
    if measured and calls.any():
        piece.warn(
            f"read {counted(int(calls.sum()), 'row')} with no VAF or read counts as present in "
            "that sample, with one variant read of one"
        )
    alt, depth = (
        np.where(calls, np.int32(1), np.int32(-1) if counts is None else counts)
        for counts in (measures.alt_count, measures.depth)
    )
    values = np.where(calls, 1.0, measures.values)
    return replace(measures, values=values, alt_count=alt, depth=depth, calls=calls)

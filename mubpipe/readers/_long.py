"""Long tables, with a row for each sample and mutation: ours, PyClone-VI's, CONIPHER's and MAF."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mubpipe._wording import counted, listed
from mubpipe.readers._arrow import repeated
from mubpipe.readers._cells import Cells
from mubpipe.readers._columns import find_columns, missing_column, plain, value_columns
from mubpipe.readers._doubts import (
    refuse_merged_cells,
    shared_ids,
    warn_if_pooled,
    warn_of_columns,
    warn_of_lookalikes,
    warn_of_unread_patients,
)
from mubpipe.readers._header import open_sheet
from mubpipe.readers._labels import Labels
from mubpipe.readers._loci import LOCUS_COLUMNS, gene_name, locus_ids, typed_ids
from mubpipe.readers._measures import Measures, Problem
from mubpipe.readers._numbers import UNKNOWN
from mubpipe.readers._piece import Piece
from mubpipe.readers._sheet import Body, Sheet
from mubpipe.readers._values import read_values

_MAF_EXTRAS = ("filter", "mutationstatus", "tumorseqallele1")
_NOT_SOMATIC = ("germline", "loh", "wildtype")


def is_maf(header: list[str]) -> bool:
    names = set(map(plain, header))
    return "tumorsamplebarcode" in names and not names.isdisjoint(["startposition", "hugosymbol"])


def long_columns(sheet: Sheet, piece: Piece) -> tuple[dict[str, int], dict[str, int]]:
    """The positions of the columns that describe a cell, and of those that measure it."""
    mapping = piece.options.columns
    found = find_columns(sheet.header, mapping, sheet.path)
    values = value_columns(found, mapping, sheet.path)
    located = "chromosome" in found and "position" in found
    wanted = ["patient_id", "sample_id", "gene"]
    by_locus = "chromosome" in mapping or piece.format == "maf" or "mutation_id" not in found
    if located and by_locus and "mutation_id" not in mapping:
        wanted += LOCUS_COLUMNS
    elif "mutation_id" in found:
        wanted.append("mutation_id")
        if located and "mutation_id" not in mapping:
            wanted += ["chromosome", "position"]
    else:
        raise missing_column(sheet.path, "mutation_id", sheet.header)
    if "sample_id" not in found and not (piece.sample_sheet and piece.sample_sheet.sample_of_file):
        raise missing_column(sheet.path, "sample_id", sheet.header)
    if not values and piece.format != "maf":
        raise missing_column(sheet.path, "vaf", sheet.header)
    ids = {name: found[name] for name in wanted if name in found}
    extras = _MAF_EXTRAS if piece.format == "maf" else ("filter",)
    ids |= {name: at for at, name in enumerate(map(plain, sheet.header)) if name in extras}
    return ids, values


def _either(first: Labels, second: Labels, use_second: np.ndarray) -> Labels:
    shifted = np.where(second.codes < 0, -1, second.codes + len(first.texts))
    codes = np.where(use_second, shifted, first.codes).astype(np.int32)
    return Labels(codes, [*first.texts, *second.texts]).map(str)


def _variant_allele(columns: Mapping[str, Labels]) -> Labels:
    """A MAF's variant is Tumor_Seq_Allele2, unless that is the reference or empty."""
    alt = columns["alt"]
    if "tumorseqallele1" not in columns or "ref" not in columns:
        return alt
    pairs = zip(alt.to_list(), columns["ref"].to_list(), strict=True)
    blanks = {text for text in ("", *alt.texts) if text.casefold() in UNKNOWN} - {"-"}
    is_ref = np.array([allele == ref or allele in blanks for allele, ref in pairs], np.bool_)
    return _either(alt, columns["tumorseqallele1"], is_ref)


def failed_filter(text: str) -> str | None:
    return None if text.casefold() in UNKNOWN or text.upper() == "PASS" else f"FILTER: {text}"


def _maf_filtered(columns: Mapping[str, Labels], piece: Piece, rows: int) -> Labels | None:
    reasons = Labels(np.full(rows, -1, np.int32), [])
    if "mutationstatus" in columns:
        reasons = columns["mutationstatus"].map(
            lambda text: f"not somatic: {text}" if text.casefold() in _NOT_SOMATIC else None
        )
    if "filter" in columns:
        reasons = _either(reasons, columns["filter"].map(failed_filter), reasons.codes < 0)
    if piece.options.keep_filtered or not (count := int(np.count_nonzero(reasons.codes >= 0))):
        return None
    piece.warn(f"left out {counted(count, 'row')} that failed FILTER or were not somatic")
    return reasons


def check_one_patient(piece: Piece) -> None:
    """Refuse a MAF that is the whole input and does not say whose its samples are."""
    sheet = open_sheet(piece.path, piece.options)
    column = long_columns(sheet, piece)[0]["sample_id"]
    sample = sheet.read([column], short_rows=True).cells
    if len(sample.texts) > 1:
        raise piece.refusal(
            f"this MAF has {counted(len(sample.texts), 'sample')} ({listed(sample.texts, 3)}) and "
            "no patient column. Say whose they are with --sample-sheet, a table with the columns "
            "patient_id and sample_id"
        )


def _ragged_rows(body: Body, patient: Labels | None, path: str) -> Problem:
    """A row that does not fit the header fails its patient, if other rows show who that is."""
    ragged = np.zeros(len(body.numbers), np.bool_)
    ragged[list(body.ragged)] = True
    owned: set[int] = set()
    if patient is not None and body.ragged:
        known = np.isin(patient.codes, patient.codes[~ragged]) & (patient.codes >= 0)
        owned = set(np.flatnonzero(ragged & known).tolist())
    body.refuse_ragged(path, owned)
    return Problem(ragged, body.ragged.__getitem__)


def read_long(sheet: Sheet, piece: Piece) -> Cells:
    ids, values = long_columns(sheet, piece)
    body = sheet.read(list((ids | values).values()), short_rows=piece.format == "maf")
    columns = {name: body.cells[:, at] for at, name in enumerate(ids | values)}
    rows, patient = len(body.numbers), columns.get("patient_id")
    problems = [_ragged_rows(body, patient, sheet.path)]
    if patient is not None:
        refuse_merged_cells(patient, body, piece)

    if "sample_id" in columns:
        sample = columns["sample_id"]
        if patient is None and piece.sample_sheet is not None and len(sample.texts) == 1:
            sample = Labels(
                sample.codes, [piece.sample_sheet.name_for(sample.texts[0], piece.path)]
            )
    else:
        assert piece.sample_sheet is not None
        sample = Labels.from_arrow(repeated(piece.sample_sheet.sample_of_file, rows))
    filtered = None
    if piece.format == "maf":
        if patient is None and piece.sample_sheet is None and len(sample.texts) > 1:
            piece.warn(
                f"all {len(sample.texts)} samples are read as one patient's. "
                "If they are not, give --sample-sheet"
            )
        if "alt" in columns:
            columns["alt"] = _variant_allele(columns)
        filtered = _maf_filtered(columns, piece, rows)
    mutation = typed_ids(columns["mutation_id"]) if "mutation_id" in columns else locus_ids(columns)
    for noun, column in (("patient", patient), ("sample", sample)):
        if column is not None:
            warn_of_lookalikes(noun, column, piece)

    if piece.format == "long":
        warn_of_columns(columns, piece)
        if patient is None and piece.sample_sheet is None and len(sample.texts) > 1:
            warn_if_pooled(sample, mutation, piece)
            warn_of_unread_patients(sheet.header, piece)
    if "mutation_id" in columns and "position" in columns:
        names = sheet.header[ids["chromosome"]], sheet.header[ids["mutation_id"]]
        problems.append(shared_ids(columns, *names))

    measured = {name: columns[name] for name in values}
    if piece.format == "maf":
        # cBioPortal writes -1 for a count that it does not have.
        measured = {
            name: cells.map(lambda text: None if text == "-1" else text)
            for name, cells in measured.items()
        }
    if piece.format == "maf" and not any(cells.map(gene_name).texts for cells in measured.values()):
        piece.warn("there are no VAFs or read counts, so each row is read as a present mutation")
        measures = Measures(np.ones(rows), binary=True)
    else:
        titled = "vaf" in values and "%" in sheet.header[values["vaf"]]
        owner = patient.codes if patient else None
        measures = read_values(measured, piece, sample.codes, owner, titled_percent=titled)
    return Cells(
        patient=None if patient is None else patient.to_arrow(),
        sample=sample.to_arrow(),
        mutation=mutation.to_arrow(),
        gene=columns["gene"].map(gene_name).to_arrow() if "gene" in columns else None,
        measures=replace(measures, problems=problems + measures.problems),
        filtered=filtered,
        place=body.place,
    )

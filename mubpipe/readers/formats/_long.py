"""Long tables, with a row for each sample and mutation: ours, PyClone-VI's, CONIPHER's and MAF."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mubpipe._arrays import Bools
from mubpipe._errors import InputError
from mubpipe._wording import counted, listed, quoted
from mubpipe.readers.formats._loci import LOCUS_COLUMNS, gene_name, locus_ids, position, typed_ids
from mubpipe.readers.formats._values import read_values
from mubpipe.readers.records import (
    DETAILS,
    Measures,
    Piece,
    Records,
    find_columns,
    find_details,
    read_details,
    value_columns,
)
from mubpipe.readers.tabular import UNKNOWN, BadRows, Body, Labels, Sheet, plain

_PERSON = re.compile("patient|participant|subject|donor", re.IGNORECASE)
_MAF_EXTRAS = ("filter", "mutationstatus", "tumorseqallele1")
_NOT_SOMATIC = ("germline", "loh", "wildtype")


def _warn_of_lookalikes(noun: str, ids: Labels, piece: Piece) -> None:
    alike: dict[str, list[str]] = {}
    for text in ids.texts:
        key = " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".,;")
        alike.setdefault(key, []).append(text)
    if names := [text for texts in alike.values() if len(texts) > 1 for text in texts]:
        piece.warn(f"these look alike, but are read as different {noun}s: {listed(names)}")


def _warn_if_pooled(sample: Labels, mutation: Labels, header: list[str], piece: Piece) -> None:
    """One person's samples nearly always share a trunk."""
    most_shared = np.bincount(mutation.codes + 1)[1:].max(initial=0)
    if 2 * most_shared <= len(sample.texts) > 1:
        piece.warn(
            f"all {len(sample.texts)} samples are read as one patient's, but no mutation is in "
            "most of them. If they are not, give --sample-sheet or --column patient_id=NAME"
        )
    if names := list(filter(_PERSON.search, header)):
        piece.warn(
            f"all rows are read as one patient's. If {listed(names)} tells patients apart, "
            "give --column patient_id=NAME"
        )


def _refuse_merged_cells(patient: Labels, body: Body) -> None:
    """Each patient would otherwise be solved from the one row that names them."""
    blank = patient.codes < 0
    if patient.texts and np.count_nonzero(blank) > np.count_nonzero(~blank):
        message = "patient_id is empty here and in most rows, as under merged cells"
        raise body.refusal(int(blank.argmax()), f"{message}. Repeat it in every row")


def _disagreeing(columns: Mapping[str, Labels], detail: Labels) -> Bools:
    """The rows whose detail differs from that in the first row of their patient and mutation."""
    key = columns["mutation_id"].codes.astype(np.int64)
    if "patient_id" in columns:
        key += columns["patient_id"].codes.astype(np.int64) << 32
    rows = np.flatnonzero(detail.codes >= 0)
    _, first, which = np.unique(key[rows], return_index=True, return_inverse=True)
    differs = np.zeros(len(key), np.bool_)
    differs[rows] = detail.codes[rows] != detail.codes[rows[first]][which]
    return differs


def _shared_ids(columns: Mapping[str, Labels], chromosome: str, mutation: str) -> BadRows:
    """A column such as `variant` may hold a kind of mutation, and not an id."""
    message = (
        f"this id is at several positions. Give --column chromosome={chromosome} to go by "
        f"position, or --column mutation_id={mutation} to read them as one mutation"
    )
    positions = columns["position"].map(lambda text: text if position(text).isdigit() else None)
    return BadRows(_disagreeing(columns, positions.map(position)), lambda _: message)


def _warn_of_columns(columns: Mapping[str, Labels], piece: Piece) -> None:
    if "gene" in columns and "mutation_id" in columns:
        differs = _disagreeing(columns, columns["gene"].map(gene_name))
        if differs.any():
            name = quoted(columns["mutation_id"].at(int(differs.argmax())))
            piece.warn(f"mutation {name} has several genes, but its rows are read as one mutation")
    if "ref" in columns and columns.keys().isdisjoint(["alt", "change"]):
        piece.warn(
            "no column has the variant allele, so all variants at a position are read as one. "
            "Name it with --column alt=NAME"
        )
    if "filter" in columns and "PASS" in columns["filter"].texts:
        failed = columns["filter"].map(gene_name).where("PASS".__ne__)
        if count := int(np.count_nonzero(failed)):
            piece.warn(
                f"kept {counted(count, 'row')} whose FILTER is not PASS; "
                "only a VCF or a MAF is filtered"
            )


def _missing_column(path: str, wanted: str, header: Sequence[str]) -> InputError:
    what = "with the values (present, vaf, or alt_count with depth)" if wanted == "vaf" else wanted
    return InputError(
        f"{path}: the column {what} is missing; the columns are {listed(header, 20)}. "
        f"Name one of them with --column {wanted}=NAME"
    )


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
        raise _missing_column(sheet.path, "mutation_id", sheet.header)
    if "sample_id" not in found and not (piece.sample_sheet and piece.sample_sheet.sample_of_file):
        raise _missing_column(sheet.path, "sample_id", sheet.header)
    if not values and piece.format != "maf":
        raise _missing_column(sheet.path, "vaf", sheet.header)
    ids = {name: found[name] for name in wanted if name in found}
    extras = _MAF_EXTRAS if piece.format == "maf" else ("filter",)
    ids |= {name: at for at, name in enumerate(map(plain, sheet.header)) if name in extras}
    return ids | find_details(sheet.header, mapping), values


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
    sheet = piece.open()
    column = long_columns(sheet, piece)[0]["sample_id"]
    sample = sheet.read([column], short_rows=True).cells
    if len(sample.texts) > 1:
        raise piece.refusal(
            f"this MAF has {counted(len(sample.texts), 'sample')} ({listed(sample.texts, 3)}) and "
            "no patient column. Say whose they are with --sample-sheet, a table with the columns "
            "patient_id and sample_id"
        )


def _ragged_rows(body: Body, patient: Labels | None) -> BadRows:
    """A row that does not fit the header fails its patient, if other rows show who that is."""
    ragged = np.zeros(len(body.numbers), np.bool_)
    ragged[list(body.ragged)] = True
    owned: set[int] = set()
    if patient is not None and body.ragged:
        known = np.isin(patient.codes, patient.codes[~ragged]) & (patient.codes >= 0)
        owned = set(np.flatnonzero(ragged & known).tolist())
    body.refuse_ragged(owned)
    return BadRows(ragged, body.ragged.__getitem__)


def read_long(sheet: Sheet, piece: Piece) -> Records:
    ids, values = long_columns(sheet, piece)
    body = sheet.read(list((ids | values).values()), short_rows=piece.format == "maf")
    columns = {name: body.cells[:, at] for at, name in enumerate(ids | values)}
    rows, patient = len(body.numbers), columns.get("patient_id")
    problems = [_ragged_rows(body, patient)]
    if patient is not None:
        _refuse_merged_cells(patient, body)

    if "sample_id" in columns:
        sample = columns["sample_id"]
        if patient is None and piece.sample_sheet is not None and len(sample.texts) == 1:
            name = piece.sample_sheet.name_for(sample.texts[0], piece.path)
            sample = Labels(sample.codes, [name])
    else:
        assert piece.sample_sheet is not None
        sample = Labels.of([piece.sample_sheet.sample_of_file]).repeat(rows)
    pooled = patient is None and piece.sample_sheet is None and len(sample.texts) > 1
    filtered = None
    if piece.format == "maf":
        if pooled:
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
            _warn_of_lookalikes(noun, column, piece)

    if piece.format == "long":
        _warn_of_columns(columns, piece)
        if pooled:
            _warn_if_pooled(sample, mutation, sheet.header, piece)
    if "mutation_id" in columns and "position" in columns:
        names = sheet.header[ids["chromosome"]], sheet.header[ids["mutation_id"]]
        problems.append(_shared_ids(columns, *names))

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
    return Records(
        patient=None if patient is None else patient.to_arrow(),
        sample=sample.to_arrow(),
        mutation=mutation.to_arrow(),
        gene=columns["gene"].map(gene_name).to_arrow() if "gene" in columns else None,
        measures=replace(measures, problems=problems + measures.problems),
        details=read_details({name: columns[name] for name in DETAILS if name in columns}),
        filtered=filtered,
        place=body.place,
    )

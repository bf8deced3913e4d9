"""Long tables, with a row for each sample and mutation: ours, PyClone-VI's, CONIPHER's and MAF."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mubpipe._errors import InputError
from mubpipe._wording import counted, listed
from mubpipe.readers.formats import _maf as maf
from mubpipe.readers.formats._id_checks import (
    other_region,
    pooled_regions,
    shared_ids,
    warn_of_genes,
    warn_of_lookalikes,
)
from mubpipe.readers.records import (
    DETAILS,
    LOCUS_COLUMNS,
    Piece,
    Records,
    find_columns,
    find_details,
    gene_name,
    locus_column,
    locus_ids,
    read_details,
    read_values,
    typed_ids,
    value_columns,
)
from mubpipe.readers.tabular import BadRows, Body, Labels, Sheet, plain

_OPTIONAL = {*DETAILS, "region", "validationstatus", "matchednormsamplebarcode"}
_PERSON = re.compile("patient|participant|subject|donor", re.IGNORECASE)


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


def _warn_of_columns(columns: Mapping[str, Labels], piece: Piece) -> None:
    if "gene" in columns and "mutation_id" in columns:
        warn_of_genes(columns, piece)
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
    extras = maf.MAF_COLUMNS if piece.format == "maf" else ("filter",)
    ids |= {name: at for at, name in enumerate(map(plain, sheet.header)) if name in extras}
    if (region := other_region(sheet.header, ids.get("sample_id"), piece)) is not None:
        ids["region"] = region
    return ids | find_details(sheet.header, mapping), values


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
    needed = {at for name, at in (ids | values).items() if name not in _OPTIONAL}
    wanted = list((ids | values).values())
    body = sheet.read(wanted, short_rows=piece.format == "maf", optional=set(wanted) - needed)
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
    filtered = status = None
    if piece.format == "maf":
        if pooled:
            piece.warn(
                f"all {len(sample.texts)} samples are read as one patient's. "
                "If they are not, give --sample-sheet"
            )
        if "alt" in columns:
            columns["alt"] = maf.variant_allele(columns)
        status = maf.not_somatic(columns, piece)
        filtered = maf.filtered_rows(columns, status, piece)
    mutation = typed_ids(columns["mutation_id"]) if "mutation_id" in columns else locus_ids(columns)
    warn_of_lookalikes(patient, sample, piece)

    if piece.format == "long":
        _warn_of_columns(columns, piece)
        if pooled:
            _warn_if_pooled(sample, mutation, sheet.header, piece)
    if "mutation_id" in columns and "position" in columns:
        names = sheet.header[ids["chromosome"]], sheet.header[ids["mutation_id"]]
        problems.append(shared_ids(columns, *names))
    if "region" in columns:
        names = sheet.header[ids["sample_id"]], sheet.header[ids["region"]]
        problems.append(pooled_regions(columns | {"mutation_id": mutation}, *names, piece))

    measured = {name: columns[name] for name in values}
    measured = maf.without_placeholders(measured) if piece.format == "maf" else measured
    measures = None
    if measured:
        titled = "vaf" in values and "%" in sheet.header[values["vaf"]]
        owner = patient.codes if patient else None
        measures = read_values(measured, piece, sample.codes, owner, titled_percent=titled)
    if piece.format == "maf" or measures is None:
        measures = maf.with_calls(measures, measured, status, rows, piece)
    details = {name: columns[name] for name in DETAILS if name in columns}
    details |= locus_column(columns, piece) if "mutation_id" in columns else {}
    return Records(
        patient=None if patient is None else patient.to_arrow(),
        sample=sample.to_arrow(),
        mutation=mutation.to_arrow(),
        gene=columns["gene"].map(gene_name).to_arrow() if "gene" in columns else None,
        measures=replace(measures, problems=problems + measures.problems),
        details=read_details(details),
        normals=maf.matched_normals(columns, sample),
        filtered=filtered,
        place=body.place,
    )

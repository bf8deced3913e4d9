"""Tables with a row for each mutation and the read counts of all of its samples.

The counts are in columns for each sample, as in journal supplements, ClonEvol and AncesTree, or
are packed into one column, as in TRACERx.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mubpipe._arrays import Ints
from mubpipe._wording import listed, quoted
from mubpipe.readers.formats._count_columns import count_columns, has_counts
from mubpipe.readers.formats._maf import filtered_rows
from mubpipe.readers.formats._matrix import distinct_ids
from mubpipe.readers.records import (
    LOCUS_COLUMNS,
    Piece,
    Records,
    Remark,
    Role,
    find_columns,
    find_details,
    gene_name,
    locus_column,
    locus_ids,
    read_details,
    read_values,
)
from mubpipe.readers.tabular import UNKNOWN, Body, Labels, Sheet, plain

_REGION = re.compile(r"\s*(\S.*?)\s*[:=]\s*([\w.]*)/([\w.]*)\s*")


def packed_column(sheet: Sheet) -> int | None:
    """The column whose cells are like R1:40/100;R2:42/100."""
    head = sheet.head()[:20]
    found = []
    for at in range(min(len(sheet.header), 500)):
        cells = [row[at] for row in head if at < len(row) and row[at].casefold() not in UNKNOWN]
        fits = sum(
            len(cell) < 10**4 and bool(re.match(r"[^;:=]+[:=] ?\d+/\d+([;|,]|$)", cell))
            for cell in cells
        )
        if 2 * fits > len(cells):
            found.append(at)
    named = (at for at in found if plain(sheet.header[at]) == "regionsum")
    return next(named, found[0] if found else None)


def label_columns(sheet: Sheet, piece: Piece) -> dict[str, int]:
    """The columns that describe a row's mutation, by our names."""
    found = find_columns(sheet.header, piece.options.columns, sheet.path)
    names = [plain(name) for name in sheet.header]
    if piece.format == "packed":
        # TRACERx's SampleID is the patient, and its variant allele is `var`.
        found = {"patient_id": found["sample_id"], **found} if "sample_id" in found else found
        found = {"alt": names.index("var"), **found} if "var" in names else found
    wanted = ("patient_id", "mutation_id", "gene", *LOCUS_COLUMNS)
    labels = {name: found[name] for name in wanted if name in found}
    if "mutation_id" not in labels and not labels.keys() >= {"chromosome", "position"}:
        first = int(labels.get("patient_id") == 0)
        is_id = "gene" not in labels or names[first] == "id"
        labels["name"] = first if is_id else labels["gene"]
    details = find_details(sheet.header, piece.options.columns)
    labels |= {"filter": names.index("filter")} if "filter" in names else {}
    return labels | ({"effect": details["effect"]} if "effect" in details else {})


def _records(
    body: Body,
    labels: Sequence[str],
    row: Ints,
    sample: Labels,
    cells: Mapping[str, Labels],
    piece: Piece,
    titled_percent: bool = False,
) -> Records:
    """`row` is each cell's row of the table."""
    columns = {name: body.cells[:, at] for at, name in enumerate(labels)}
    ids = columns.get("mutation_id") or columns.get("name") or locus_ids(columns)
    if "name" in columns or "mutation_id" in columns or "alt" not in columns:
        # A gene, or a position without alleles, may stand for several mutations of a patient.
        names = [name or "unnamed" * ("name" in columns) for name in ids.to_list()]
        owners = columns["patient_id"].codes if "patient_id" in columns else np.zeros(len(names))
        order = np.argsort(owners, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
            own = [names[at] for at in rows]
            if "" not in own and len(set(own)) < len(own):
                for at, name in zip(rows, distinct_ids(own, body.cells[rows]), strict=True):
                    names[at] = name
        ids = Labels.of(names)
    patient = columns["patient_id"][row] if "patient_id" in columns else None
    owner = None if patient is None else patient.codes
    details = {name: columns[name] for name in ["effect"] if name in columns} | locus_column(
        columns, piece
    )
    has_filter = "filter" in columns and "PASS" in columns["filter"].texts
    filtered = filtered_rows(columns, None, piece) if has_filter else None
    return Records(
        filtered=None if filtered is None else filtered[row],
        patient=None if patient is None else patient.to_arrow(),
        sample=sample.to_arrow(),
        mutation=ids[row].to_arrow(),
        gene=columns["gene"].map(gene_name)[row].to_arrow() if "gene" in columns else None,
        measures=read_values(cells, piece, sample.codes, owner, titled_percent=titled_percent),
        details=read_details({name: column[row] for name, column in details.items()}),
        place=lambda cell: body.place(int(row[cell])),
    )


def _measure(body: Body, wanted: list[int], own: Mapping[str, int], measure: str) -> Labels:
    if measure not in own:
        return Labels(np.full(len(body.numbers), -1, np.int32), [])
    cells = body.cells[:, wanted.index(own[measure])]
    if "ref_count" in own and own["ref_count"] == own.get("alt_count"):
        # Any other cell is left whole, with a mark that makes it an error.
        part = int(measure == "alt_count")
        cells = cells.map(
            lambda t: (
                t.split(",")[part]
                if t.count(",") == 1
                else t
                if t.casefold() in UNKNOWN
                else f"AD={t}"
            )
        )
    return cells.map(lambda text: None if text.casefold() in UNKNOWN else text)


def _stacked(columns: Sequence[Labels]) -> Labels:
    starts = np.cumsum([0, *(len(column.texts) for column in columns)])
    codes = [
        np.where(c.codes < 0, -1, c.codes + at) for c, at in zip(columns, starts, strict=False)
    ]
    texts = [text for column in columns for text in column.texts]
    return Labels(np.column_stack(codes).astype(np.int32), texts).map(str)


def read_wide_counts(sheet: Sheet, piece: Piece) -> Records:
    if not (columns := count_columns(sheet, piece)):
        raise piece.refusal(
            "no sample has columns of read counts, such as R1_alt with R1_ref or R1_depth; "
            f"the columns are {listed(sheet.header, 20)}"
        )
    for name, own in columns.items():
        sheet.name(min(own.values()))
        if has_counts(own):
            own.pop("vaf", None)
            if own["alt_count"] == own.get("ref_count"):
                own.pop("depth", None)
        elif "vaf" not in own and name in (piece.options.samples or columns):
            raise piece.refusal(
                f"sample {quoted(name)} has only {listed(sheet.header[i] for i in own.values())}, "
                "which give no VAF. Add its other counts, or choose the samples with --samples"
            )
    labels, samples = label_columns(sheet, piece), list(columns)
    piece.warn(f"read the counts of these samples: {listed(samples, 20)}")
    wanted = [*labels.values(), *(at for own in columns.values() for at in own.values())]
    body = sheet.read(wanted)
    body.refuse_ragged()
    if plain(body.cells[-1].at(0)) in ("total", "totals", "sum"):
        raise body.refusal(-1, "this looks like a row of totals; remove it")
    measured = {
        measure: _stacked([_measure(body, wanted, own, measure) for own in columns.values()])
        for measure in sorted({measure for own in columns.values() for measure in own})
    }
    has_cell = np.ones((len(body.numbers), len(samples)), np.bool_)
    if "patient_id" in labels:
        # A patient does not have the samples whose columns are empty in all of their rows.
        owner = body.cells[:, list(labels).index("patient_id")]
        has_sample = np.zeros((len(owner.texts) + 1, len(samples)), np.bool_)
        np.logical_or.at(
            has_sample, owner.codes, np.any([each.codes >= 0 for each in measured.values()], axis=0)
        )
        has_cell = (has_sample | ~has_sample.any(axis=1, keepdims=True))[owner.codes]
    row, sample = np.nonzero(has_cell)
    cells = {measure: each[has_cell] for measure, each in measured.items()}
    titled = any("%" in sheet.header[own["vaf"]] for own in columns.values() if "vaf" in own)
    names = Labels(sample.astype(np.int32), samples)
    records = _records(body, list(labels), row, names, cells, piece, titled)
    return records if "patient_id" in labels else replace(records, samples=samples)


def read_packed(sheet: Sheet, piece: Piece) -> Records:
    if (column := packed_column(sheet)) is None:
        raise piece.refusal(
            "no column has packed regions, such as R1:40/100;R2:42/100; "
            f"the columns are {listed(sheet.header, 20)}"
        )
    labels = label_columns(sheet, piece)
    body = sheet.read([*labels.values(), column])
    body.refuse_ragged()
    packed = body.cells[:, len(labels)].to_list()
    found, faults = [], []
    for number, text in enumerate(packed):
        parts = [_REGION.fullmatch(part) for part in re.split("[;|,]", text.rstrip(";"))]
        if all(parts):
            found += [(number, *part.groups()) for part in parts if part]
            continue
        message = f"{sheet.header[column]} is {quoted(text)}, and not like R1:40/100;R2:42/100"
        error = body.refusal(number, message)
        if "patient_id" not in labels or not (patient := body.cells[number].at(0)):
            raise error
        faults.append(Remark(Role.ERROR, patient, note=str(error)))
    if not found:
        raise error
    numbers, *texts = zip(*found, strict=True)
    row, (sample, alt, depth) = np.array(numbers), map(Labels.of, texts)
    piece.warn(
        f"read the regions in {quoted(sheet.header[column])} as samples: {listed(sample.texts)}"
    )
    records = _records(body, list(labels), row, sample, {"alt_count": alt, "depth": depth}, piece)
    return replace(records, remarks=faults)

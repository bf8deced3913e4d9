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
from mubpipe.readers.formats._matrix import distinct_ids
from mubpipe.readers.formats._sample_columns import is_annotation, is_sample_name, named_by_user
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
from mubpipe.readers.tabular import UNKNOWN, Body, Labels, Sheet, plain, proportion

_READS = r"([\W_]?allele)?([\W_]?read)?([\W_]?(counts?|reads|depth|dp|cov))?"
_MEASURES = (
    rf"(t_|n_?|num_?)?((?P<ref_count>(ref(erence)?|wt){_READS})"
    rf"|(?P<alt_count>(alt(ernat(iv)?e)?|var(iant)?|mut(ant)?){_READS})"
    rf"|(?P<depth>tot(al)?{_READS}|(total[\W_]?|read[\W_]?)?(depth|dp|cov(erage)?))"
    r"|(?P<vaf>v?af|maf|freq(uency)?))"
)
_NAMINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<sample>.+?)([\W_]+|(?<=\d)){_MEASURES}\W*",
        rf"{_MEASURES}[\W_]+(?P<sample>.+?)[)\]]?",
    )
]
_REGION = re.compile(r"\s*(\S.*?)\s*[:=]\s*([\w.]*)/([\w.]*)\s*")

#: Sample -> our name for a measure -> its column.
Columns = dict[str, dict[str, int]]


def _has_counts(own: Mapping[str, int]) -> bool:
    return "alt_count" in own and ("ref_count" in own or "depth" in own)


def count_columns(sheet: Sheet, piece: Piece) -> Columns:
    """Empty unless some sample has columns that give both its variant reads and its depth."""
    header, head = sheet.header, sheet.head()
    if len(header) > 2 and header[1::2] == header[2::2] and all(header[1:]):
        # AncesTree names each sample twice: for the reference's reads, then the variant's.
        pairs = {
            header[at]: {"ref_count": at, "alt_count": at + 1} for at in range(1, len(header), 2)
        }
        values = [proportion(cell) for cells in head for cell in cells[1:]]
        if 2 * len(pairs) + 1 == len(header) and any((value or 0) > 1 for value in values):
            return pairs
    told, choices = named_by_user(piece), []
    for naming in _NAMINGS:
        found: Columns = {}
        for at, name in enumerate(header):
            match = None if re.fullmatch(_MEASURES, name, re.I) else naming.fullmatch(name)
            if match is None or (is_annotation(match["sample"]) and match["sample"] not in told):
                continue
            cells = [row[at] for row in head if at < len(row)]
            if cells and all(proportion(cell) is None for cell in cells):
                continue
            measure = next(
                key for key, text in match.groupdict().items() if text and key != "sample"
            )
            # R1_ref and r1_alt are one sample's, but D_alt and d_alt are two samples'.
            alike = (n for n in found if n.casefold() == match["sample"].casefold())
            sample = next((n for n in alike if measure not in found[n]), match["sample"])
            sample = match["sample"] if match["sample"] in found else sample
            found.setdefault(sample, {}).setdefault(measure, at)
        whole = {
            name
            for name, own in found.items()
            if _has_counts(own) or {"vaf", "depth"} <= own.keys()
        }
        others = {name for name in found if name in told or is_sample_name(name)}
        choices.append(
            (len(whole), {name: own for name, own in found.items() if name in whole | others})
        )
    samples, best = max(choices, key=lambda choice: choice[0])
    return best if samples else {}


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
    return Records(
        patient=None if patient is None else patient.to_arrow(),
        sample=sample.to_arrow(),
        mutation=ids[row].to_arrow(),
        gene=columns["gene"].map(gene_name)[row].to_arrow() if "gene" in columns else None,
        measures=read_values(cells, piece, sample.codes, owner, titled_percent=titled_percent),
        details=read_details({name: column[row] for name, column in details.items()}),
        place=lambda cell: body.place(int(row[cell])),
    )


def read_wide_counts(sheet: Sheet, piece: Piece) -> Records:
    if not (columns := count_columns(sheet, piece)):
        raise piece.refusal(
            "no sample has columns of read counts, such as R1_alt with R1_ref or R1_depth; "
            f"the columns are {listed(sheet.header, 20)}"
        )
    for name, own in columns.items():
        sheet.name(min(own.values()))
        if _has_counts(own):
            own.pop("vaf", None)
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
    known = body.cells.map(lambda text: None if text.casefold() in UNKNOWN else text)
    blank = np.full(len(body.numbers), -1, np.int32)
    codes = {
        measure: np.column_stack(
            [
                known.codes[:, wanted.index(own[measure], len(labels))] if measure in own else blank
                for own in columns.values()
            ]
        )
        for measure in sorted({measure for own in columns.values() for measure in own})
    }
    has_cell = np.ones((len(blank), len(samples)), np.bool_)
    if "patient_id" in labels:
        # A patient does not have the samples whose columns are empty in all of their rows.
        owner = body.cells[:, list(labels).index("patient_id")]
        has_sample = np.zeros((len(owner.texts) + 1, len(samples)), np.bool_)
        np.logical_or.at(
            has_sample, owner.codes, np.any([each >= 0 for each in codes.values()], axis=0)
        )
        has_cell = (has_sample | ~has_sample.any(axis=1, keepdims=True))[owner.codes]
    row, sample = np.nonzero(has_cell)
    cells = {measure: Labels(each, known.texts)[has_cell] for measure, each in codes.items()}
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

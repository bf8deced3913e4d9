"""Wide matrices of VAFs or presence calls, either way round: MIPUP's and LICHeE's among them."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from mubpipe._wording import listed, quoted
from mubpipe.readers.formats._sample_columns import COUNTS, is_annotation, sample_columns
from mubpipe.readers.records import (
    KNOWN_NAMES,
    LOCUS_COLUMNS,
    Measures,
    Piece,
    Records,
    find_columns,
    gene_in_description,
    gene_name,
    locus_ids,
    read_values,
)
from mubpipe.readers.tabular import Body, Labels, Sheet, decimal, plain, proportion, repeated

_DESCRIPTIONS = ("desc", "description")
#: Columns that may hold numbers but are never a sample or a mutation.
_ANNOTATIONS = re.compile(
    r"desc(ription)?|notes?|comments?|id|index|(end|stop)(pos|position)?|endpos|strand|qual|filter"
    r"|cluster(id)?|profile|effect|type|driver|purity|ploidy|tumou?rcontent|entrezgeneid"
    r"|gnomad.*|exac(af|all|freq)?|(sift|polyphen2?|cadd|revel)(score|phred|raw)?"
)
_VAF, _CCF = (re.compile(rf"(^|[\W_]){word}($|[\W_])", re.I) for word in ("vaf", "ccf"))
_TOTALS = re.compile(r"(grand)?totals?|sum|mean|average")


@dataclass(frozen=True)
class Matrix:
    """`cells` is mutations x samples, whichever way round the file is."""

    samples: list[str]
    mutations: list[str]
    genes: Labels | None
    patient: str | None
    cells: Labels
    body: Body
    transposed: bool

    def sample_codes(self) -> np.ndarray:
        return np.tile(np.arange(len(self.samples), dtype=np.int32), len(self.mutations))

    def place(self, cell: int) -> str:
        mutation, sample = divmod(cell, len(self.samples))
        return self.body.place(sample if self.transposed else mutation)

    def to_records(self, measures: Measures) -> Records:
        width = len(self.samples)
        mutation = Labels(np.arange(len(self.mutations), dtype=np.int32), self.mutations)
        return Records(
            patient=None if self.patient is None else repeated(self.patient, self.cells.codes.size),
            sample=Labels(self.sample_codes(), self.samples).to_arrow(),
            mutation=mutation.repeat(width).to_arrow(),
            gene=None if self.genes is None else self.genes.repeat(width).to_arrow(),
            measures=measures,
            place=self.place,
        )


def distinct_ids(ids: list[str], cells: Labels) -> list[str]:
    """Number the repeats of an id as id#2, id#3, by their cells, so that row order has no say."""
    repeats: dict[str, list[int]] = {name: [] for name, n in Counter(ids).items() if n > 1}
    if not repeats:
        return ids
    for row, name in enumerate(ids):
        if name in repeats:
            repeats[name].append(row)
    taken, unique = set(ids), list(ids)
    for name, rows in repeats.items():
        number = 1
        for row in sorted(rows, key=lambda row: sorted(cells[row].to_list()))[1:]:
            while unique[row] in taken:
                number += 1
                unique[row] = f"{name}#{number}"
            taken.add(unique[row])
    return unique


def _row_labels(sheet: Sheet, piece: Piece, transposed: bool) -> tuple[dict[str, int], list[int]]:
    """The columns that label a row, by our names, and the columns that may hold values."""
    found = find_columns(sheet.header, piece.options.columns, sheet.path)
    names = [plain(name) for name in sheet.header]
    if transposed:
        labels = {"id": found.get("sample_id", int(found.get("patient_id") == 0))}
    elif "mutation_id" in found:
        labels = {"id": found["mutation_id"]}
    elif "chromosome" in found and "position" in found:
        labels = {name: found[name] for name in LOCUS_COLUMNS if name in found}
    elif piece.format == "lichee" and len(names) > 3:
        if not names[0]:
            raise piece.refusal(
                "a LICHeE table begins with columns for the chromosome, position and description, "
                "but this header begins with an empty cell, as a matrix of 0 and 1 does"
            )
        labels = {"chromosome": 0, "position": 1, "description": 2}
    elif "gene" in found and is_annotation(sheet.header[0]):  # ClonEvol's begins with `cluster`.
        labels = {"id": found["gene"]}
    else:
        labels = {"id": int(found.get("patient_id") == 0)}
    if "patient_id" in found:
        labels["patient_id"] = found["patient_id"]
    if not transposed:
        if description := next((name for name in _DESCRIPTIONS if name in names), None):
            labels["description"] = names.index(description)
        labels |= {"gene": found["gene"]} if "gene" in found else {}
    # An unnamed first column that is not the label is the row number that pandas and R write.
    used = {*labels.values(), *(() if names[0] else (0,))}
    rest = [at for at in range(len(names)) if at not in used]
    described = [
        at
        for at in rest
        if at in found.values() or names[at] in KNOWN_NAMES or _ANNOTATIONS.fullmatch(names[at])
    ]
    if any(_VAF.search(sheet.header[at]) for at in rest):
        described += [at for at in rest if _CCF.search(sheet.header[at])]
    if described:
        piece.warn(f"ignored the annotation columns {listed(sheet.header[at] for at in described)}")
    return labels, sorted(set(rest).difference(described))


def _numeric_columns(sheet: Sheet, cells: Labels, columns: list[int], piece: Piece) -> list[int]:
    """Positions in `columns` of those that hold values, rather than words or nothing."""
    if np.all(np.any(cells[:20].map(_kind).where("number".__eq__), axis=0)):
        # Enough to know that every column holds values, without examining all of a large table.
        cells = cells[:20]
    parsed = cells.map(_kind)
    has_number = np.any(parsed.where("number".__eq__), axis=0)
    has_word = np.any(parsed.where("word".__eq__), axis=0)
    # Records such as 12/100 or #REF! are bad values, not remarks.
    suspect = cells.where(re.compile(r"[#=<]|[\d.,]+[/(]").match).any(axis=0)
    remarks = has_word & ~has_number & ~suspect
    if remarks.any():
        names = (sheet.header[columns[at]] for at in np.flatnonzero(remarks))
        piece.warn(f"ignored the columns that hold text and no numbers: {listed(names)}")
    kept = []
    for at, column in enumerate(columns):
        if remarks[at] or not (sheet.header[column] or has_number[at] or has_word[at]):
            continue
        if not sheet.header[column]:
            raise piece.refusal(f"column {column + 1} has values but no name in the header")
        kept.append(at)
    if not kept:
        raise piece.refusal(f"no column holds values; the columns are {listed(sheet.header, 20)}")
    return kept


def _kind(text: str) -> str | None:
    value = proportion(text)
    return "word" if value is None else None if math.isnan(value) else "number"


def _vafs(names: Sequence[str]) -> bool:
    """Whether the columns' names say that they hold VAFs."""
    return all(map(_VAF.search, names))


def _flags(cells: Labels, names: list[str]) -> list[str]:
    """The columns of only yes and no, in a table that has fractions."""
    values = cells.map(lambda text: None if _kind(text) != "number" else text)
    fractions = np.any(values.where(lambda text: proportion(text) not in (0, 1)), axis=0)
    ones = np.any(values.where(lambda text: proportion(text) == 1), axis=0)
    return list(compress(names, ones & ~fractions)) if fractions.any() else []


def _check_labels(
    rows: list[str], columns: list[str], body: Body, labels: int, piece: Piece
) -> None:
    if "" in rows:
        raise body.refusal(rows.index(""), "the row has no name, or no position")
    last = body.cells.codes[-1, :labels]
    for name in (*Labels(last, body.cells.texts).to_list(), columns[-1]):
        if _TOTALS.fullmatch(plain(name)):
            raise piece.refusal(f"{quoted(name)} looks like a row or column of totals; remove it")


def _check_samples(samples: list[str], piece: Piece) -> None:
    if twice := [name for name, times in Counter(samples).items() if times > 1]:
        raise piece.refusal(f"the matrix has sample {listed(twice)} more than once")
    guessed = piece.options.format == "auto" and piece.format != "treeomics"
    wanted = (name for name in samples if name in (piece.options.samples or samples))
    if guessed and (counts := list(filter(COUNTS.search, wanted))):
        raise piece.refusal(
            f"{listed(counts)} look like read counts, but a matrix holds only VAFs or presence "
            "calls. Give each sample two, as in R1_alt and R1_depth, or use a long table; "
            "or if these are samples, give --format"
        )


def _one_patient(patients: Labels, piece: Piece) -> str:
    if len(patients.texts) != 1:
        raise piece.refusal(
            f"a matrix holds one patient, and this one has {listed(patients.texts)}. "
            "Use a long table, or a file for each patient"
        )
    return patients.texts[0]


def read_matrix(sheet: Sheet, piece: Piece) -> Matrix:
    transposed = piece.format in ("samples-by-mutations", "mipup")
    corner = sheet.header[0]
    if corner and decimal(corner) is not None and None not in map(decimal, sheet.header[:200]):
        raise piece.refusal("the first row is numbers; a matrix needs names for rows and columns")
    labels, columns = _row_labels(sheet, piece, transposed)
    body = sheet.read([*labels.values(), *columns])
    body.refuse_ragged()
    label = {name: body.cells[:, at] for at, name in enumerate(labels)}
    cells = body.cells[:, len(labels) :]
    kept = _numeric_columns(sheet, cells, columns, piece)
    across = [sheet.name(columns[at]) for at in kept]
    down = (label["id"] if "id" in label else locus_ids(label)).to_list()
    _check_labels(down, across, body, len(labels), piece)
    distinct = len(set(down))
    is_long = 2 * distinct <= len(down) and piece.format != "lichee" and len(down) > 2
    has_text = len(kept) < sum(bool(sheet.header[at]) for at in columns)
    repeats = is_long or (has_text and 3 * distinct <= 2 * len(down))
    # ClonEvol's rows may have no name but their cluster's, beside P.vaf and R.vaf.
    if piece.options.format == "auto" and repeats and not (corner == "cluster" and _vafs(across)):
        raise piece.refusal(
            "the names of the rows repeat, as in a long table, but the columns are "
            f"{listed(sheet.header, 20)}. Name them with --column sample_id=NAME, mutation_id=NAME "
            "and vaf=NAME; or if this is a matrix, give --format"
        )

    if transposed and piece.options.format == "auto":
        # Genes such as TPM3 are in capitals.
        described = [name for name in across[:200] if not name.isupper() and is_annotation(name)]
        if 2 * len(described) >= len(across):
            raise piece.refusal(
                f"{listed(described)} look like annotations, and not like mutations; the columns "
                f"are {listed(sheet.header, 20)}. If they are, give --format samples-by-mutations"
            )
    elif not transposed and piece.format != "treeomics":
        extras = sum(map(bool, sheet.header)) > len({*labels.values(), *columns})
        has_normal = any(plain(name) in ("normal", "germline") for name in across)
        is_matrix = "id" in labels or "description" in labels or has_normal
        flags = _flags(cells[:1000][:, kept], across)
        chosen = sample_columns(across, flags, is_matrix and not (extras or has_text), piece)
        kept, across = [kept[at] for at in chosen], [across[at] for at in chosen]
    cells = cells if len(kept) == len(columns) else cells[:, kept]
    genes = None
    if "gene" in label:
        genes = label["gene"].map(gene_name)
    elif "description" in label:
        genes = label["description"].map(gene_in_description)
    samples, mutations = (down, across) if transposed else (across, down)
    _check_samples(samples, piece)
    if transposed:
        cells = Labels(np.ascontiguousarray(cells.codes.T), cells.texts)
    patient = _one_patient(label["patient_id"], piece) if "patient_id" in label else None
    return Matrix(samples, mutations, genes, patient, cells, body, transposed)


def read_wide(sheet: Sheet, piece: Piece) -> Records:
    matrix = read_matrix(sheet, piece)
    matrix = replace(matrix, mutations=distinct_ids(matrix.mutations, matrix.cells))
    wanted = piece.options.samples or ()
    if 0 < sum(chosen := [name in wanted for name in matrix.samples]) < len(chosen):
        # Columns that were not chosen must not decide the scale, or whether these are calls.
        cells = Labels(np.where(chosen, matrix.cells.codes, np.int32(-1)), matrix.cells.texts)
        matrix = replace(matrix, cells=cells[:])
    texts, scale = matrix.cells.texts, piece.options.vaf_scale
    signed = any("%" in text for text in texts)
    # Comparisons with NaN are false, so unknown cells and words count for neither test.
    numbers = (value for text in texts if (value := proportion(text)) is not None and value > 0)
    whole = not signed and all(value.is_integer() for value in numbers)
    binary = whole and scale != "percent" and not any((proportion(t) or 0) > 1 for t in texts)
    if piece.options.format == "mipup":
        binary = True
    elif whole and not binary and scale == "auto" and not _vafs(wanted or matrix.samples):
        cell = int(matrix.cells.where(lambda text: (proportion(text) or 0) > 1).argmax())
        raise piece.refusal(
            f"{matrix.place(cell)} has {matrix.cells.at(cell)} in a matrix of whole numbers. "
            "Presence calls are 0 or 1, and read counts need a long table with their depths. "
            "If these are percentages, give --vaf-scale percent"
        )
    columns = {"present" if binary else "vaf": matrix.cells}
    titled = all("%" in sample for sample in wanted or matrix.samples)
    measures = read_values(columns, piece, matrix.sample_codes(), None, titled_percent=titled)
    return matrix.to_records(measures)

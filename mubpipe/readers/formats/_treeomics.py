"""Treeomics' pair of tables: the reads that carry each variant, and the coverage."""

import os
import re
from dataclasses import replace

import numpy as np

from mubpipe._errors import InputError
from mubpipe._wording import listed
from mubpipe.readers.formats._matrix import Matrix, distinct_ids, read_matrix
from mubpipe.readers.records import Piece, Records, read_values
from mubpipe.readers.tabular import Labels, Sheet, canonical, decimal, list_folder, stem

_NAME = re.compile(
    r"(?P<patient>.*?)[\W_]*(?:(?P<reads>(?:mutant|mut|alt|var|variant)?[\W_]?reads|(?<![a-z])[mv]af)"
    r"|(?P<coverage>(?P<distinct>distinct)?(?:phred)?[\W_]?(?:coverage|(?<![a-z])cov|depth)))",
    re.IGNORECASE,
)


def _half(path: str) -> tuple[str, str | None]:
    """The patient in a file's name, and which table of the pair the name says it is."""
    match = _NAME.fullmatch(stem(path))
    if match is None:
        return stem(path), None
    return match["patient"], "reads" if match["reads"] else "coverage"


def _partner(path: str, given: list[str]) -> str | None:
    """The other table: among the inputs if it is there, and otherwise in the same folder."""
    patient, half = _half(path)
    wanted = (patient, "coverage" if half == "reads" else "reads")
    folder = os.path.dirname(path)
    matches = [other for other in given if _half(other) == wanted]
    matches = [other for other in matches if os.path.dirname(other) == folder] or matches
    if not matches and not path.startswith("http"):
        matches = [other for other in list_folder(folder)[0] if _half(other) == wanted]
    if len(matches) > 1:
        matches = [other for other in matches if "distinct" not in stem(other).lower()] or matches
    if len(matches) > 1:
        raise InputError(f"{path}: {listed(matches)} could each be its pair; give the two files")
    return matches[0] if matches else None


def _values(piece: Piece) -> list[float]:
    texts = read_matrix(piece.open(), replace(piece, quiet=True)).cells
    return [value for text in texts.to_list() if (value := decimal(text)) and value > 0]


def _pair_by_content(first: Piece, second: Piece) -> Piece | None:
    """Two tables of whole numbers whose names say nothing: the larger numbers are the coverage."""
    values = [_values(first), _values(second)]
    if not all(max(part, default=0) > 1 and all(map(float.is_integer, part)) for part in values):
        return None
    reads, coverage = (first, second) if sum(values[0]) <= sum(values[1]) else (second, first)
    return replace(reads, partner=coverage.path)


def pair_tables(pieces: list[Piece]) -> list[Piece]:
    """One piece for each pair. A table with no partner is read alone, as a matrix of VAFs."""
    given = [piece.path for piece in pieces]
    paired: dict[str, Piece] = {}
    single = []
    for piece in pieces:
        patient, half = _half(piece.path)
        try:
            partner = half and _partner(piece.path, given)
            if partner and half == "coverage":
                coverage = _partner(partner, given) or piece.path
                piece, partner = replace(piece, path=partner), coverage
        except InputError as error:
            single.append(replace(piece, error=str(error)))
            continue
        if partner:
            folder = os.path.basename(os.path.dirname(canonical(piece.path)))
            name = piece.name if piece.name not in map(stem, given) else patient or folder
            pair = replace(piece, partner=partner, name=name)
            paired.setdefault(canonical(pair.path), pair)
        else:
            single.append(piece)
    readable = len(single) == 2 and not any(piece.error for piece in single)
    if readable and (by_content := _pair_by_content(*single)):
        return [*paired.values(), by_content]
    return [*paired.values(), *map(_alone, single)]


def _alone(piece: Piece) -> Piece:
    counts = re.search(r"(reads|cov|coverage|depth)$", stem(piece.path), re.IGNORECASE)
    if piece.error is None and (counts or piece.options.format == "treeomics"):
        message = (
            "Treeomics' tables come in pairs, and the other is missing. Give both, or keep "
            "NAME_mutant_reads.txt beside NAME_phredcoverage.txt or NAME_coverage.txt"
        )
        return replace(piece, error=str(piece.refusal(message)))
    return replace(piece, format="mutations-by-samples")


def _order(ours: list[str], theirs: list[str], noun: str, piece: Piece) -> list[int]:
    """The position in the coverage table of each row or column of the reads table."""
    if sorted(ours) != sorted(theirs):
        odd = sorted(set(ours) ^ set(theirs)) or sorted(
            name for name in set(ours) if ours.count(name) != theirs.count(name)
        )
        raise piece.refusal(f"this table and {piece.partner} differ in the {noun}s {listed(odd)}")
    ranked = (sorted(range(len(names)), key=names.__getitem__) for names in (ours, theirs))
    return [there for _, there in sorted(zip(*ranked, strict=True))]


def _without_negatives(matrix: Matrix) -> Labels:
    """Treeomics writes -1 where a site was not sequenced."""
    return matrix.cells.map(lambda text: None if decimal(text) == -1 else text)


def read_treeomics(sheet: Sheet, piece: Piece) -> Records:
    assert piece.partner is not None
    reads = read_matrix(sheet, piece)
    other = replace(piece, path=piece.partner)
    coverage = read_matrix(other.open(), other)
    rows = _order(reads.mutations, coverage.mutations, "variant", piece)
    spelling = {name.casefold(): name for name in reads.samples} | {n: n for n in reads.samples}
    theirs = [spelling.get(name, spelling.get(name.casefold(), name)) for name in coverage.samples]
    columns = _order(reads.samples, theirs, "sample", piece)
    first = _without_negatives(reads)
    is_vaf = any(0 < (decimal(text) or 0) < 1 for text in first.texts)
    values = {
        "vaf" if is_vaf else "alt_count": first,
        "depth": _without_negatives(coverage)[np.ix_(rows, columns)],
    }
    reads = replace(reads, mutations=distinct_ids(reads.mutations, reads.cells))
    return reads.to_records(read_values(values, piece, reads.sample_codes(), None))

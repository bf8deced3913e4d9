"""Mutation ids from a chromosome, a position and alleles, and gene names."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from mubpipe.readers.records._details import LOCUS
from mubpipe.readers.records._piece import Piece
from mubpipe.readers.tabular import UNKNOWN, Labels, decimal, ungrouped

LOCUS_COLUMNS = ("chromosome", "position", "ref", "alt", "change")

_CHROMOSOME = re.compile(r"(chr)?(\d+(?=[.,]0+$)|[xy]$|mt?$)?(.*)", re.IGNORECASE | re.DOTALL)


def _chromosome(text: str) -> str:
    match = _CHROMOSOME.fullmatch(text)
    assert match is not None
    prefix, name, rest = match.groups()
    return ("chr" if prefix else "") + (name.upper() if name else rest)


def _chromosome_names(texts: Sequence[str]) -> dict[str, str]:
    """One spelling for each: Chr1 is chr1, and so is 1 in a file that has both."""
    names = {text: _chromosome(text) for text in texts}
    known = set(names.values())
    if not known.isdisjoint(["M", "chrM"]):
        names = {text: re.sub("^(chr)?MT$", r"\1M", name) for text, name in names.items()}
        known = set(names.values())
    return {text: f"chr{name}" if f"chr{name}" in known else name for text, name in names.items()}


def position(text: str) -> str:
    """Plain digits, for a position that a spreadsheet or R wrote as 1,234, 1234.0 or 1e+05."""
    if text.isascii() and text.isdigit():
        return text
    value = ungrouped(text) or decimal(text)
    return str(int(value)) if value is not None and float(value).is_integer() else text


def _allele(text: str) -> str:
    # R reads a column of nothing but T as logical, and writes it back as TRUE.
    return "T" if text == "TRUE" else text.upper() if text.isascii() else text


def _unpadded(locus: Sequence[str]) -> Sequence[str]:
    """The shortest form of the alleles, so that CTT>CT and CT>C are one deletion."""
    if len(locus) < 4 or len(locus[2]) < 2 or len(locus[3]) < 2:
        return locus
    chromosome, start, ref, alt = locus
    if ref == alt or not start.isdecimal() or (ref + alt).strip("ACGTN"):
        return locus
    while len(ref) > 1 and len(alt) > 1 and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    head = 0
    while head + 1 < min(len(ref), len(alt)) and ref[head] == alt[head]:
        head += 1
    return chromosome, str(int(start) + head), ref[head:], alt[head:]


def _joined(parts: Sequence[Labels]) -> Labels:
    """Each row's texts with colons between them, leaving out the empty ones."""
    key = np.zeros(len(parts[0].codes), np.int64)
    for part in parts:
        _, first, key = np.unique(
            key * (len(part.texts) + 1) + part.codes, return_index=True, return_inverse=True
        )
    columns = [Labels(part.codes[first], part.texts).to_list() for part in parts]
    names = Labels.of(":".join(filter(None, _unpadded(row))) for row in zip(*columns, strict=True))
    return Labels(names.codes[key], names.texts)


def locus_ids(columns: Mapping[str, Labels]) -> Labels:
    """Ids such as chr1:100:A:T. A row with no chromosome or no position has no id."""
    chromosome = columns["chromosome"]
    parts = [chromosome.map(_chromosome_names(chromosome.texts).get)]
    parts.append(columns["position"].map(position))
    alleles = ("ref", "alt") if "alt" in columns else ("change",)
    parts += [columns[name].map(_allele) for name in alleles if name in columns]
    ids = _joined(parts)
    ids.codes[(parts[0].codes < 0) | (parts[1].codes < 0)] = -1
    return ids


def locus_column(columns: Mapping[str, Labels], piece: Piece) -> dict[str, Labels]:
    """Where the mutations are, if segments need that and their ids may not say."""
    if not piece.options.segments or not columns.keys() >= {"chromosome", "position"}:
        return {}
    return {LOCUS: locus_ids({name: columns[name] for name in ("chromosome", "position")})}


def typed_ids(ids: Labels) -> Labels:
    """Ids are opaque, except that Chr1:100 is chr1:100 in a file that has both."""
    known = set(ids.texts)
    same = {
        text: f"chr{text[3:]}"
        for text in known
        if text.startswith(("Chr", "CHR")) and f"chr{text[3:]}" in known
    }
    return ids.map(lambda text: same.get(text, text)) if same else ids


def gene_name(text: str) -> str | None:
    return None if text.casefold() in UNKNOWN or text.casefold() == "unknown" else text


def gene_in_description(text: str) -> str | None:
    """The gene in a free description, if it has one word that is written like a gene symbol."""
    symbols = [word for word in text.split() if re.fullmatch(r"[A-Z](?:[A-Z\d._-]|orf)+", word)]
    return gene_name(symbols[0]) if len(symbols) == 1 else None

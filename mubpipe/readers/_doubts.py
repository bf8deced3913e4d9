"""Signs that a long table does not mean what its column names suggest."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from mubpipe._arrays import Bools
from mubpipe._errors import InputError
from mubpipe._wording import counted, listed, quoted
from mubpipe.readers._labels import Labels
from mubpipe.readers._loci import gene_name, position
from mubpipe.readers._measures import Problem
from mubpipe.readers._piece import Piece
from mubpipe.readers._sheet import Body

_PERSON = re.compile("patient|participant|subject|donor", re.IGNORECASE)


def warn_of_lookalikes(noun: str, ids: Labels, piece: Piece) -> None:
    alike: dict[str, list[str]] = {}
    for text in ids.texts:
        key = " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".,;")
        alike.setdefault(key, []).append(text)
    if names := [text for texts in alike.values() if len(texts) > 1 for text in texts]:
        piece.warn(f"these look alike, but are read as different {noun}s: {listed(names)}")


def warn_if_pooled(sample: Labels, mutation: Labels, piece: Piece) -> None:
    """One person's samples nearly always share a trunk."""
    most_shared = np.bincount(mutation.codes + 1)[1:].max(initial=0)
    if 2 * most_shared <= len(sample.texts) > 1:
        piece.warn(
            f"all {len(sample.texts)} samples are read as one patient's, but no mutation is in "
            "most of them. If they are not, give --sample-sheet or --column patient_id=NAME"
        )


def warn_of_unread_patients(header: list[str], piece: Piece) -> None:
    if names := list(filter(_PERSON.search, header)):
        piece.warn(
            f"all rows are read as one patient's. If {listed(names)} tells patients apart, "
            "give --column patient_id=NAME"
        )


def refuse_merged_cells(patient: Labels, body: Body, piece: Piece) -> None:
    """Each patient would otherwise be solved from the one row that names them."""
    blank = patient.codes < 0
    if patient.texts and np.count_nonzero(blank) > np.count_nonzero(~blank):
        raise InputError(
            f"{piece.path}, {body.place(int(blank.argmax()))}: patient_id is empty here and in "
            "most rows, as under merged cells. Repeat it in every row"
        )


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


def shared_ids(columns: Mapping[str, Labels], chromosome: str, mutation: str) -> Problem:
    """A column such as `variant` may hold a kind of mutation, and not an id."""
    message = (
        f"this id is at several positions. Give --column chromosome={chromosome} to go by "
        f"position, or --column mutation_id={mutation} to read them as one mutation"
    )
    positions = columns["position"].map(lambda text: text if position(text).isdigit() else None)
    return Problem(_disagreeing(columns, positions.map(position)), lambda _: message)


def warn_of_columns(columns: Mapping[str, Labels], piece: Piece) -> None:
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

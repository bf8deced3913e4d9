"""Checks of a long table's ids, which text and Parquet share."""

import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from mubpipe._arrays import Bools
from mubpipe._wording import listed, quoted
from mubpipe.readers.records import Piece, gene_name, position
from mubpipe.readers.tabular import BadRows, Labels, plain


def warn_of_lookalikes(patient: Labels | None, sample: Labels, piece: Piece) -> None:
    """Of patients, and of one patient's samples."""

    def folded(text: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".,;")

    for noun, ids in (("patient", patient), ("sample", sample)):
        if ids is None or len(set(map(folded, ids.texts))) == len(ids.texts):
            continue
        owners = patient.codes if patient and noun == "sample" else np.zeros_like(ids.codes)
        alike: dict[tuple[int, str], list[str]] = {}
        for pair in np.unique(((owners.astype(np.int64) << 32) + ids.codes)[ids.codes >= 0]):
            owner, code = divmod(int(pair), 2**32)
            alike.setdefault((owner, folded(ids.texts[code])), []).append(ids.texts[code])
        if names := {text: None for texts in alike.values() if len(texts) > 1 for text in texts}:
            piece.warn(f"these look alike, but are read as different {noun}s: {listed(names)}")


def _disagreeing(columns: Mapping[str, Labels], detail: Labels, *within: str) -> Bools:
    """The rows whose detail differs from that in the first row of their patient and mutation."""
    key: np.ndarray = columns["mutation_id"].codes + np.int64(1)
    for name in columns.keys() & {"patient_id", *within}:
        key = key * (len(columns[name].texts) + 1) + (columns[name].codes + 1)
        if key.max(initial=0) > 8 * len(key):
            key = np.unique(key, return_inverse=True)[1]
    # Most tables have one detail for a mutation throughout, which is seen without sorting.
    last = np.zeros(key.max(initial=0) + 1, np.int32)
    last[key] = detail.codes
    differs = np.zeros(len(key), np.bool_)
    if np.array_equal(last[key], detail.codes):
        return differs
    rows = np.flatnonzero(detail.codes >= 0)
    _, first, which = np.unique(key[rows], return_index=True, return_inverse=True)
    differs[rows] = detail.codes[rows] != detail.codes[rows[first]][which]
    return differs


def shared_ids(columns: Mapping[str, Labels], chromosome: str, mutation: str) -> BadRows:
    """A column such as `variant` may hold a kind of mutation, and not an id."""
    message = (
        f"this id is at several positions. Give --column chromosome={chromosome} to go by "
        f"position, or --column mutation_id={mutation} to read them as one mutation"
    )
    positions = columns["position"].map(lambda text: text if position(text).isdigit() else None)
    return BadRows(_disagreeing(columns, positions.map(position)), lambda _: message)


def warn_of_genes(columns: Mapping[str, Labels], piece: Piece) -> None:
    if not _disagreeing(columns, columns["gene"]).any():
        return
    differs = _disagreeing(columns, columns["gene"].map(gene_name))
    if differs.any():
        name = quoted(columns["mutation_id"].at(int(differs.argmax())))
        piece.warn(f"mutation {name} has several genes, but its rows are read as one mutation")


def other_region(header: Sequence[str], sample: int | None, piece: Piece) -> int | None:
    """The column `region`, if another is read as the sample and the user has not chosen."""
    if sample is None or "sample_id" in piece.options.columns:
        return None
    taken = {*map(plain, piece.options.columns.values()), plain(header[sample])}
    names = [plain(name) for name in header]
    return next(
        (names.index(n) for n in ("regionid", "region") if n in names and n not in taken), None
    )


def pooled_regions(
    columns: Mapping[str, Labels], sample: str, region: str, piece: Piece
) -> BadRows:
    """`sample` may be the patient and `region` the sample; or `region` may be exonic or liver."""
    pooled = _disagreeing(columns, columns["region"], "sample_id")
    if not pooled.any():
        piece.warn(
            f"the samples are read from the column {quoted(sample)}, and {quoted(region)} is "
            "ignored. --column sample_id=NAME chooses"
        )
    remedy = f"--column sample_id={region}"
    remedy += f" --column patient_id={sample}" * ("patient_id" not in columns)
    message = (
        f"the column {quoted(region)} has several values for this sample and mutation. "
        f"If the regions are the samples, give {remedy}"
    )
    return BadRows(pooled, lambda _: message)

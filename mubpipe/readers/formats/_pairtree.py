"""Pairtree's and PhyloWGS's tables, in which a cell lists a count for each sample.

Pairtree's samples are named in the .params.json beside it. PhyloWGS's have no names.
"""

import json
import re
from dataclasses import replace

import numpy as np

from mubpipe._errors import InputError
from mubpipe._wording import counted, listed
from mubpipe.readers.formats._matrix import Matrix
from mubpipe.readers.records import (
    LOCUS,
    Details,
    Piece,
    Records,
    gene_in_description,
    measure,
    read_details,
    read_values,
)
from mubpipe.readers.tabular import (
    BadRows,
    Body,
    Labels,
    Sheet,
    beside,
    check_decoded,
    is_file,
    parse_counts,
    plain,
    read_lines,
    stem,
)

_COLUMNS = ("id", "name", "var_reads", "total_reads")
_PHYLOWGS = ("id", "gene", "a", "d")
_DETAILS = frozenset(["var_read_prob"])


def is_ssm(header: list[str]) -> bool:
    names = set(map(plain, header))
    return names.issuperset(map(plain, _COLUMNS)) and not any("sample" in name for name in names)


def is_phylowgs(header: list[str]) -> bool:
    names = set(map(plain, header))
    return names.issuperset(_PHYLOWGS) and (len(names) == 4 or "muv" in names)


def with_params(piece: Piece) -> Piece:
    if piece.format == "phylowgs":
        return replace(piece, details=_DETAILS)
    params = beside(piece.path, f"{stem(piece.path)}.params.json")
    if not is_file(params):
        raise piece.refusal(f"a Pairtree table needs {params}, which names its samples")
    return replace(piece, partner=params, details=_DETAILS)


def _read_params(path: str, encoding: str | None) -> tuple[list[str], set[str]]:
    """The samples, and the ids that are marked as garbage."""
    text = "".join(read_lines(path, encoding))
    try:
        params = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON: {error}") from None
    samples = params.get("samples") if isinstance(params, dict) else None
    if not isinstance(samples, list) or not all(isinstance(s, str | int) for s in samples):
        raise InputError(f'{path}: "samples" must be a list of the names of the samples')
    names = [str(sample) for sample in samples]
    if len(set(names)) < len(names) or not names:
        raise InputError(f'{path}: "samples" must name each sample once; it has {listed(names)}')
    for name in names:
        check_decoded(name, path, '"samples"')
    garbage = params.get("garbage")
    return names, set(map(str, garbage)) if isinstance(garbage, list) else set()


def _counts(body: Body, column: int, name: str, samples: int, source: str) -> Labels:
    lists = [text.split(",") for text in body.cells[:, column].to_list()]
    for row, counts in enumerate(lists):
        if len(counts) != samples:
            has, named = counted(len(counts), "count"), counted(samples, "sample")
            raise body.refusal(row, f"{name} has {has}, but {source} {named}")
    return Labels.of(count.strip() for counts in lists for count in counts)


def _read(sheet: Sheet, piece: Piece, needed: tuple[str, ...], optional: str) -> Body:
    names = [plain(name) for name in sheet.header]
    for name in needed:
        if plain(name) not in names:
            raise piece.refusal(f"the column {name} is missing; there are {listed(sheet.header)}")
    body = sheet.read([names.index(n) for n in map(plain, (*needed, optional)) if n in names])
    body.refuse_ragged()
    return body


def _details(body: Body, samples: int, piece: Piece) -> Details:
    """The name, which is often a position, and a probability for each sample or one for all."""
    columns = {LOCUS: body.cells[:, 1].repeat(samples)} if piece.options.segments else {}
    if body.cells.codes.shape[1] > 4:
        # A list of another length is kept whole, and so is reported as no number.
        lists = ((text, text.split(",")) for text in body.cells[:, 4].to_list())
        cells = (parts if len(parts) == samples else [text] * samples for text, parts in lists)
        columns["var_read_prob"] = Labels.of(text.strip() for parts in cells for text in parts)
    return read_details(columns)


def _gene(name: str) -> str | None:
    """A name is free text, and most often a position. TP53 and TP53_R175H give a gene."""
    first = re.split(r"[_:\s]", name)[0]
    is_id = re.fullmatch(r"MT|(CHR|S|M|SNV)\d+|CHR[XY]", first)
    return None if is_id else gene_in_description(first)


def read_pairtree(sheet: Sheet, piece: Piece) -> Records:
    assert piece.partner is not None
    samples, garbage = _read_params(piece.partner, piece.options.encoding)
    body = _read(sheet, piece, _COLUMNS, "var_read_prob")
    ids, source = body.cells[:, 0], f"{piece.partner} names"
    alt, depth = (_counts(body, at, _COLUMNS[at], len(samples), source) for at in (2, 3))
    matrix = Matrix(samples, ids.to_list(), body.cells[:, 1].map(_gene), None, alt, body, False)
    measures = read_values({"alt_count": alt, "depth": depth}, piece, matrix.sample_codes(), None)
    mutation = ids.repeat(len(samples))
    filtered = None
    if (count := len(garbage.intersection(ids.texts))) and not piece.options.keep_filtered:
        piece.warn(f"left out {counted(count, 'mutation')} that {piece.partner} lists as garbage")
        filtered = mutation.map(lambda name: "listed as garbage" if name in garbage else None)
    records, details = matrix.to_records(measures), _details(body, len(samples), piece)
    return replace(records, mutation=mutation.to_arrow(), filtered=filtered, details=details)


def read_phylowgs(sheet: Sheet, piece: Piece) -> Records:
    """`a` counts the reference's reads, and `mu_v` is their share in cells with the mutation."""
    body = _read(sheet, piece, _PHYLOWGS, "mu_v")
    ids, width = body.cells[:, 0], body.cells[:, 3].at(0).count(",") + 1
    cells = [_counts(body, at, _PHYLOWGS[at], width, "the first row has") for at in (2, 3)]
    (ref, bad_ref), (depth, bad_depth) = map(parse_counts, cells, "ad")
    over = BadRows(
        ref > depth, lambda at: f"a is {ref[at]:g}, more than the depth d, {depth[at]:g}"
    )
    measures = measure({"alt_count": depth - ref, "depth": depth}, known=[bad_ref, bad_depth, over])
    samples = [f"S{number}" for number in range(1, width + 1)]
    piece.warn(f"PhyloWGS's samples have no names, so they are read as {listed(samples)}")
    details = _details(body, width, piece)
    if isinstance(share := details.columns.get("var_read_prob"), np.ndarray):
        columns = {**details.columns, "var_read_prob": (1 - share).round(14)}
        details = replace(details, columns=columns)
    matrix = Matrix(
        samples, ids.to_list(), body.cells[:, 1].map(_gene), None, cells[0], body, False
    )
    records = matrix.to_records(measures)
    return replace(records, mutation=ids.repeat(width).to_arrow(), details=details)

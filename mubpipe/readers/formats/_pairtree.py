"""Pairtree's .ssm table of read counts, whose sample names are in the .params.json beside it."""

import json
import re
from dataclasses import replace

from mubpipe._errors import InputError
from mubpipe._wording import counted, listed
from mubpipe.readers.formats._loci import gene_in_description
from mubpipe.readers.formats._matrix import Matrix
from mubpipe.readers.formats._values import read_values
from mubpipe.readers.records import Piece, Records
from mubpipe.readers.tabular import (
    Body,
    Labels,
    Sheet,
    beside,
    check_decoded,
    is_file,
    plain,
    read_lines,
    stem,
)

_COLUMNS = ("id", "name", "var_reads", "total_reads")


def is_ssm(header: list[str]) -> bool:
    names = set(map(plain, header))
    return names.issuperset(map(plain, _COLUMNS)) and not any("sample" in name for name in names)


def with_params(piece: Piece) -> Piece:
    params = beside(piece.path, f"{stem(piece.path)}.params.json")
    if not is_file(params):
        raise piece.refusal(f"a Pairtree table needs {params}, which names its samples")
    return replace(piece, partner=params, needs_threshold=False)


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


def _counts(body: Body, column: int, samples: int, piece: Piece) -> Labels:
    lists = [text.split(",") for text in body.cells[:, column].to_list()]
    for row, counts in enumerate(lists):
        if len(counts) != samples:
            has, named = counted(len(counts), "count"), counted(samples, "sample")
            message = f"{_COLUMNS[column]} has {has}, but {piece.partner} names {named}"
            raise body.refusal(row, message)
    return Labels.of(count.strip() for counts in lists for count in counts)


def _gene(name: str) -> str | None:
    """A name is free text, and most often a position. TP53 and TP53_R175H give a gene."""
    first = re.split(r"[_:\s]", name)[0]
    is_id = re.fullmatch(r"MT|(CHR|S|M|SNV)\d+|CHR[XY]", first)
    return None if is_id else gene_in_description(first)


def read_pairtree(sheet: Sheet, piece: Piece) -> Records:
    assert piece.partner is not None
    samples, garbage = _read_params(piece.partner, piece.options.encoding)
    names = [plain(name) for name in sheet.header]
    for name in _COLUMNS:
        if plain(name) not in names:
            raise piece.refusal(f"the column {name} is missing; there are {listed(sheet.header)}")
    body = sheet.read([names.index(plain(name)) for name in _COLUMNS])
    body.refuse_ragged()
    ids = body.cells[:, 0]
    alt, depth = (_counts(body, column, len(samples), piece) for column in (2, 3))
    matrix = Matrix(samples, ids.to_list(), body.cells[:, 1].map(_gene), None, alt, body, False)
    measures = read_values({"alt_count": alt, "depth": depth}, piece, matrix.sample_codes(), None)
    mutation = ids.repeat(len(samples))
    filtered = None
    if (count := len(garbage.intersection(ids.texts))) and not piece.options.keep_filtered:
        piece.warn(f"left out {counted(count, 'mutation')} that {piece.partner} lists as garbage")
        filtered = mutation.map(lambda name: "listed as garbage" if name in garbage else None)
    return replace(matrix.to_records(measures), mutation=mutation.to_arrow(), filtered=filtered)

"""Bytes to rows of text cells: compression, encoding, line ends and delimiters."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, BinaryIO

from mubpipe._errors import InputError
from mubpipe._limits import MAX_TEXT_BYTES
from mubpipe._wording import quoted
from mubpipe.readers.tabular._paths import open_binary

#: A row's number in the file, and its cells.
Row = tuple[int, list[str]]

#: How many rows are searched for a header.
HEAD_ROWS = 60

_DELIMITERS = "\t;, "
_PADDING = re.compile(r"^[\s\0\ufeff\u200b]+|[\s\0\x1a\ufeff\u200b]+$")

# One cell of an annotated VCF can exceed the default of 128 KiB.
csv.field_size_limit(max(csv.field_size_limit(), 2**26))
_MAX_LINE = 2**28
_MAX_GZIP_RATIO = 1032

_COMPRESSED: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "this is an old or encrypted Excel file; save it as .xlsx or CSV",
    b"BCF\x02": "this is BCF; convert it with `bcftools view`",
    b"BAM\x01": "this is a BAM file of reads, not a table of mutations",
    b"\x28\xb5\x2f\xfd": "this is compressed with Zstandard; unpack it, or use gzip",
    b"%PDF": "this is a PDF file, not a table",
    b"PAR1": "this is compressed Parquet; unpack it first",
    b"version https://git-lfs": "this is a Git LFS pointer; fetch the data with `git lfs pull`",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Grid:
    """One way of reading a file as rows. `rows` starts afresh at each call."""

    rows: Callable[[], Iterator[Row]]
    head: list[Row]
    delimiter: str | None = None
    #: The word before a row's number in messages.
    unit: str = "line"

    @classmethod
    def of(cls, rows: list[Row]) -> "Grid":
        return cls(lambda: iter(rows), rows[:HEAD_ROWS], unit="row")


def tidy(cell: str) -> str:
    """A cell without its padding, and with accents composed as most systems store them."""
    if cell.isascii():
        return cell.strip(" \t\r\n\f\v\0\x1a")
    return unicodedata.normalize("NFC", _PADDING.sub("", cell))


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()


def trimmed(cells: Iterable[str]) -> list[str]:
    """Tidy cells, without the empty ones at the end."""
    row = [tidy(cell) for cell in cells]
    while row and not row[-1]:
        row.pop()
    return row


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """Whether each line of a record is a whole row, as between two ditto marks."""
    lines = delimiter.join(cells).split("\n")
    return len(cells) > 1 and all(line.count(delimiter) >= len(cells) - 1 for line in lines)


def _split(lines: Iterable[str], delimiter: str, path: str, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _holds_rows(cells, delimiter):
                raise InputError(
                    f"{path}, line {number}: a quotation mark here and one in line "
                    f"{reader.line_num} join several rows into one; remove them"
                )
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {number}: a quotation mark is unmatched ({error})"
        ) from None


def _is_preamble(line: str) -> bool:
    """Whether this is a blank line, a ## header line or a comment, and surely not a table's row."""
    return line.lstrip('"').startswith(("##", "```")) or not line.strip('\t;," \n')


def text_grids(path: str, encoding: str | None) -> list[Grid]:
    """The file as split by each delimiter that it may use."""
    lines = enumerate(read_lines(path, encoding), 1)
    head = list(islice((pair for pair in lines if not _is_preamble(pair[1])), HEAD_ROWS))
    if not head:
        raise InputError(f"{path}: the file is empty, or has only comments")

    def grid(delimiter: str) -> Grid:
        def rows() -> Iterator[Row]:
            return _split(_without_comments(read_lines(path, encoding)), delimiter, path)

        cells = [(n, next(_split([line], delimiter, path, False))[1]) for n, line in head]
        return Grid(rows, cells, delimiter)

    text = "".join(line for _, line in head)
    return [grid(delimiter) for delimiter in _DELIMITERS if delimiter in text or delimiter == "\t"]


def _without_comments(lines: Iterator[str]) -> Iterator[str]:
    # A comment may hold a stray quotation mark, which would swallow the lines after it.
    for line in lines:
        if not _is_preamble(line):
            yield line
            break
        yield "\n"
    yield from lines


def _encoding(head: bytes, given: str | None, path: str) -> str:
    for magic, message in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{path}: {message}")
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    if given is not None:
        return given
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 2 + 0.02 * len(head):
        raise InputError(f"{path}: this is not Parquet, xlsx or text, or it is damaged")
    return "utf-8"


def check_size(path: str, size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise InputError(
            f"{path}: the file is over the limit of {MAX_TEXT_BYTES / 2**30:g} GiB of text; "
            "split it, or store it as Parquet"
        )


def _unpacked(raw: BinaryIO) -> Any:
    raw.seek(0)
    magic = raw.read(8)
    raw.seek(0)
    unpack = [opener for start, opener in _COMPRESSED.items() if re.match(start, magic)]
    return unpack[0](raw) if unpack else raw


def _check_unpacked_size(path: str) -> None:
    """Counting the bytes takes seconds, where parsing up to the limit would take minutes."""
    with open_binary(path) as raw, suppress(EOFError, OSError, zlib.error, lzma.LZMAError):
        packed, stream, size = raw.seek(0, io.SEEK_END), _unpacked(raw), 0
        is_small = isinstance(stream, gzip.GzipFile) and packed * _MAX_GZIP_RATIO <= MAX_TEXT_BYTES
        while stream is not raw and not is_small and (chunk := stream.read(2**18)):
            size += len(chunk)
            check_size(path, size)


def read_lines(path: str, encoding: str | None) -> Iterator[str]:
    """The file's lines, each ending in a plain newline but perhaps the last.

    Bytes that are not UTF-8 do no harm in a column that is never used, so they pass as lone
    surrogates, and `check_decoded` refuses them in the cells that are read.
    """
    with open_binary(path) as raw:
        try:
            check_size(path, raw.seek(0, io.SEEK_END))
            stream = _unpacked(raw)
            name = _encoding(stream.read(4096), encoding, path)
            stream.seek(0)
            size, glance = 0, MAX_TEXT_BYTES // 256
            with io.TextIOWrapper(stream, name, errors="surrogateescape") as text:
                while line := text.readline(_MAX_LINE):
                    size += len(line)
                    if size > glance:
                        _check_unpacked_size(path)
                        glance = MAX_TEXT_BYTES
                    if len(line) == _MAX_LINE:
                        raise InputError(f"{path}: a line is over the limit of 256 MiB")
                    yield line
        except UnicodeError as error:
            raise InputError(
                f"{path}: the text is damaged or in another encoding (see --encoding): {error}"
            ) from None
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{path}: the file is truncated or damaged: {error}") from None


def is_decoded(text: str) -> bool:
    return text.isascii() or _UNDECODED.search(text) is None


def check_decoded(text: str, path: str, place: str) -> None:
    if not is_decoded(text):
        shown = _UNDECODED.sub("?", text)
        raise InputError(
            f"{path}, {place}: {quoted(shown)} is not valid text. Save the file as UTF-8, or name "
            "its encoding, as in --encoding cp1252 (Western European Windows)"
        )

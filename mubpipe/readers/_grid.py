"""Rows of text cells, from delimited text, a workbook or a typed table."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from mubpipe._errors import InputError
from mubpipe.readers._decoding import read_lines

#: A row's number in the file, and its cells.
Row = tuple[int, list[str]]

#: How many rows are searched for a header.
HEAD_ROWS = 60

_DELIMITERS = "\t;, "
_PADDING = re.compile(r"^[\s\0\ufeff\u200b]+|[\s\0\x1a\ufeff\u200b]+$")

# One cell of an annotated VCF can exceed the default of 128 KiB.
csv.field_size_limit(max(csv.field_size_limit(), 2**26))


@dataclass(frozen=True)
class Grid:
    """One way of reading a file as rows. `rows` starts afresh at each call."""

    rows: Callable[[], Iterator[Row]]
    head: list[Row]
    delimiter: str | None = None
    #: The word before a row's number in messages.
    unit: str = "line"


def tidy(cell: str) -> str:
    """A cell without its padding, and with accents composed as most systems store them."""
    if cell.isascii():
        return cell.strip(" \t\r\n\f\v\0\x1a")
    return unicodedata.normalize("NFC", _PADDING.sub("", cell))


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


def split(lines: Iterable[str], delimiter: str, path: str, strict: bool = True) -> Iterator[Row]:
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
            return split(_without_comments(read_lines(path, encoding)), delimiter, path)

        cells = [(n, next(split([line], delimiter, path, False))[1]) for n, line in head]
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

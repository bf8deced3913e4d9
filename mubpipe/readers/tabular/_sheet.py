"""A table with its header found. Every tabular format is read through this layer."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from operator import itemgetter

import numpy as np

from mubpipe._arrays import Ints
from mubpipe._errors import InputError
from mubpipe._wording import counted
from mubpipe.readers.tabular._arrow import Labels
from mubpipe.readers.tabular._text import Grid, Row, check_decoded, is_decoded, tidy, trimmed


@dataclass(frozen=True)
class Body:
    """Some columns of a table, as rows x columns."""

    path: str
    cells: Labels
    #: Each row's number in the file.
    numbers: Ints
    unit: str
    #: Row -> what is wrong, for the rows that do not fit the header.
    ragged: dict[int, str]

    def place(self, row: int) -> str:
        return f"{self.unit} {self.numbers[row]}"

    def refusal(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self.place(row)}: {message}")

    def refuse_ragged(self, excused: Collection[int] = ()) -> None:
        for row, message in self.ragged.items():
            if row not in excused:
                raise self.refusal(row, message)


@dataclass(frozen=True)
class Sheet:
    path: str
    grid: Grid
    header: list[str]
    #: The header's number in the file.
    number: int

    def refusal(self, number: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self.grid.unit} {number}: {message}")

    def check_decoded(self, text: str, number: int) -> None:
        check_decoded(text, self.path, f"{self.grid.unit} {number}")

    def name(self, column: int) -> str:
        """A column's name, for use as an id."""
        self.check_decoded(self.header[column], self.number)
        return self.header[column]

    def head(self) -> list[list[str]]:
        return [trimmed(cells) for number, cells in self.grid.head if number > self.number]

    def rows(self) -> Iterator[Row]:
        """The rows below the header, but for comments, and the header again in joined files."""
        marks_comments = self.header[0].lower().startswith("#chr")
        for row in self.grid.rows():
            number, cells = row
            if number <= self.number or not cells:
                continue
            first = cells[0]
            if not first or first[0] in "-#` \t\0\x1a\ufeff" or first == self.header[0]:
                filled = trimmed(cells)
                # A row of units has dashes for the columns that have none.
                if not "".join(filled).strip("-") or filled == self.header:
                    continue
                # An id may begin with #, unless the header shows that to be the comment mark.
                is_row = len(filled) > 1 and len(cells) >= len(self.header)
                if filled[0].startswith(("#", "```")) and (not is_row or marks_comments):
                    continue
            yield row

    def misfit(self, cells: list[str], needed: int) -> str | None:
        width = len(self.header)
        if needed <= len(cells) <= width or (len(cells) > width >= len(trimmed(cells))):
            return None
        filled = len(cells) if len(cells) < width else len(trimmed(cells))
        message = f"the row has {counted(filled, 'cell')}, but the header has {width}"
        if filled > width and self.grid.delimiter == ",":
            message += "; a decimal or thousands comma needs quotation marks in this file"
        return message

    def read(
        self, columns: Sequence[int], *, short_rows: bool = False, optional: Collection[int] = ()
    ) -> Body:
        """With `short_rows`, a row may end after the last column that is not `optional`.

        In those columns, bytes that are not text become question marks, and are no error.
        """
        width = len(self.header)
        needed = max(set(columns).difference(optional)) + 1 if short_rows else width
        # The extra column keeps the result a tuple when only one is wanted.
        pick = itemgetter(*columns, columns[0])
        code: defaultdict[str, int] = defaultdict(count().__next__)
        codes, numbers, ragged = array("i"), array("q"), {}
        for number, cells in self.rows():
            if len(cells) != width:
                if message := self.misfit(cells, needed):
                    ragged[len(numbers)] = message
                cells = cells + [""] * width
            codes.extend(map(code.__getitem__, pick(cells)))
            numbers.append(number)
        if not numbers:
            raise InputError(f"{self.path}: there are no rows of data below the header")
        matrix = np.frombuffer(codes, np.int32).reshape(len(numbers), -1)[:, :-1]
        texts = Labels(matrix, list(code))
        del code
        body = Body(self.path, texts.map(tidy), np.array(numbers), self.grid.unit, ragged)
        if not all(map(is_decoded, body.cells.texts)):
            bad = body.cells.where(lambda text: not is_decoded(text))
            for cell in np.flatnonzero(bad & ~np.isin(columns, list(optional)))[:1].tolist():
                check_decoded(body.cells.at(cell), self.path, body.place(cell // len(columns)))
            mended = body.cells.map(lambda text: text.encode(errors="replace").decode())
            body = replace(body, cells=mended)
        return body

"""Find the delimiter, the worksheet and the header row of a table."""

from collections import Counter
from collections.abc import Collection
from itertools import takewhile

from mubpipe._errors import InputError
from mubpipe._wording import listed, quoted
from mubpipe.readers.tabular._numbers import proportion
from mubpipe.readers.tabular._paths import magic_of
from mubpipe.readers.tabular._sheet import Sheet
from mubpipe.readers.tabular._text import Grid, Row, plain, text_grids, trimmed
from mubpipe.readers.tabular._typed import parquet_sheet

#: Enough of a very wide row to judge it by.
_GLANCE = 200


def _numbers(cells: list[str]) -> int:
    return sum(bool(cell) and proportion(cell) is not None for cell in cells[:_GLANCE])


def _known(cells: list[str], names: Collection[str]) -> int:
    return len({name for cell in cells[:_GLANCE] if (name := plain(cell)) in names})


def _by_names(rows: list[Row], names: Collection[str]) -> Row | None:
    """The first of the rows with the most column names that we know, if that is two or more."""
    # cBioPortal describes its columns in four rows that begin with #, above their names.
    marked = len(list(takewhile(lambda row: row[1][0].startswith("#"), rows)))
    if 1 < marked < len(rows) and _known(rows[marked][1], names) > 1:
        rows = rows[marked:]
    best = max(rows, key=lambda row: _known(row[1], names))
    return best if _known(best[1], names) > 1 else None


def _by_shape(rows: list[Row]) -> Row | None:
    """A matrix's header: the first row that is as wide as the rows of numbers."""
    widths = Counter(len(cells) for _, cells in rows[1:] if _numbers(cells[1:]))
    if not widths:
        widths = Counter(len(cells) for _, cells in rows)
    width = widths.most_common(1)[0][0]
    wide = [row for row in rows if len(row[1]) >= max(2, width - 1)]
    if not wide:
        return None
    first = wide[0]
    # A short first row is a title, unless it is R's header, which has no corner cell.
    if len(wide) > 1 and not _numbers(wide[1][1][1:]) and len(wide[1][1]) >= width:
        titles = [row for row in wide[:8] if not _numbers(row[1][1:])]
        full = [row for row in titles if len(row[1]) >= width and all(row[1][1:])]
        if full and (len(first[1]) < width or not all(first[1][1:])):
            return full[0]
    return first


def _sheet(path: str, grid: Grid, rows: list[Row], header: Row) -> Sheet:
    number, names = header
    above = [row for row in rows if row[0] < number]
    below = [cells for at, cells in rows if at > number]
    for at, cells in above:
        if len(cells) >= len(names) > 2 and _numbers(cells) and not cells[0].startswith("#"):
            raise InputError(
                f"{path}, {grid.unit} {at}: this looks like data, but the header is below it, "
                f"in {grid.unit} {number}"
            )
    # In a comma-separated file, one cell too many is more likely a decimal comma.
    longer = below and all(len(cells) == len(names) + 1 for cells in below)
    if longer and names[0] and grid.delimiter in ("\t", " ", ";"):
        names = ["", *names]
    return Sheet(path, grid, names, number)


def _best_sheet(path: str, grids: list[Grid], names: Collection[str]) -> Sheet | None:
    best: tuple[tuple[int, float], Grid, list[Row], Row] | None = None
    for grid in grids:
        rows = [(number, cells) for number, row in grid.head if (cells := trimmed(row))]
        if not rows:
            continue
        named = _by_names(rows, names)
        header = named or _by_shape([row for row in rows if not _is_comment(row[1])] or rows)
        if header is None:
            continue
        below = [cells for number, cells in rows if number > header[0]]
        fitting = sum(0 <= len(cells) - len(header[1]) <= 1 for cells in below)
        score = _known(header[1], names) if named else 0, fitting / max(1, len(below))
        # Most tables have spaces, so they count as delimiters only on the best of evidence.
        is_table = named and fitting == len(below) and any(map(_numbers, below))
        if grid.delimiter == " " and best is not None and not is_table:
            continue
        if best is None or score > best[0]:
            best = score, grid, rows, header
    return None if best is None else _sheet(path, *best[1:])


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") and len(cells[0].split()) > 2


def _worksheet(path: str, wanted: str | None, names: Collection[str]) -> Sheet | None:
    from mubpipe.readers.tabular._workbook import worksheet_grids

    grids = worksheet_grids(path)
    if wanted is not None:
        if wanted not in grids:
            raise InputError(
                f"{path}: no worksheet {quoted(wanted)} has data; those that do are {listed(grids)}"
            )
        grids = {wanted: grids[wanted]}
    sheets = {title: _best_sheet(path, [grid], names) for title, grid in grids.items()}
    tables = {title: sheet for title, sheet in sheets.items() if sheet is not None}
    if len(tables) > 1:
        tables = {
            title: sheet
            for title, sheet in tables.items()
            if _known(sheet.header, names) > 1 or any(map(_numbers, sheet.head()))
        } or tables
    if len(tables) > 1:
        raise InputError(
            f"{path}: several worksheets have tables; choose one with --worksheet: {listed(tables)}"
        )
    return next(iter(tables.values()), None)


def open_sheet(
    path: str, names: Collection[str], encoding: str | None, worksheet: str | None = None
) -> Sheet:
    """The table in a text, xlsx or Parquet file. `names` are the plain names that mark a header."""
    if (magic := magic_of(path)) == b"PAR1":
        return parquet_sheet(path)
    if magic == b"PK\x03\x04":
        sheet = _worksheet(path, worksheet, names)
    else:
        sheet = _best_sheet(path, text_grids(path, encoding), names)
    if sheet is None:
        raise InputError(
            f"{path}: this is not Parquet, VCF or a table: no header row was found, "
            "with columns separated by tabs, commas or semicolons"
        )
    return sheet

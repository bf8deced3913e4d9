"""The worksheets of an xlsx file, as rows of text."""

import io
import warnings
import zipfile
from datetime import datetime, time
from typing import Any

from mubpipe._errors import InputError
from mubpipe.readers.tabular._paths import open_binary
from mubpipe.readers.tabular._text import Grid, Row, check_size


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    # Spreadsheets keep 15 digits, so the rest is the residue of binary arithmetic.
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _sheets(data: bytes, *, results: bool) -> dict[str, list[tuple[Any, ...]]]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=results)
    sheets = {}
    for sheet in book.worksheets:
        # Many programs record a wrong size, at which reading would silently stop.
        sheet.reset_dimensions()
        sheets[sheet.title] = list(sheet.iter_rows(values_only=True))
    return sheets


def _is_formula(value: Any) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _read(data: bytes, path: str) -> dict[str, list[Row]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{path}: this is a zip archive, not an xlsx workbook; unpack it")
        check_size(path, sum(member.file_size for member in archive.infolist()))
    typed = _sheets(data, results=False)
    formulas = any(_is_formula(cell) for rows in typed.values() for row in rows for cell in row)
    results = _sheets(data, results=True) if formulas else typed
    # A formula that was never calculated keeps its text, so that it is not taken for a blank.
    return {
        title: [
            (number, [_text(b if a is None else a) for a, b in zip(row, source, strict=True)])
            for number, (row, source) in enumerate(zip(rows, typed[title], strict=True), 1)
            if any(cell is not None for cell in source)
        ]
        for title, rows in results.items()
    }


def _grid(rows: list[Row]) -> Grid:
    width = max(len(cells) for _, cells in rows)
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    return Grid.of(rows)


def worksheet_grids(path: str) -> dict[str, Grid]:
    """Title -> rows, for each worksheet that is not empty."""
    with open_binary(path) as stream:
        check_size(path, stream.seek(0, io.SEEK_END))
        stream.seek(0)
        data = stream.read()
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _read(data, path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever zip, XML or its own code raises.
        raise InputError(f"{path}: the workbook is truncated or damaged: {error}") from None
    return {title: _grid(rows) for title, rows in sheets.items() if rows}

"""The file of `--genes`: a plain list of symbols, or a table with a gene column."""

import re

from mubpipe._errors import InputError
from mubpipe.readers.records import ALIASES
from mubpipe.readers.tabular import (
    Grid,
    check_decoded,
    magic_of,
    plain,
    read_lines,
    text_grids,
    tidy,
    worksheet_grids,
)

# The most trusted first: beside Hugo_Symbol, Gene is an Ensembl id.
_HEADINGS = [plain(name) for name in (*ALIASES["gene"].split(), "gene", "genes")]
_SYMBOL = re.compile(r"[^\s,;\"]+")


def read_gene_list(path: str) -> list[str]:
    """The symbols in the order of the file, each once."""
    is_workbook = magic_of(path) == b"PK\x03\x04"
    grids = list(worksheet_grids(path).values()) if is_workbook else text_grids(path, None)
    cells = _gene_column(grids)
    if cells is None and is_workbook:
        cells = [(f"row {n}", " ".join(row)) for grid in grids[:1] for n, row in grid.rows()]
    elif cells is None:
        cells = [(f"line {n}", line) for n, line in enumerate(read_lines(path, None), 1)]
    genes: dict[str, str] = {}
    for place, cell in cells:
        for gene in _SYMBOL.findall(tidy(cell.partition("#")[0])):
            check_decoded(gene, path, place)
            genes.setdefault(gene.casefold(), gene)
    if not genes:
        raise InputError(f"{path}: the file names no gene; give one symbol on each line")
    return list(genes.values())


def _gene_column(grids: list[Grid]) -> list[tuple[str, str]] | None:
    """The place and text of each cell under a gene heading, if there is one."""
    for grid in grids:
        for header, cells in grid.head:
            # Split at spaces, a title such as "my genes" would pass for a header.
            if grid.delimiter == " " and plain(cells[0]) not in _HEADINGS[:-1]:
                continue
            names = [plain(cell) for cell in cells]
            if heading := next((name for name in _HEADINGS if name in names), None):
                column = names.index(heading)
                return [
                    (f"{grid.unit} {number}", row[column])
                    for number, row in grid.rows()
                    if number > header and column < len(row) and not row[0].startswith("#")
                ]
    return None

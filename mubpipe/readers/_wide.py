"""Wide matrices of VAFs or presence calls, either way round: MIPUP's and LICHeE's among them."""

from dataclasses import replace

from mubpipe.readers._cells import Cells
from mubpipe.readers._matrix import distinct_ids, read_matrix
from mubpipe.readers._numbers import proportion
from mubpipe.readers._piece import Piece
from mubpipe.readers._sheet import Sheet
from mubpipe.readers._values import read_values


def read_wide(sheet: Sheet, piece: Piece) -> Cells:
    matrix = read_matrix(sheet, piece)
    matrix = replace(matrix, mutations=distinct_ids(matrix.mutations, matrix.cells))
    texts, scale = matrix.cells.texts, piece.options.vaf_scale
    signed = any("%" in text for text in texts)
    # Comparisons with NaN are false, so unknown cells and words count for neither test.
    numbers = (value for text in texts if (value := proportion(text)) is not None and value > 0)
    whole = not signed and all(value.is_integer() for value in numbers)
    binary = whole and scale != "percent" and not any((proportion(t) or 0) > 1 for t in texts)
    if piece.options.format == "mipup":
        binary = True
    elif whole and not binary and scale == "auto":
        cell = int(matrix.cells.where(lambda text: (proportion(text) or 0) > 1).argmax())
        row = cell % len(matrix.samples) if matrix.transposed else cell // len(matrix.samples)
        raise piece.refusal(
            f"{matrix.body.place(row)} has {matrix.cells.at(cell)} in a matrix of whole numbers. "
            "Presence calls are 0 or 1, and read counts need a long table with their depths. "
            "If these are percentages, give --vaf-scale percent"
        )
    columns = {"present" if binary else "vaf": matrix.cells}
    titled = all("%" in sample for sample in matrix.samples)
    measures = read_values(columns, piece, matrix.sample_codes(), None, titled_percent=titled)
    return matrix.to_cells(measures)

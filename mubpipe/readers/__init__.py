"""Private. One module for each input format, all giving the cohort table."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe._wording import counted, listed
    from mubpipe.readers._arrow import codes_of
    from mubpipe.readers._cohort import (
        open_cohort,
        patient_from_table,
        read_patient,
        read_piece,
        take_rows,
        to_patients,
    )
    from mubpipe.readers._columns import ALIASES, plain
    from mubpipe.readers._convert import convert
    from mubpipe.readers._decoding import check_decoded, read_lines
    from mubpipe.readers._files import open_binary
    from mubpipe.readers._grid import Grid, text_grids, tidy
    from mubpipe.readers._options import Format, ReadOptions, VafScale
    from mubpipe.readers._piece import Piece
    from mubpipe.readers._workbook import worksheet_grids
else:
    __getattr__ = lazy_names(__name__, __file__)

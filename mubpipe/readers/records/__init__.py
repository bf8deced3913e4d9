"""Private. What `formats` and `assembly` share.

A format's reader is given a `Piece`: a file, with the user's options and sample sheet.
It gives back `Records`, whose columns go by our names.
"""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.readers.records._columns import ALIASES, KNOWN_NAMES, VALUE_COLUMNS, find_columns
    from mubpipe.readers.records._columns import value_columns
    from mubpipe.readers.records._details import DETAILS, NUMERIC_DETAILS, Details, find_details
    from mubpipe.readers.records._details import read_details
    from mubpipe.readers.records._piece import Piece, base_piece
    from mubpipe.readers.records._read_options import Format, ReadOptions, VafScale
    from mubpipe.readers.records._sample_sheet import SampleSheet
    from mubpipe.readers.records._types import Measures, Records, Remark, Role
else:
    __getattr__ = lazy_names(__name__, __file__)

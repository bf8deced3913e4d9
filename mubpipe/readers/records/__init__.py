"""Private. What `formats` and `assembly` share.

A format's reader is given a `Piece`: a file, with the user's options and sample sheet.
It gives back `Records`, whose columns go by our names.
"""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.readers.records._columns import ALIASES, KNOWN_NAMES, VALUE_COLUMNS, find_columns
    from mubpipe.readers.records._columns import value_columns
    from mubpipe.readers.records._details import DETAILS, LOCUS, NUMERIC_DETAILS, Details
    from mubpipe.readers.records._details import find_details, read_details
    from mubpipe.readers.records._filters import failed_filter
    from mubpipe.readers.records._loci import LOCUS_COLUMNS, gene_in_description, gene_name
    from mubpipe.readers.records._loci import locus_column, locus_ids, position, typed_ids
    from mubpipe.readers.records._piece import Piece, base_piece, warn_of_patient
    from mubpipe.readers.records._read_options import Format, ReadOptions, VafScale
    from mubpipe.readers.records._sample_sheet import SampleSheet, read_sample_sheet
    from mubpipe.readers.records._sheet_roles import Kind
    from mubpipe.readers.records._types import Evidence, Measures, Records, Remark, Role, Weight
    from mubpipe.readers.records._values import counts_show_percent, looks_like_percent, measure
    from mubpipe.readers.records._values import read_values
else:
    __getattr__ = lazy_names(__name__, __file__)

"""Private. Reads input in any format as patients, in three layers.

`tabular` turns bytes into typed tables, `formats` turns tables into records, and `assembly` turns
records into patients. The last two share the types in `records`, and `side_tables` reads the
segments and clusters. The modules here drive them: they plan a cohort's pieces, read them, set
rows aside, and inspect a cohort or convert it to Parquet.
"""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.readers._bins import Bins, bins_by_patient, pack_bins, patient_ids, unpack_rows
    from mubpipe.readers._cohort import open_cohort, patient_from_table, read_patient, read_piece
    from mubpipe.readers._convert import convert_cohort
    from mubpipe.readers._inspect import Inspection, inspect_cohort
    from mubpipe.readers.assembly import take_rows, to_patients
    from mubpipe.readers.side_tables import read_gene_list
    from mubpipe.readers.records import Format, Piece, ReadOptions, VafScale
else:
    __getattr__ = lazy_names(__name__, __file__)

"""Private. Tables to records, with one module for each format.

A reader reports what its file says, of the samples too, and leaves the patients to `assembly`.
`_detect` recognises each format and lists its reader.
"""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.readers.formats._detect import read_sheet, recognise, relate_files
    from mubpipe.readers.formats._frames import frame_records
    from mubpipe.readers.formats._parquet import (
        is_converted,
        left_out_footer,
        plan_parquet,
        read_row_groups,
    )
else:
    __getattr__ = lazy_names(__name__, __file__)

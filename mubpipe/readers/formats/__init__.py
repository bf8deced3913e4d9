"""Private. Tables to records, with one module for each format.

A reader reports what its file says, of the samples too, and leaves the patients to `assembly`.
`_detect` recognises each format and lists its reader.
"""

from mubpipe.readers.formats._detect import read_sheet, recognise, relate_files
from mubpipe.readers.formats._footer import is_converted, left_out_footer
from mubpipe.readers.formats._frames import frame_records
from mubpipe.readers.formats._parquet import UNLISTED, plan_parquet, read_row_groups

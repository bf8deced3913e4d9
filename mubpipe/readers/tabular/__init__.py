"""Private. Bytes to typed tables, with no knowledge of genomics.

Text, a workbook or Parquet gives a `Grid` of rows. With its header found, that is a `Sheet`,
whose columns are read as `Labels` and then as numbers.
"""

from mubpipe.readers.tabular._arrow import LABELS, Labels, as_labels, codes_of, compact, labels
from mubpipe.readers.tabular._arrow import repeated, to_arrow, to_numpy, used_texts
from mubpipe.readers.tabular._header import open_sheet
from mubpipe.readers.tabular._numbers import UNKNOWN, BadRows, decimal, parse_counts, parse_presence
from mubpipe.readers.tabular._numbers import parse_proportions, proportion, ungrouped
from mubpipe.readers.tabular._paths import base_name, beside, canonical, expand, folder_values
from mubpipe.readers.tabular._paths import is_file, list_folder, magic_of, stem
from mubpipe.readers.tabular._sheet import Body, Sheet
from mubpipe.readers.tabular._text import Grid, check_decoded, plain, read_lines, text_grids, tidy
from mubpipe.readers.tabular._typed import open_parquet, table_sheet
from mubpipe.readers.tabular._workbook import worksheet_grids

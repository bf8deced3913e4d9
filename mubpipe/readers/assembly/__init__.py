"""Private. Records to patients: whose each sample is, which are normals, and duplicates.

Each file's records become rows of the cohort table, on any worker. Once all of a patient's rows
are together, they become a `Patient`.
"""

from mubpipe.readers.assembly._cohort_table import cohort_rows, remark_rows, take_rows
from mubpipe.readers.assembly._normals import keeps_normals
from mubpipe.readers.assembly._optional import OF_MUTATIONS, OF_SAMPLES
from mubpipe.readers.assembly._patients import assemble, to_patients

"""`mubpipe simulate`: seeded tumours with known trees, and cohorts of their read counts."""

from mubpipe.simulation._cohort import write_cohort
from mubpipe.simulation._model import Design

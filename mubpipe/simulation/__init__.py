"""`mubpipe simulate`: seeded tumours with known trees, and cohorts of their read counts."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.simulation._cohort import write_cohort
    from mubpipe.simulation._model import Design
else:
    __getattr__ = lazy_names(__name__, __file__)

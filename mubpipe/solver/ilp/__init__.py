"""Private. Integer programmes over arcs, and how HiGHS is run."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.solver.ilp._arc_programme import (
        ENTRIES_PER_SECOND,
        MAX_ENTRIES,
        ArcProgramme,
        affordable,
    )
    from mubpipe.solver.ilp._component import solve_by_ilp
    from mubpipe.solver.ilp._highs import new_highs, run_highs
else:
    __getattr__ = lazy_names(__name__, __file__)

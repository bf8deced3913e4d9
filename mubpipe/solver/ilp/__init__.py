"""Private. Integer programmes over arcs, and how HiGHS is run."""

from mubpipe.solver.ilp._arc_programme import ArcProgramme, ENTRIES_PER_SECOND, MAX_ENTRIES
from mubpipe.solver.ilp._arc_programme import affordable, solve_by_ilp
from mubpipe.solver.ilp._highs import new_highs, run_highs

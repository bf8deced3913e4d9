"""`--method ilp`: one part of the reduced digraph as an integer programme."""

from mubpipe._arrays import Ints
from mubpipe.solver.digraph import Part
from mubpipe.solver.ilp._arc_programme import ArcProgramme, affordable


class TooLarge(Exception):
    """HiGHS could not even set the programme up within the time or the memory."""


def solve_ilp(part: Part, deadline: float) -> tuple[Ints | None, int]:
    """The best branching that HiGHS found, if any, and its lower bound."""
    if not affordable(part, part.child, deadline):
        raise TooLarge
    programme = ArcProgramme(
        part, part.child, part.centre, distinct=False, maximal=True, covered=part.base
    )
    parent, bound = programme.solve(deadline)
    return parent, int(bound)

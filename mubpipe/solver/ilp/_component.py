"""One component of the reduced digraph as an integer programme."""

from mubpipe._deadline import OutOfTime
from mubpipe.solver.digraph import Component
from mubpipe.solver.ilp._arc_programme import ArcProgramme, affordable
from mubpipe.solver.search import ANYWHERE, Incumbent, SearchState


def solve_by_ilp(component: Component, state: SearchState, deadline: float) -> bool:
    """Prove the component's optimum. Returns False if HiGHS cannot even set the programme up."""
    child, centre, base = component.child, component.centre, component.base
    if not affordable(component, child, deadline):
        return False
    programme = ArcProgramme(component, child, centre, distinct=False, maximal=True, covered=base)
    parent, bound = programme.solve(deadline)
    state.root_bound = max(state.root_bound, int(bound))
    if parent is not None and component.value_of(parent) <= bound:
        state.incumbent = Incumbent(int(bound), (), parent)
        return True
    state.incumbent = state.incumbent._replace(guesses=ANYWHERE)
    if parent is not None:
        found = Incumbent(component.value_of(parent), ANYWHERE, parent)
        state.incumbent = state.incumbent.or_better(found)
    raise OutOfTime

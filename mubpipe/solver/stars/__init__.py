"""Private. The in-star enumeration: its relaxation, its search, and the state between slices."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.solver.stars._column_pool import Stars, no_stars
    from mubpipe.solver.stars._lagrangian import Pace, Prices, Relaxation, Restriction
    from mubpipe.solver.stars._root import Progress, Stage
    from mubpipe.solver.stars._rounding import complete, place
    from mubpipe.solver.stars._strong_branching import split_prefix
else:
    __getattr__ = lazy_names(__name__, __file__)

"""Private. Uncovered pairs as a cost of in-stars: its bound, heuristics and branching."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.solver.stars._cost import UncoveredPairs
    from mubpipe.solver.stars._heuristics import complete, place
    from mubpipe.solver.stars._root import RootNode
else:
    __getattr__ = lazy_names(__name__, __file__)

"""Private. Uncovered pairs as a cost of in-stars: its bound, heuristics and branching."""

from mubpipe.solver.stars._cost import UncoveredPairs
from mubpipe.solver.stars._heuristics import complete, place
from mubpipe.solver.stars._root import RootNode

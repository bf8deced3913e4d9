"""Private. Uncovered pairs as a cost of in-stars: its bound, heuristics and branching."""

from mubpipe.solver.stars._annealing import anneal
from mubpipe.solver.stars._cost import UncoveredPairs
from mubpipe.solver.stars._root import RootNode
from mubpipe.solver.stars._rounding import complete, place

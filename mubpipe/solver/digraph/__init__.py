"""Private. The containment digraph, and what can be computed on it without a tree search."""

from mubpipe.solver.digraph._bounds import Bounds, compute_bounds, row_antichains
from mubpipe.solver.digraph._components import Component, split_into_components
from mubpipe.solver.digraph._containment import Digraph, ONE, Order, arcs_of, containment_digraph
from mubpipe.solver.digraph._containment import count_arcs, count_supersets, pack, unpack
from mubpipe.solver.digraph._cover_search import CoverSpace, GRID, MAX_STAR, best_cover, cover_space
from mubpipe.solver.digraph._local_search import improve, moves_of
from mubpipe.solver.digraph._matching import attach_roots, empty_matching, linear_completion
from mubpipe.solver.digraph._matching import match_children
from mubpipe.solver.digraph._reduction import most_merges, no_reduction, reduce_to_antichain

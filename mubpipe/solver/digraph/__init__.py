"""Private. The containment digraph, and what can be computed on it without a tree search."""

from mubpipe.solver.digraph._bounds import Bounds, compute_bounds
from mubpipe.solver.digraph._components import Component, split_into_components
from mubpipe.solver.digraph._containment import Digraph, Order, containment_digraph, count_arcs
from mubpipe.solver.digraph._containment import pack, unpack
from mubpipe.solver.digraph._cover_search import CoverSpace, GRID, MAX_STAR, best_cover, cover_space
from mubpipe.solver.digraph._coverage import Coverage, Moves, coverage_of, gain_with, loss_without
from mubpipe.solver.digraph._coverage import move, recount
from mubpipe.solver.digraph._independent_set import Graph, empty_graph
from mubpipe.solver.digraph._local_search import improve
from mubpipe.solver.digraph._matching import attach_roots, linear_completion
from mubpipe.solver.digraph._presolve import Presolve
from mubpipe.solver.digraph._vertex_cover import NO_GRAPH, best_vertex_cover

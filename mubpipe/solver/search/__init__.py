"""Private. Branch and bound over guessed-star prefixes, for any cost that is a sum over in-stars.

A cost supplies a `StarCost` for each component, and a `Job` that does the work at the root.
"""

from mubpipe.solver.search._frontier import Frontier, SearchState
from mubpipe.solver.search._job import Job, Solution
from mubpipe.solver.search._prefix import ANYWHERE, Guesses, Incumbent, Prefix, Prices, Stars
from mubpipe.solver.search._prefix import expected_nodes, heuristic, is_heuristic, turn_of
from mubpipe.solver.search._prefix import no_prices, no_stars, split
from mubpipe.solver.search._slice import SliceReport, search_slice

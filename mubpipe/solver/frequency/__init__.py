"""Private. Frequencies as a cost of in-stars: the cheapest tree on clusters of mutations."""

from mubpipe.solver.frequency._cost import on_grid, overfull_cost, tree_cost
from mubpipe.solver.frequency._job import FrequencyJob

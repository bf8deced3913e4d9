"""Private. The objective `distinct`: the fewest groups that have a clone."""

from mubpipe.solver.distinct._covers import cheapest_cover
from mubpipe.solver.distinct._fewest import fewest_distinct, has_clone

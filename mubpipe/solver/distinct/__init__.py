"""Private. The objective `distinct`: the fewest groups that have a clone."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.solver.distinct._covers import cheapest_cover
    from mubpipe.solver.distinct._fewest import fewest_distinct, has_clone
else:
    __getattr__ = lazy_names(__name__, __file__)

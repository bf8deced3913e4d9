"""Private. The containment digraph, and what can be computed on it without a tree search."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.solver.digraph._bounds import Bounds, compute_bounds, row_antichains
    from mubpipe.solver.digraph._components import Component, split_into_components
    from mubpipe.solver.digraph._containment import (
        ONE,
        Digraph,
        Order,
        arcs_of,
        containment_digraph,
        count_arcs,
        count_supersets,
        pack,
        unpack,
    )
    from mubpipe.solver.digraph._cover_search import (
        GRID,
        MAX_STAR,
        CoverSpace,
        best_cover,
        cover_space,
    )
    from mubpipe.solver.digraph._local_search import improve, moves_of
    from mubpipe.solver.digraph._matching import (
        attach_roots,
        empty_matching,
        linear_completion,
        match_children,
    )
    from mubpipe.solver.digraph._reduction import most_merges, no_reduction, reduce_to_antichain
    from mubpipe.solver.digraph._special_cases import branching_of_chains, sinks_number_the_width
else:
    __getattr__ = lazy_names(__name__, __file__)

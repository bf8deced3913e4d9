"""Uncovered pairs as a cost of in-stars: what the search does at one prefix."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mubpipe._arrays import Ints
from mubpipe.solver.digraph import Component
from mubpipe.solver.search import ANYWHERE, Incumbent, Prefix, no_stars
from mubpipe.solver.stars._heuristics import complete
from mubpipe.solver.stars._lagrangian import Lagrangian
from mubpipe.solver.stars._restriction import restriction_of
from mubpipe.solver.stars._strong_branching import split_prefix

#: A prefix inherits good stars, so its rounds are longer and price less often than the root's.
_ROUNDS, _STEPS, _EVERY = 8, 64, 64


class UncoveredPairs(NamedTuple):
    """The paper's `StarCost`: a centre pays 1 for each sample that its children leave uncovered."""

    component: Component
    #: The number in the whole digraph of each of its groups.
    names: Ints

    def expand(
        self, prefix: Prefix, incumbent: Incumbent, deadline: float
    ) -> tuple[Incumbent, list[Prefix]]:
        component = self.component
        guesses, bound, prices, scores, estimate = prefix
        within = restriction_of(component, guesses)
        undecided = within.open & ~within.alone
        stars = no_stars()
        if undecided.any():
            relaxation = Lagrangian(component, within, prices, deadline)
            for _ in range(_ROUNDS):
                relaxation.round(_STEPS, _EVERY)
                bound = max(bound, relaxation.lower_bound)
                if incumbent.cuts(bound, guesses):
                    return incumbent, []
                if not relaxation.may_rise:
                    break
            prices = relaxation.prices()._replace(step_size=prices.step_size.restarted())
            stars, estimate = prices.stars, relaxation.bound

        value, parent = complete(component, stars, within.parent, deadline)
        # Local search can leave the prefix. Then another order of work might never have come here.
        found = Incumbent(value, guesses if value >= bound else ANYWHERE, parent)
        incumbent = incumbent.or_better(found)
        if not undecided.any() or incumbent.cuts(bound, guesses):
            return incumbent, []
        bounded = Prefix(guesses, bound, prices, scores, estimate)
        return incumbent, split_prefix(component, bounded, within, deadline)

    def ends_of(self, arc: int) -> tuple[int, int]:
        return self.names[self.component.child[arc]], self.names[self.component.centre[arc]]

    def identity(self) -> Iterable[NDArray[Any]]:
        c = self.component
        return c.bits, c.base, c.child, c.centre, np.array(c.merges)

"""Uncovered pairs as a cost of in-stars: how a prefix is bounded, and split by strong branching.

The relaxation of a real tumour has a wide face of equally good solutions. Most of its fractional
arcs are so only for that reason, and a guess about one of them doubles the work for nothing.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mubpipe._arrays import Ints
from mubpipe._deadline import check
from mubpipe.solver.digraph import Component
from mubpipe.solver.search import (
    ANYWHERE,
    Guesses,
    Incumbent,
    Prefix,
    Stars,
    is_heuristic,
    no_stars,
    split,
    turn_of,
)
from mubpipe.solver.stars._annealing import anneal
from mubpipe.solver.stars._lagrangian import Lagrangian, Restriction, restriction_of
from mubpipe.solver.stars._rounding import complete, favourites

#: The most pricings of a prefix, and the passes of the climb before each and of a trial of a guess.
_ROUNDS, _PASSES = 12, 32
#: Its pricing ends once the prices are this near their best, or these would not lift its bound.
_SETTLED = 0.05
#: A trial scores the product of its two rises in the bound, each taken as at least the noise.
_NOISE = 0.03
#: Past the fewest trials, they end once one has scored this. The bar sinks with each of them.
_GOOD = 0.04
_SINK = 0.95
_FEWEST_TRIALS, _MOST_TRIALS = 10, 64
#: The share at which an arc is best to guess. Above a half, the first guess is more often right.
_PIVOT = 0.6
#: A trial overstates its rise, as it prices no new stars. Fitted to the sizes of searches of
#: `tiles`, a guess is worth a fixed rise and this part of its trial's.
_ANY_RISE, _TRUSTED = 0.25, 0.4


class UncoveredPairs(NamedTuple):
    """The paper's `StarCost`: a centre pays 1 for each sample that its children leave uncovered."""

    component: Component
    #: The number in the whole digraph of each of its groups.
    names: Ints

    def expand(
        self, prefix: Prefix, incumbent: Incumbent, deadline: float
    ) -> tuple[Incumbent, list[Prefix]]:
        """Search one node, or make one walk, whose bound only says what is worth finding."""
        component, stars, undecided = self.component, prefix.prices.stars, False
        if is_heuristic(prefix.guesses):
            start = complete(component, stars, np.full(len(component.bits), -1), deadline)[1]
            parent = anneal(component, start, turn_of(prefix.guesses), deadline)
            value = component.value_of(parent)
        else:
            within, stars = restriction_of(component, prefix.guesses), no_stars()
            if undecided := bool((within.open & ~within.alone).any()):
                prefix = _bounded(component, prefix, within, incumbent, deadline)
                if incumbent.cuts(prefix.bound, prefix.guesses):
                    return incumbent, []
                stars = prefix.prices.stars
            value, parent = complete(component, stars, within.parent, deadline)
        # A tree that is better than the bound is one that another order of work might have missed.
        place = prefix.guesses if value >= prefix.bound else ANYWHERE
        incumbent = incumbent.or_better(Incumbent(value, place, parent))
        if not undecided or incumbent.cuts(prefix.bound, prefix.guesses):
            return incumbent, []
        return incumbent, split_prefix(component, prefix, within, deadline)

    def ends_of(self, arc: int) -> tuple[int, int]:
        return self.names[self.component.child[arc]], self.names[self.component.centre[arc]]

    def identity(self) -> Iterable[NDArray[Any]]:
        c = self.component
        return c.bits, c.base, c.child, c.centre, np.array(c.merges)


def _bounded(
    component: Component, prefix: Prefix, within: Restriction, best: Incumbent, deadline: float
) -> Prefix:
    """The prefix with its own bound and prices, or with a bound by which `best` cuts it."""
    relaxation, bound = Lagrangian(component, within, prefix.prices, deadline), prefix.bound
    for turn in range(_ROUNDS):
        relaxation.climb(_PASSES)
        if turn and relaxation.estimate + _SETTLED < bound:
            break
        relaxation.price()
        bound = max(bound, relaxation.lower_bound)
        if best.cuts(bound, prefix.guesses):
            return prefix._replace(bound=bound)
        if relaxation.duality_gap < _SETTLED:
            break
    return prefix._replace(bound=bound, prices=relaxation.prices(), estimate=relaxation.estimate)


def split_prefix(
    component: Component, prefix: Prefix, within: Restriction, deadline: float
) -> list[Prefix]:
    """Try both guesses briefly on several arcs, and give the prefixes of the most telling arc."""

    def estimate(guesses: Guesses) -> float:
        check(deadline)
        relaxation = Lagrangian(
            component, restriction_of(component, guesses), prefix.prices, deadline
        )
        relaxation.climb(_PASSES)
        return relaxation.estimate

    scores, level = dict(prefix.scores), estimate(prefix.guesses)
    arcs = _fractional_arcs(component, within, prefix.prices.stars).tolist()
    arcs.sort(key=lambda arc: -scores.get(arc, _GOOD / 4))
    best, rises = arcs[0], {}
    for trial, arc in enumerate(arcs[:_MOST_TRIALS], 1):
        rises[arc] = [estimate(guesses) - level for guesses in split(prefix.guesses, arc)]
        scores[arc] = math.prod(min(max(rise, _NOISE), 2.0) for rise in rises[arc])
        best = max(best, arc, key=scores.__getitem__)
        if trial >= _FEWEST_TRIALS and scores[best] >= _GOOD * _SINK**trial:
            break
    least = prefix.estimate + _ANY_RISE
    return [
        prefix._replace(guesses=guesses, scores=scores, estimate=least + _TRUSTED * max(rise, 0))
        for guesses, rise in zip(split(prefix.guesses, best), rises[best], strict=True)
    ]


def _fractional_arcs(component: Component, within: Restriction, stars: Stars) -> Ints:
    """The undecided arcs that the relaxation is unsure are in a star, and always at least one."""
    groups, length = len(component.bits), np.diff(stars.start)
    weight = np.zeros(len(length))
    listed = favourites(component, stars, within.parent, 0.0)
    weight[listed] = stars.share[listed]
    keys = np.repeat(stars.centre, length) * groups + stars.member
    arcs = np.searchsorted(component.centre * groups + component.child, keys)
    share = np.bincount(arcs, np.repeat(weight, length), minlength=len(component.child))
    fractional = np.minimum(share / _PIVOT, (1 - share) / (1 - _PIVOT)) + 1e-3 * share
    fractional[~within.open | within.alone] = -np.inf
    chosen = np.flatnonzero(fractional >= min(0.2, fractional.max()))
    return chosen[np.argsort(-fractional[chosen], kind="stable")]

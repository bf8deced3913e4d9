"""Diving: fixing the favoured stars a few at a time, and pricing the rest again."""

import numpy as np

from mubpipe._arrays import Ints
from mubpipe.solver.digraph import Component
from mubpipe.solver.search import Incumbent, Prices
from mubpipe.solver.stars._lagrangian import Lagrangian, closing
from mubpipe.solver.stars._rounding import complete, favourites, place

#: Each stage fixes every star with a share above the first of these, and at least the second of
#: all the shares.
_CERTAIN, _LEAST_FIXED = 0.85, 0.15
#: A stage prices at most so often, and no longer once its relaxation is this near the bound.
_ROUNDS, _NEAR = 4, 0.1
#: Many shares are fractional only because the choice does not matter. This much habit settles them.
_HABIT = 0.2


def dive(
    component: Component, prices: Prices, best: Incumbent, bound: int, turn: int, deadline: float
) -> Incumbent:
    """Look for a better tree. The first dive starts from nothing, and later ones from `best`."""
    parent = (
        _kept_stars(component, prices, best.parent, turn)
        if turn
        else np.full(len(component.bits), -1)
    )
    closed = np.zeros(len(parent), dtype=bool)
    closed[parent[parent >= 0]] = True
    prices = prices._replace(raises=0)
    while True:
        relaxation = Lagrangian(component, closing(component, parent, closed), prices, deadline)
        for _ in range(_ROUNDS if closed.any() else 0):
            relaxation.climb()
            relaxation.price()
            if relaxation.lower_bound > best.value:
                return best
            if relaxation.estimate < bound + _NEAR:
                break
        relaxation.climb(habit=_HABIT)
        prices = relaxation.prices()
        value, found = complete(component, prices.stars, parent, deadline)
        if value <= best.value:  # Taking ties moves later dives across a plateau.
            best = Incumbent(value, (), found)
        listed = favourites(component, prices.stars, parent, 0.02)
        if max(bound, relaxation.lower_bound) >= best.value or not len(listed):
            return best
        share = prices.stars.share[listed]
        most = max(int((share > _CERTAIN).sum()), 1 + int(_LEAST_FIXED * share.sum()))
        place(prices.stars, listed, most, parent, closed)


def _kept_stars(component: Component, prices: Prices, parent: Ints, turn: int) -> Ints:
    """Some stars of a branching, mostly those that are close to their centre's best."""
    groups, stars = len(parent), prices.stars
    child = np.flatnonzero(parent >= 0)
    count = np.diff(stars.start)
    agrees = parent[stars.member] == np.repeat(stars.centre, count)
    share = np.bincount(stars.member, np.repeat(stars.share, count) * agrees, minlength=groups)
    children = np.bincount(parent[child], minlength=groups)
    liking = np.bincount(parent[child], share[child], minlength=groups) / np.maximum(children, 1)
    random = np.random.default_rng(turn)
    centres = np.flatnonzero(children + component.started > 1)
    order = np.argsort(random.random(len(centres)) / 2 - liking[centres], kind="stable")
    kept = centres[order[: int(random.uniform(0.3, 0.8) * len(centres))]]
    return np.where(np.isin(parent, kept), parent, -1)

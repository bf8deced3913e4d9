"""Better trees for large parts: fix the favoured stars a few at a time, and price again."""

import numpy as np

from mubpipe._arrays import Ints
from mubpipe.solver.digraph import Part
from mubpipe.solver.search import Best
from mubpipe.solver.stars._lagrangian import Prices, Relaxation, closing
from mubpipe.solver.stars._rounding import complete, favourites, place

#: Each stage fixes every star that is nearly certain, and at least this share of those left.
_SHARE = 0.15
_STEPS, _EVERY = 32, 32


def dive(part: Part, prices: Prices, best: Best, floor: int, turn: int, deadline: float) -> Best:
    """The first dive starts from nothing. Later ones keep a random share of the best tree."""
    parent = _kept_stars(part, prices, best.parent, turn) if turn else np.full(len(part.bits), -1)
    closed = np.zeros(len(parent), dtype=bool)
    closed[parent[parent >= 0]] = True
    while True:
        relaxation = Relaxation(part, closing(part, parent, closed), prices, deadline)
        for _ in range(2):
            relaxation.round(_STEPS, _EVERY)
        prices = relaxation.prices()._replace(pace=prices.pace)
        value, found = complete(part, prices.stars, parent, deadline)
        if value <= best.value:  # Taking ties moves later dives across a plateau.
            best = Best(value, (), found)
        listed = favourites(part, prices.stars, parent, 0.02)
        if max(floor, relaxation.lower_bound) >= best.value or not len(listed):
            return best
        share = prices.stars.share[listed]
        most = max(int((share > 0.85).sum()), 1 + int(_SHARE * share.sum()))
        place(prices.stars, listed, most, parent, closed)


def _kept_stars(part: Part, prices: Prices, parent: Ints, turn: int) -> Ints:
    """Some stars of a branching, mostly those that are close to their centre's best."""
    groups, stars = len(parent), prices.stars
    child = np.flatnonzero(parent >= 0)
    count = np.diff(stars.start)
    agrees = parent[stars.member] == np.repeat(stars.centre, count)
    share = np.bincount(stars.member, np.repeat(stars.share, count) * agrees, minlength=groups)
    children = np.bincount(parent[child], minlength=groups)
    liking = np.bincount(parent[child], share[child], minlength=groups) / np.maximum(children, 1)
    random = np.random.default_rng(turn)
    centres = np.flatnonzero(children + part.started > 1)
    order = np.argsort(random.random(len(centres)) / 2 - liking[centres], kind="stable")
    kept = centres[order[: int(random.uniform(0.3, 0.8) * len(centres))]]
    return np.where(np.isin(parent, kept), parent, -1)

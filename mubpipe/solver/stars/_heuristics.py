"""From the stars that the relaxation favours to a branching: by rounding, and by diving."""

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe._deadline import check
from mubpipe._jit import kernel
from mubpipe.solver.digraph import Component, improve, linear_completion
from mubpipe.solver.search import Incumbent, Prices, Stars
from mubpipe.solver.stars._lagrangian import Lagrangian, closing

#: Each stage of a dive fixes every star that is nearly certain, and at least this share of all.
_SHARE = 0.15
_STEPS, _EVERY = 32, 32


def favourites(component: Component, stars: Stars, parent: Ints, least: float) -> Ints:
    """The stars with a share above `least`, most favoured first, that no matching would find."""
    started = component.started.copy()
    started[parent[parent >= 0]] = True
    merging = (np.diff(stars.start) > 1) | started[stars.centre]
    listed = np.flatnonzero(merging & (stars.share > least))
    return listed[np.argsort(-stars.share[listed], kind="stable")]


def complete(component: Component, stars: Stars, parent: Ints, deadline: float) -> tuple[int, Ints]:
    """A good branching that starts from `parent` and the favoured stars, and its value."""
    parent = parent.copy()
    closed = np.zeros(len(parent), dtype=bool)
    place(stars, favourites(component, stars, parent, 0.1), len(parent), parent, closed)
    parent = linear_completion(component.linear_order, parent, deadline)
    parent, gain = improve(component.moves, parent, deadline)
    check(deadline)
    return component.bare_value - gain, parent


@kernel
def place(stars: Stars, listed: Ints, most: int, parent: Ints, closed: Bools) -> None:
    """Add up to `most` of the listed stars, passing over those that clash with what is there."""
    for i in listed:
        free = most > 0 and not closed[stars.centre[i]]
        for j in range(stars.start[i], stars.start[i + 1]):
            free = free and parent[stars.member[j]] < 0
        if free:
            most -= 1
            closed[stars.centre[i]] = True
            for j in range(stars.start[i], stars.start[i + 1]):
                parent[stars.member[j]] = stars.centre[i]


def dive(
    component: Component, prices: Prices, best: Incumbent, bound: int, turn: int, deadline: float
) -> Incumbent:
    """Look for a better tree by fixing the favoured stars a few at a time, and pricing again.

    The first dive starts from nothing. Later ones keep a random share of the best tree.
    """
    parent = (
        _kept_stars(component, prices, best.parent, turn)
        if turn
        else np.full(len(component.bits), -1)
    )
    closed = np.zeros(len(parent), dtype=bool)
    closed[parent[parent >= 0]] = True
    while True:
        relaxation = Lagrangian(component, closing(component, parent, closed), prices, deadline)
        for _ in range(2):
            relaxation.round(_STEPS, _EVERY)
        prices = relaxation.prices()._replace(step_size=prices.step_size)
        value, found = complete(component, prices.stars, parent, deadline)
        if value <= best.value:  # Taking ties moves later dives across a plateau.
            best = Incumbent(value, (), found)
        listed = favourites(component, prices.stars, parent, 0.02)
        if max(bound, relaxation.lower_bound) >= best.value or not len(listed):
            return best
        share = prices.stars.share[listed]
        most = max(int((share > 0.85).sum()), 1 + int(_SHARE * share.sum()))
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

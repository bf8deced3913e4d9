"""Rounding: from the stars that the relaxation favours to a branching."""

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe._deadline import check
from mubpipe._jit import kernel
from mubpipe.solver.digraph import Component, improve, linear_completion
from mubpipe.solver.search import Stars


def stars_of(parent: Ints) -> Stars:
    """The stars of a branching, each with a share of 1."""
    children = np.bincount(parent + 1)
    centre = children[1:].nonzero()[0]
    start = np.concatenate([[0], children[1:][centre].cumsum()])
    return Stars(centre, start, parent.argsort(kind="stable")[children[0] :], np.ones(len(centre)))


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

"""What a prefix's guesses, or a dive's fixed stars, leave open."""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe.solver.digraph import Component
from mubpipe.solver.search import Guesses


class Restriction(NamedTuple):
    #: The parent of each child that has been placed, or -1.
    parent: Ints
    #: For each arc of the component: it may still be chosen; but only as the centre's only arc.
    open: Bools
    alone: Bools
    #: For each centre: it must take another child. For each child: a guess keeps it from a star.
    needs_child: Bools
    barred: Bools


def restriction_of(component: Component, guesses: Guesses) -> Restriction:
    """What the guesses leave open. An arc "in a star" has a centre with at least two children.

    Theorem 4.8 guesses whole in-stars. This guesses one child at a time, and keeps to the limit
    on merges of Lemma 4.5. Every second guess of an arc in a star uses a merge, so with m arcs
    there are m^O(width) prefixes, as in the theorem.
    """
    child, centre, started = component.child, component.centre, component.started
    arc, outside = np.divmod(np.array(guesses, dtype=np.int64), 2)
    inside = arc[outside == 0]
    parent = np.full(len(started), -1)
    parent[child[inside]] = centre[inside]
    children = np.bincount(centre[inside], minlength=len(parent))
    needs_child = (children == 1) & ~started
    merges = len(inside) - np.count_nonzero((children > 1) & ~started)

    alone = ~needs_child[centre] if merges >= component.merges else np.zeros(len(child), bool)
    alone[arc[outside == 1]] = True
    barred = component.barred.copy()
    barred[child[alone]] = True
    is_star = started | (children > 0)
    still_open = (parent < 0)[child] & ~(alone & is_star[centre])
    return Restriction(parent, still_open, alone, needs_child, barred)


def closing(component: Component, parent: Ints, closed: Bools) -> Restriction:
    """The children placed by `parent` stay, and the `closed` centres take no others."""
    arcs = (parent < 0)[component.child] & ~closed[component.centre]
    nothing = np.zeros(len(parent), dtype=bool)
    return Restriction(parent, arcs, np.zeros(len(arcs), dtype=bool), nothing, component.barred)

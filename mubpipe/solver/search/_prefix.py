"""Guessed-star prefixes: the unit of search.

Stars are guessed one child at a time. Each guess is about one arc (u, v), and says either that it
is in a star, so that v has u and at least one other child, or that it is not. Every branching
agrees with exactly one of the two, so the prefixes that are open at any time partition what is
left to search.

After the reduction, some optimum uses at most width − sinks merges, and every second guess of the
first kind uses one. With m arcs there are thus m^O(width) prefixes: the paper's polynomial bound.
"""

from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Ints
from mubpipe.solver.digraph import Part
from mubpipe.solver.stars import Prices, Restriction

#: Twice an arc's number if it is in a star, and one more if it is not. Tuples sort depth first.
Guesses = tuple[int, ...]


class Prefix(NamedTuple):
    guesses: Guesses
    #: No branching that agrees with the guesses has a smaller value.
    bound: int
    prices: Prices
    #: How telling a guess about each arc was, when last tried on the way here.
    scores: dict[int, float]
    #: An estimate of the bound that it will reach, by which its work is shared out.
    height: float


class Best(NamedTuple):
    """A part's best branching. Of two with one value, that found earlier in depth-first order wins.

    What happens at a prefix depends on nothing but its guesses, so this rule gives the same
    proved tree however the search is sliced, spread or resumed.
    """

    value: int
    #: Where it was found: `()` before the search, `ANYWHERE` if that depended on timing.
    guesses: Guesses
    parent: Ints

    def cuts(self, bound: int, guesses: Guesses) -> bool:
        """Whether nothing under these guesses can win."""
        return (bound, guesses) >= (self.value, self.guesses)

    def or_better(self, other: "Best") -> "Best":
        return self if self.cuts(other.value, other.guesses) else other


ANYWHERE: Guesses = (1 << 62,)


def split(guesses: Guesses, arc: int) -> tuple[Guesses, Guesses]:
    return (*guesses, 2 * arc), (*guesses, 2 * arc + 1)


def restriction_of(part: Part, guesses: Guesses) -> Restriction:
    """What the guesses, and the limit on merges, leave open."""
    arc, outside = np.divmod(np.array(guesses, dtype=np.int64), 2)
    inside = arc[outside == 0]
    parent = np.full(len(part.bits), -1)
    parent[part.child[inside]] = part.centre[inside]
    children = np.bincount(part.centre[inside], minlength=len(parent))
    hungry = (children == 1) & ~part.started
    merges = len(inside) - np.count_nonzero((children > 1) & ~part.started)

    alone = ~hungry[part.centre] if merges >= part.merges else np.zeros(len(part.child), bool)
    alone[arc[outside == 1]] = True
    barred = part.barred.copy()
    barred[part.child[alone]] = True
    is_star = part.started | (children > 0)
    still_open = (parent < 0)[part.child] & ~(alone & is_star[part.centre])
    return Restriction(parent, still_open, alone, hungry, barred)


def describe(part: Part, names: Ints, guesses: Guesses) -> str:
    """`7>2` guesses that group 7 is in the star of group 2, and `7/2` that it is not."""
    groups = names[part.members]
    return " ".join(
        f"{groups[part.child[arc]]}{'>/'[side]}{groups[part.centre[arc]]}"
        for arc, side in (divmod(guess, 2) for guess in guesses)
    )

"""Guessed-star prefixes, which are the unit of search, and the incumbent that cuts them.

Stars are guessed one child at a time. Each guess is about one arc, and says either that it is in
a star or that it is not. Every branching agrees with exactly one of the two, so the prefixes that
are open at any time partition what is left to search.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mubpipe._arrays import Floats, Ints


class Stars(NamedTuple):
    """A list of stars. The children of star i are `member[start[i]:start[i + 1]]`."""

    centre: Ints
    start: Ints
    member: Ints
    #: Each star's value in the linear relaxation, or an estimate of it.
    share: Floats


def no_stars() -> Stars:
    none = np.empty(0, dtype=np.int64)
    return Stars(none, np.zeros(1, dtype=np.int64), none, np.empty(0))


class Prices(NamedTuple):
    """Where one relaxation stopped, for another to start from."""

    #: For each child, what a centre gains by taking it. Its price is a constant less this.
    credit: Floats
    stars: Stars
    #: How often the effort for the pricing of one centre has been raised.
    raises: int = 0


def no_prices(groups: int) -> Prices:
    return Prices(np.zeros(groups), no_stars())


#: Twice an arc's number if it is in a star, and one more if it is not. Tuples sort depth first.
Guesses = tuple[int, ...]
#: Sorts after every prefix.
ANYWHERE: Guesses = (1 << 62,)
#: A prefix whose bound is on the brink of cutting it has about so many nodes under it. They grow
#: about so much with each unit that the bound has yet to rise. Both were measured on `tiles`.
_AT_THE_BRINK, _GROWTH = 5.0, 16.0
#: A run of a heuristic takes about as long as so many nodes.
_HEURISTIC_SIZE = 4.0


def heuristic(turn: int) -> Guesses:
    """The place of one run of a heuristic. It is lent like a prefix, and sorts before any guess."""
    return (turn - ANYWHERE[0],)


def is_heuristic(guesses: Guesses) -> bool:
    return () < guesses < (0,)


def turn_of(guesses: Guesses) -> int:
    return guesses[0] + ANYWHERE[0]


def expected_nodes(rise: float) -> float:
    """About how many nodes it takes to raise a bound by this much."""
    return 1 + _AT_THE_BRINK * math.pow(_GROWTH, min(rise, 9))


class Prefix(NamedTuple):
    guesses: Guesses
    #: No branching that agrees with the guesses has a smaller value.
    bound: int
    prices: Prices
    #: Each arc's strong-branching score, when it was last tried on the way here.
    scores: dict[int, float]
    #: An estimate of the bound that it will reach, by which its work is shared out.
    estimate: float


class Incumbent(NamedTuple):
    """The best branching so far. Of two with one value, the earlier in depth-first order wins.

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

    def or_better(self, other: "Incumbent") -> "Incumbent":
        return self if self.cuts(other.value, other.guesses) else other


def sizes_of(prefixes: Iterable[Prefix], best: Incumbent) -> list[float]:
    """About how many nodes the search of each will have, unless a better tree is found."""
    value, place, _ = best
    return [
        _HEURISTIC_SIZE
        if is_heuristic(prefix.guesses)
        else expected_nodes(value - (prefix.guesses >= place) - prefix.estimate)
        for prefix in prefixes
    ]


class StarCost(Protocol):
    """One component under a cost that is a sum over in-stars: all that the search needs of it."""

    def expand(
        self, prefix: Prefix, incumbent: Incumbent, deadline: float
    ) -> tuple[Incumbent, list[Prefix]]:
        """Bound a prefix, complete it to a branching, and split it unless that settles it.

        The incumbent may only end this early. If it steered anything, the tree would depend on
        timing.
        """

    def ends_of(self, arc: int) -> tuple[int, int]:
        """An arc's child and centre, by their numbers in the patient's tree."""

    def identity(self) -> Iterable[NDArray[Any]]:
        """Arrays that differ if the problem does, so that a foreign checkpoint is refused."""


def split(guesses: Guesses, arc: int) -> tuple[Guesses, Guesses]:
    return (*guesses, 2 * arc), (*guesses, 2 * arc + 1)


def describe(cost: StarCost, guesses: Guesses) -> str:
    """`7>2` guesses that group 7 is in the star of group 2, and `7/2` that it is not."""
    if is_heuristic(guesses):
        return f"walk {turn_of(guesses)}"
    return " ".join(">/"[guess % 2].join(map(str, cost.ends_of(guess // 2))) for guess in guesses)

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

#: The steps that the pricing of one centre may take at first, and at most.
_EFFORT = 200_000
_MOST_EFFORT = 64 * _EFFORT
#: Until the step has been shortened this often, speed matters more than convergence.
_ROUGH_CUTS = 3
#: A restart begins at this share of the longest step so far.
_RESTART = 0.11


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


class StepSize(NamedTuple):
    """The length of a subgradient step, and what it is adapted from."""

    length: float = 0.0
    longest: float = 0.0
    #: How often it has been shortened.
    cuts: int = 0
    effort: int = _EFFORT

    @property
    def is_rough(self) -> bool:
        return self.cuts < _ROUGH_CUTS

    def after(self, progress: float, oscillation: float, pricing_gap: float) -> "StepSize":
        """Weigh the progress of a round against its noise."""
        length, longest, cuts, effort = self
        if progress < 0.2 * oscillation:
            length, cuts = 0.7 * length, cuts + 1
        elif 2 * oscillation < progress < math.inf:
            length *= 1.5
        if pricing_gap > oscillation + abs(progress):
            effort = min(4 * effort, _MOST_EFFORT)
        return StepSize(length, max(longest, self.length), cuts, effort)

    def restarted(self) -> "StepSize":
        """For prices that are near their best, after a stall or a new guess."""
        return self._replace(length=_RESTART * self.longest, cuts=_ROUGH_CUTS)


class Prices(NamedTuple):
    """Where one relaxation stopped, for another to start from."""

    #: For each child, what a centre gains by taking it. Its price is a constant less this.
    credit: Floats
    stars: Stars
    step_size: StepSize

    def restarted(self) -> "Prices":
        return self._replace(step_size=self.step_size.restarted())


def no_prices(groups: int) -> Prices:
    return Prices(np.zeros(groups), no_stars(), StepSize())


#: Twice an arc's number if it is in a star, and one more if it is not. Tuples sort depth first.
Guesses = tuple[int, ...]
#: Sorts after every prefix.
ANYWHERE: Guesses = (1 << 62,)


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
    return " ".join(">/"[guess % 2].join(map(str, cost.ends_of(guess // 2))) for guess in guesses)

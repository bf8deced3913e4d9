"""What a prefix inherits from its parent: the prices of the children, and the stars in use."""

import math
from typing import NamedTuple

import numpy as np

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

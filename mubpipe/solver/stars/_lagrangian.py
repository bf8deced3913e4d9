"""Drives the star relaxation of one part under one set of guesses."""

import math
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._deadline import OutOfTime
from mubpipe.solver.digraph import Part
from mubpipe.solver.stars._column_pool import Choices, Stars, fill_pool, list_stars
from mubpipe.solver.stars._cover_search import cover_space
from mubpipe.solver.stars._subgradient import Ascent, ascend

#: The steps that the search of one centre may take at first, and at most.
_EFFORT = 200_000
_MOST_EFFORT = 64 * _EFFORT
#: Until the stride has been shortened this often, speed matters more than convergence.
_ROUGH_CUTS = 3
_RESTART = 0.11
_NEVER = 1 << 40


class Pace(NamedTuple):
    """What an ascent has learnt about how to go on."""

    stride: float = 0.0
    widest: float = 0.0
    #: How often the stride has been shortened.
    cuts: int = 0
    effort: int = _EFFORT

    def after(self, progress: float, wobble: float, doubt: float) -> "Pace":
        """Weigh the progress of a round against its noise."""
        stride, widest, cuts, effort = self
        if progress < 0.2 * wobble:
            stride, cuts = 0.7 * stride, cuts + 1
        elif 2 * wobble < progress < math.inf:
            stride *= 1.5
        if doubt > wobble + abs(progress):
            effort = min(4 * effort, _MOST_EFFORT)
        return Pace(stride, max(widest, self.stride), cuts, effort)

    def restarted(self) -> "Pace":
        """For prices that are near their best, after a stall or a new guess."""
        return self._replace(stride=_RESTART * self.widest, cuts=_ROUGH_CUTS)


class Prices(NamedTuple):
    """Where an ascent stopped, for another to start from."""

    credit: Floats
    stars: Stars
    pace: Pace


class Restriction(NamedTuple):
    #: The parent of each child that has been placed, or -1.
    parent: Ints
    #: For each arc of the part: it may still be chosen; but only as the centre's only arc.
    open: Bools
    alone: Bools
    #: For each centre: it must take another child. For each child: a guess keeps it from a star.
    hungry: Bools
    barred: Bools


def closing(part: Part, parent: Ints, closed: Bools) -> Restriction:
    """The children placed by `parent` stay, and the `closed` centres take no others."""
    arcs = (parent < 0)[part.child] & ~closed[part.centre]
    nothing = np.zeros(len(parent), dtype=bool)
    return Restriction(parent, arcs, np.zeros(len(arcs), dtype=bool), nothing, part.barred)


class Relaxation:
    """`bound` is the best proved so far, and holds for every branching within the restriction."""

    def __init__(self, part: Part, within: Restriction, prices: Prices, deadline: float) -> None:
        groups, words = part.bits.shape
        child, centre = part.child[within.open], part.centre[within.open]
        placed = np.flatnonzero(within.parent >= 0)
        base = part.base.copy()
        np.bitwise_or.at(base, within.parent[placed], part.bits[placed])
        movable, replaceable = np.zeros(groups, dtype=bool), np.ones(groups, dtype=bool)
        movable[child] = True
        replaceable[centre[within.barred[child]]] = False
        start = np.searchsorted(centre, np.arange(groups + 1))
        self._choices = Choices(
            part.bits,
            part.size.astype(np.float64),
            start,
            child,
            within.alone[within.open],
            base,
            within.hungry,
            movable,
            replaceable,
        )
        self._pool = fill_pool(self._choices, prices.stars)
        self._cover = cover_space(int(np.diff(start).max()), words)
        credit, mean, direction, worth, lift = np.zeros((5, groups))
        pick, takers, candidate = np.zeros((3, groups), dtype=np.int64)
        credit[:] = prices.credit
        self._ascent = Ascent(credit, mean, direction, pick, worth, takers, lift, candidate)
        self._constant = int(np.bitwise_count(part.bits & ~base).sum())
        self._deadline = deadline
        self._tick = 1
        # Of the last round: its value, what that gained, and its distance from the steps' mean.
        self._last, self._progress, self._wobble = -math.inf, math.inf, 0.0
        self.pace = prices.pace
        self.bound = -math.inf
        #: What the bound would gain if every search of a centre were finished.
        self.doubt = 0.0
        self.work = 0

    def start_from(self, excess: Ints, value: int) -> None:
        """Give each group the worth of its best star, and `excess` more. W's tally proves W.

        The first stride is set by the distance to `value`, that of a known branching.
        """
        self._ascent.mean[:] = excess
        self._run(0, 1)
        self._ascent.credit[:] = self._ascent.mean
        self.pace = Pace(1.5 * (value - self.bound) / len(excess))

    def round(self, steps: int, every: int) -> None:
        """Take some steps at one stride. Each centre is searched at every `every`-th."""
        estimate, value = self._run(steps, every)
        self._wobble, self._progress = abs(value - estimate), value - self._last
        self._last = value
        self.pace = self.pace.after(self._progress, self._wobble, self.doubt)

    def estimate(self, steps: int) -> float:
        """A guess at the bound, from the pooled stars alone. It is cheap, and proves nothing."""
        return self._ascend(steps, _NEVER, 0)[1] + self.doubt

    @property
    def lower_bound(self) -> int:
        return math.ceil(max(self.bound, 0))

    @property
    def movement(self) -> float:
        return self._wobble + abs(self._progress)

    def may_rise(self, patience: float) -> bool:
        """Whether more rounds look likely to lift `lower_bound`."""
        return self._last + self._wobble + patience * abs(self._progress) > self.lower_bound

    def prices(self, least_share: float = 0.0) -> Prices:
        stars = list_stars(self._pool, least_share)
        return Prices(self._ascent.mean.copy(), stars, self.pace)

    def _run(self, steps: int, every: int) -> tuple[float, float]:
        estimate, bound = self._ascend(steps, every, self.pace.effort)
        self.bound = max(self.bound, bound)
        return estimate, bound + self.doubt

    def _ascend(self, steps: int, every: int, effort: int) -> tuple[float, float]:
        give_back = 0.3 if self.pace.cuts < _ROUGH_CUTS else 1.0
        arrays = self._choices, self._pool, self._cover, self._ascent
        estimate, bound, self.doubt, work = ascend(
            *arrays,
            steps,
            self._tick,
            every,
            self.pace.stride,
            give_back,
            effort,
            self._deadline,
        )
        if bound == -math.inf:
            raise OutOfTime
        self._tick += steps + 1
        self.work += work
        return self._constant + estimate, self._constant + bound

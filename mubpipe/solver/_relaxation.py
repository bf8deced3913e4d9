"""Drives the star relaxation of one part under one set of guesses."""

import math
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe.solver._cover import cover_space
from mubpipe.solver._deadline import OutOfTime
from mubpipe.solver._parts import Part
from mubpipe.solver._pool import Choices, Stars, fill_pool, list_stars
from mubpipe.solver._pricing import Ascent, ascend

#: The steps that the search of one centre may take at first, and at most.
_EFFORT = 200_000
_MOST_EFFORT = 64 * _EFFORT


class Prices(NamedTuple):
    """Where an ascent stopped, for another to start from."""

    credit: Floats
    stars: Stars
    stride: float
    effort: int = _EFFORT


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
        self._last = -math.inf
        self.stride = prices.stride
        self._effort = prices.effort
        self.bound = -math.inf
        #: What the bound may still gain: from shorter strides, and from finishing every search.
        self.wobble = self.doubt = 0.0
        #: What the last round gained.
        self.progress = math.inf
        self.work = 0

    def start_from(self, excess: Ints) -> None:
        """Give each group the worth of its best star, and `excess` more. W's tally proves W."""
        self._ascent.mean[:] = excess
        self._run(0, 1)
        self._ascent.credit[:] = self._ascent.mean

    def round(self, steps: int = 32, every: int = 8) -> None:
        """Some steps at one stride. Their noise is then weighed against their progress."""
        estimate, value = self._run(steps, every)
        self.wobble, self.progress, self._last = abs(value - estimate), value - self._last, value
        if self.progress < 0.2 * self.wobble:
            self.stride *= 0.6
        elif 2 * self.wobble < self.progress < math.inf:
            self.stride *= 1.5
        if self.doubt > self.movement:
            self._effort = min(4 * self._effort, _MOST_EFFORT)

    @property
    def lower_bound(self) -> int:
        return math.ceil(max(self.bound, 0))

    @property
    def movement(self) -> float:
        return self.wobble + abs(self.progress)

    def may_rise(self, patience: float) -> bool:
        """Whether more rounds look likely to lift `lower_bound`."""
        return self._last + self.wobble + patience * abs(self.progress) > self.lower_bound

    def prices(self, least_share: float = 0.0) -> Prices:
        stars = list_stars(self._pool, least_share)
        return Prices(self._ascent.mean.copy(), stars, self.stride, self._effort)

    def _run(self, steps: int, every: int) -> tuple[float, float]:
        arrays = self._choices, self._pool, self._cover, self._ascent
        estimate, bound, self.doubt, work = ascend(
            *arrays, steps, self._tick, every, self.stride, self._effort, self._deadline
        )
        if bound == -math.inf:
            raise OutOfTime
        self._tick += steps + 1
        self.work += work
        self.bound = max(self.bound, self._constant + bound)
        return self._constant + estimate, self._constant + bound + self.doubt
